"""Find what a name in the settings refers to: an `obs` column, an `obsm` block or a gene."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pcmscreen.arrays import IntArray
from pcmscreen.errors import InputError
from pcmscreen.inputs.gene_names import GeneIndex
from pcmscreen.inputs.source import Source
from pcmscreen.wording import choices, suggestion

_KINDS = {"obs": "an obs column", "obsm": "an obsm key", "gene": "a gene"}


@dataclass(frozen=True)
class Reference:
    """A name without its prefix, and where it was found."""

    kind: str
    name: str
    copies: IntArray  # of a gene: every column that bears its name
    columns: IntArray  # of these, the ones that give its values


def resolve(
    name: str, key: str, kinds: tuple[str, ...], source: Source, index: GeneIndex
) -> Reference:
    """Look `name`, from the setting `key`, up among `kinds`; a prefix such as `gene:` picks one."""
    obs_names = [str(column) for column in source.obs.columns]
    prefix, _, rest = name.partition(":")
    if prefix in kinds and rest and name not in obs_names:
        kinds, name = (prefix,), rest.strip()
    known = {"obs": obs_names, "obsm": source.obsm_keys, "gene": index.labels}
    copies = index.columns(name)
    found = [k for k in kinds if (copies if k == "gene" else name in known[k])]
    if len(found) > 1:
        raise InputError(
            f"`{key}`: {name!r} is both {' and '.join(_KINDS[kind] for kind in found)} in "
            f"{source.name}. Write {' or '.join(repr(f'{kind}:{name}') for kind in found)}."
        )
    if not found:
        what = " or ".join(_KINDS[kind] for kind in kinds)
        hint = _hint(
            name, [n for kind in kinds if kind != "gene" for n in known[kind]], index, kinds
        )
        raise InputError(f"`{key}`: {name!r} is not {what} in {source.name}.{hint}")
    if found == ["obs"] and obs_names.count(name) > 1:
        raise InputError(f"`{key}`: obs of {source.name} has two columns {name!r}. Rename one.")
    copies = copies if found == ["gene"] else []
    # A probe for A alone says more of A than one for A///B.
    own = [column for column in copies if "///" not in index.labels[column]] or copies
    return Reference(
        found[0], name, np.array(copies, dtype=np.int64), np.array(own, dtype=np.int64)
    )


def obs_column(source: Source, name: str) -> "pd.Series[Any]":
    """Return the column that `resolve` found; in memory its label need not be text."""
    return source.obs.iloc[:, [str(column) for column in source.obs.columns].index(name)]


def _hint(name: str, columns: list[str], index: GeneIndex, kinds: tuple[str, ...]) -> str:
    parts = name.replace(",", " ").replace("+", " ").replace(";", " ").split()
    if len(parts) > 1 and all(part in columns or index.columns(part) for part in parts):
        return f" Several names are given as a list: [{', '.join(parts)}]."
    genes = index.labels if "gene" in kinds else []
    same_letters = [gene for gene in genes if gene.casefold() == name.casefold()]
    as_gene = suggestion(name, genes) if name.isupper() or not columns else ""
    return suggestion(name, columns + same_letters) or as_gene or choices(name, columns)
