"""All that the page's scripts need, packed: pictures, tables, and each analysis's details."""

import base64
import gzip
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from itertools import count
from math import floor, isfinite, log10
from typing import Any

import numpy as np
import pandas as pd

from pcmscreen.core.columns import RESULTS, SCREEN, Column
from pcmscreen.report.charts.base import HEAT_LIMIT, Chart, Heatmap
from pcmscreen.report.charts.tree import Dendrogram
from pcmscreen.report.text.samples import up_means
from pcmscreen.report.views.analyses import AnalysisView

_COLUMNS = [column for column in RESULTS.columns if column.name not in SCREEN]
_SHADES = 12  # of a heatmap, on each side of 0


class PageData:
    """Collects the data while the templates are rendered. Each name is stored once, in `texts`."""

    def __init__(self, members: Mapping[str, Sequence[str]]) -> None:
        self._texts: dict[str, int] = defaultdict(count().__next__)
        self._members = [self._indices([name, *genes]) for name, genes in members.items()]
        self._pictures: list[dict[str, Any]] = []
        self._tables: list[dict[str, Any]] = []
        self._analyses: list[dict[str, Any]] = []

    def add_picture(self, picture: Chart | Heatmap | Dendrogram) -> int:
        """Store a picture, and return its number."""
        if isinstance(picture, Chart):
            stored = self._chart(picture)
        else:
            stored = _heatmap(picture) if isinstance(picture, Heatmap) else asdict(picture)
        self._pictures.append(stored | {"type": type(picture).__name__})
        return len(self._pictures) - 1

    def add_table(self, table: pd.DataFrame | dict[str, list[Any]]) -> int:
        """Store a table that can be downloaded, and return its number."""
        frame = pd.DataFrame(table).astype(object)
        rows = frame.where(frame.notna(), None).to_numpy().tolist()
        self._tables.append({"names": list(frame.columns), "rows": rows})
        return len(self._tables) - 1

    def add_analysis(
        self, analysis: AnalysisView, kept: int | None, parts: dict[str, str], details: list[str]
    ) -> None:
        """Store an analysis: the HTML of its parts and of each screen, and `kept` of its sets."""
        names, screens, first = analysis.best_sets(kept), [], dict[str, list[Any]]()
        for screen, html in zip(analysis.screens, details, strict=True):
            table = screen.table.set_index("gene_set", drop=False).loc[names]
            cells = {column.name: self._cells(column, table[column.name]) for column in _COLUMNS}
            screens.append(
                {
                    "question": screen.condition_on,
                    "given": screen.given,
                    "directionOf": screen.direction_of,
                    "genesAre": screen.genes_are,
                    "families": [family.gene_sets[0] for family in screen.families],
                    "html": html,
                    # A column that is the same in the first screen is not stored again.
                    "columns": {name: own for name, own in cells.items() if own != first.get(name)},
                }
            )
            first = first or cells
        self._analyses.append(
            {
                "outcome": analysis.outcome,
                "within": analysis.within,
                "subject": analysis.subject,
                "up": up_means(analysis.facts),
                "lines": [{"name": line.name, "kind": line.kind} for line in analysis.lines],
                "parts": parts,
                "screens": screens,
            }
        )

    def packed(self) -> str:
        """Return all as gzipped JSON in base64, which is small and free of any markup."""
        whole = {
            "columns": [asdict(column) for column in _COLUMNS],
            "members": self._members,
            "pictures": self._pictures,
            "tables": self._tables,
            "analyses": self._analyses,
            "texts": list(self._texts),
        }
        text = json.dumps(whole, allow_nan=False, separators=(",", ":"))
        return base64.b64encode(gzip.compress(text.encode(), compresslevel=3, mtime=0)).decode()

    def _indices(self, texts: Iterable[str]) -> list[int]:
        return list(map(self._texts.__getitem__, texts))

    def _cells(self, column: Column, series: "pd.Series[Any]") -> list[Any]:
        """Numbers keep all their digits, so that the page rounds them only once."""
        cells = series.tolist()
        if column.kind == "text":
            return self._indices(cells)
        if column.kind == "names":
            return [self._indices(names) if names else [] for names in cells]
        return [cell if isfinite(cell) else None for cell in cells]

    def _chart(self, chart: Chart) -> dict[str, Any]:
        spans = {"x": np.ptp(chart.x_range), "y": np.ptp(chart.y_range)}
        layers = [
            vars(layer)
            | {"names": self._indices(layer.names)}
            | {
                name: values.round(3 - floor(log10(spans[name[0]]))).tolist()  # within a pixel
                for name in ("x", "y", "x_end", "y_end")
                if (values := getattr(layer, name)) is not None
            }
            for layer in chart.layers
        ]
        return vars(chart) | {"layers": layers}


def _heatmap(heatmap: Heatmap) -> dict[str, Any]:
    shades = np.rint(_SHADES * np.clip(heatmap.values / HEAT_LIMIT, -1, 1)).astype(int)
    return asdict(heatmap) | {"values": shades.tolist(), "shades": _SHADES, "limit": HEAT_LIMIT}
