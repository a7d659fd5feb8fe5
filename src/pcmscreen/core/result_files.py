"""Write the results of a run, and read those of any format so far."""

import json
import re
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from pcmscreen.core.columns import (
    CONTROLS,
    FAMILIES,
    RESULTS,
    SCORES,
    SHORTLIST,
    SPLITS,
    TABLES,
    Table,
)
from pcmscreen.core.errors import InputError
from pcmscreen.core.files import written_whole
from pcmscreen.core.output import DETAILS, RUN, TREES
from pcmscreen.core.results import (
    FORMAT_VERSION,
    Family,
    Results,
    SetTree,
    as_text,
    cell_texts,
    is_too_wide,
    typed,
    with_lists,
)
from pcmscreen.core.sample_map import SampleMap
from pcmscreen.core.shortlists import Shortlist

# A spreadsheet would run these. Leading apostrophes count too, so that reading undoes writing.
_FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")
_GUARD = re.compile(r"^'(?='*[=+\-@\t\r])")
_NEEDS_QUOTES = re.compile(r'["\t\r\n]')
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class _Details:
    """The content of `details.json`: what the report shows beyond the tables."""

    shortlists: list[Shortlist]
    sample_maps: list[SampleMap]
    genes: list[str]
    members: dict[str, list[int]]  # by set: indices in `genes`


def write_results(results: Results, folder: Path) -> None:
    """Write the tables and the records. None appears before all are complete."""
    genes = {gene: k for k, gene in enumerate(dict.fromkeys(chain(*results.members.values())))}
    members = {name: [genes[gene] for gene in own] for name, own in results.members.items()}
    details = _Details(results.shortlists, results.sample_maps, [*genes], members)
    with ExitStack() as pending:

        def scratch(name: str) -> Path:
            return pending.enter_context(written_whole(folder / name))

        for table in TABLES:
            _write_table(table, as_text(table, results.frame(table)), scratch(table.file))
        scores = results.scores.rename(columns=lambda name: _FORMULA.sub("'", name))
        _write_table(SCORES, scores, scratch(SCORES.file))
        trees = json.dumps(results.trees, default=vars)
        scratch(TREES).write_text(trees + "\n", "utf-8")
        scratch(DETAILS).write_bytes(TypeAdapter(_Details).dump_json(details) + b"\n")
        run = json.dumps(results.run, indent=2, ensure_ascii=False)
        scratch(RUN).write_text(run + "\n", "utf-8")


def read_results(folder: Path) -> Results:
    """Read what `write_results` wrote. What an older format lacks is left empty, or derived."""
    trees, details = [], _Details([], [], [], {})
    scores = pd.DataFrame(columns=SCORES.names)
    try:
        run = json.loads((folder / RUN).read_text("utf-8"))
        if run["format_version"] > FORMAT_VERSION:
            raise InputError(f"A later pcmscreen wrote {folder}. Upgrade pcmscreen to open it.")
        table, splits, controls = (_read_table(one, folder) for one in (RESULTS, SPLITS, CONTROLS))
        if run["format_version"] >= FAMILIES.since:
            trees = [_tree(one) for one in json.loads((folder / TREES).read_text("utf-8"))]
        if run["format_version"] >= SHORTLIST.since:
            details = TypeAdapter(_Details).validate_json((folder / DETAILS).read_bytes())
            scores = _read_table(SCORES, folder).rename(columns=lambda name: _GUARD.sub("", name))
    except FileNotFoundError as error:
        raise InputError(
            f"{error.filename} is missing. Give the output folder of a finished run."
        ) from None
    for analysis in run["analyses"]:
        analysis.setdefault("engines", _engines_of_old_run(run["settings"], analysis))
    members = {name: [details.genes[k] for k in own] for name, own in details.members.items()}
    return Results(
        table,
        splits,
        controls,
        run,
        trees,
        details.shortlists,
        scores,
        members,
        details.sample_maps,
    )


def _tree(stored: dict[str, Any]) -> SetTree:
    """Format 2 does not say which families are too wide."""
    n_sets = len(stored["leaves"])
    families = [
        Family(**{"too_wide": is_too_wide(len(one["gene_sets"]), n_sets)} | one)
        for one in stored["families"]
    ]
    return replace(SetTree(**stored), families=families)


def _write_table(table: Table, frame: pd.DataFrame, path: Path) -> None:
    """Write what `DataFrame.to_csv` would, in half the time, with formulas guarded."""
    texts = {column.name for column in table.columns if column.kind in ("text", "names")}
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("\t".join(map(_quoted, frame.columns)) + "\n")
        step = _CELLS_AT_ONCE // frame.shape[1] + 1
        for start in range(0, len(frame), step):
            part = frame.iloc[start : start + step]
            columns = [_cells(own, name in texts) for name, own in part.items()]
            file.write("\n".join(map("\t".join, zip(*columns, strict=True))) + "\n")


def _cells(column: "pd.Series[Any]", is_text: bool) -> list[str]:
    if column.dtype == float:
        return [repr(value) if value == value else "" for value in column.tolist()]
    return cell_texts(column, lambda value: _quoted(_FORMULA.sub("'", value) if is_text else value))


def _quoted(value: object) -> str:
    text = str(value)
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _engines_of_old_run(settings: dict[str, Any], analysis: dict[str, Any]) -> dict[str, str]:
    """Return each question's engine, which formats 1 and 2 do not record by name."""
    shared = settings["regressor"] in ("sqrt_lasso", "lasso") and not settings["weighted"]
    usual = dict.fromkeys(settings["condition_on"], "lasso" if shared else "any_regressor")
    return usual | dict.fromkeys(analysis.get("least_squares", []), "least_squares")


def _read_table(table: Table, folder: Path) -> pd.DataFrame:
    header = pd.read_csv(folder / table.file, sep="\t", nrows=0).columns
    texts = [column.name for column in table.columns if column.kind in ("text", "names")]
    numbers = [column.name for column in table.columns if column.kind == "number"]
    frame = pd.read_csv(
        folder / table.file,
        sep="\t",
        dtype=dict.fromkeys(texts, str) | dict.fromkeys(numbers, float),
        float_precision="round_trip",  # the usual parser of pandas 2 may change a last digit
        keep_default_na=False,
        na_values={name: [""] for name in header if name not in texts},
    )
    for name in header.intersection(texts):
        if guarded := {text: text[1:] for text in frame[name].unique() if _GUARD.match(text)}:
            frame[name] = [guarded.get(text, text) for text in frame[name]]
    return typed(table, with_lists(table, frame))
