"""Find the columns of the matrix that a gene's name stands for."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

_VERSIONED = re.compile(r"(ENS[A-Z]*\d{6,})\.\d+(?:_PAR_Y)?", re.IGNORECASE)
_WHOLE_FLOAT = re.compile(r"(\d+)\.0+")
# How anndata and R make repeated names unique.
_NUMBERED = re.compile(r"(.+)([-.])([1-9]\d?)")
_ACCESSION = re.compile(r"[A-Z]{1,2}\d{5,6}")


def labels_of(column: "pd.Index[Any] | pd.Series[Any]") -> list[str]:
    """Return a `var` column as text: 7157.0 as `7157`, and a missing name as empty."""
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in column)
    return [
        "" if missing else _without(_WHOLE_FLOAT, text.strip())
        for text, missing in zip(texts, column.isna().tolist(), strict=True)
    ]


def keys_of(name: str) -> list[str]:
    """Return the genes that a name stands for: `A///B` is two, and Ensembl versions go."""
    if "." not in name and "/" not in name:
        return [name] if name else []
    parts = (part.strip() for part in name.split("///"))
    return [_without(_WHOLE_FLOAT, _without(_VERSIONED, part)) for part in parts if part]


def _without(suffixed: re.Pattern[str], text: str) -> str:
    return match[1] if (match := suffixed.fullmatch(text)) else text


@dataclass(frozen=True)
class Matches:
    """The columns of each listed gene that the data have, and how they were found."""

    columns: dict[str, list[int]]
    by_case: list[str]
    case_collisions: list[str]


class GeneIndex:
    """The data's gene names, ready for look-up."""

    def __init__(self, labels: list[str], listed: Iterable[str]) -> None:
        """`listed` are the names that the gene sets use: none of them is a renamed copy."""
        self.labels = labels
        self.renamed: list[str] = []
        self._listed = {name: keys_of(name) for name in listed}
        self._listed_keys = {key for keys in self._listed.values() for key in keys}
        self._columns: dict[str, list[int]] = {}
        for column, label in enumerate(labels):
            for key in keys_of(label):
                self._columns.setdefault(key, []).append(column)
        self._join_renamed_copies()

    def columns(self, name: str) -> list[int]:
        """Return every column of exactly this gene."""
        return sorted({column for key in keys_of(name) for column in self._columns.get(key, ())})

    def match_listed(self) -> Matches:
        """Match the listed names; by letter case too, where neither side has two spellings."""
        spellings = defaultdict(list)
        for key in self._columns:
            spellings[key.casefold()].append(key)
        listed_spellings = Counter(key.casefold() for key in self._listed_keys)
        matches = Matches({}, [], [])
        for name, keys in self._listed.items():
            found = []
            for key in keys:
                others = spellings.get(key.casefold(), [])
                if key in self._columns:
                    found += self._columns[key]
                elif len(others) == 1 and listed_spellings[key.casefold()] == 1:
                    found += self._columns[others[0]]
                    matches.by_case.append(f"{key} as {others[0]}")
                elif others:
                    matches.case_collisions.append(key)
            if found:
                matches.columns[name] = found
        return matches

    def _join_renamed_copies(self) -> None:
        """Let `A-1` count as `A`, where `A` is a column too and no set lists `A-1`."""
        listed = {key.casefold() for key in self._listed_keys}
        for key, columns in self._columns.items():
            if not (match := _NUMBERED.fullmatch(key)) or key.casefold() in listed:
                continue
            base, mark, number = match.groups()
            in_turn = all(f"{base}{mark}{n}" in self._columns for n in range(1, int(number)))
            if base in self._columns and in_turn and not _ACCESSION.fullmatch(base):
                self._columns[base] += columns
                self.renamed.append(key)
