"""Which pictures make up each figure, and the PDF files of `figures/`."""

import re
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from pcmscreen.core.files import written_whole
from pcmscreen.core.output import FIGURES
from pcmscreen.core.results import Results
from pcmscreen.report.charts import screens as screen_charts
from pcmscreen.report.charts import shortlists as shortlist_charts
from pcmscreen.report.charts.tree import dendrogram
from pcmscreen.report.drawing.figure import STYLE, draw
from pcmscreen.report.drawing.fonts import lean_font
from pcmscreen.report.views.analyses import AnalysisView, analyses_of
from pcmscreen.report.views.screens import ScreenView

# A figure takes a fifth of a second, so only this many analyses get the figures of their screens.
MOST_ANALYSES = 4
PANELS = 4  # of scores, side by side


def write_figures(results: Results, folder: Path, part: int = 0, parts: int = 1) -> None:
    """Write each analysis's main figure, and those of the screens that found most; or one part."""
    analyses = analyses_of(results)
    tested = [one for one in analyses if len(one.screens[0].tested)]
    tested.sort(key=lambda one: [-screen.n_found for screen in one.screens])
    detailed = {one.screens[0].number for one in tested[:MOST_ANALYSES]}
    numbers = [one.screens[0].number for one in analyses]
    planned = [
        ([f"{number}_{name}.pdf" for name in names], make)
        for number, analysis in zip(numbers, analyses, strict=True)
        for names, make in _figures(analysis, number in detailed)
    ]
    with written_whole(folder / FIGURES) as scratch, mpl.rc_context(STYLE), lean_font() as lean:
        scratch.mkdir()
        for k in np.array_split(range(len(planned)), parts)[part]:
            (first, *copies), make = planned[k]
            lean(figure := make())
            # Without a date, the same results give the same bytes.
            figure.savefig(scratch / first, metadata={"CreationDate": None})
            for copy in copies:
                shutil.copyfile(scratch / first, scratch / copy)


def _figures(
    analysis: AnalysisView, detailed: bool
) -> Iterator[tuple[list[str], Callable[[], Figure]]]:
    """Yield each figure's names and maker. Without a shortlist, the first screen's is main."""
    subject = re.sub(r"[^A-Za-z0-9-]+", "_", analysis.subject)[:100].strip("_") or "outcome"
    if analysis.lines:
        yield [f"{subject}_shortlist"], partial(shortlist_figure, analysis)
    if analysis.screens[0].tested.empty:
        return
    for screen in analysis.screens:
        is_main = screen is analysis.screens[0] and not analysis.lines
        if starts := [subject] * is_main + [screen.condition_on] * detailed:
            kind, make = ("families", families_figure) if screen.tree else ("top_sets", _top_sets)
            yield [f"{start}_{kind}" for start in starts], partial(make, screen)
    if detailed:
        checked = analysis.of_genes or analysis.screens[0]
        yield [f"{checked.condition_on}_qq"], lambda: draw([screen_charts.qq(checked)])
        if pair := analysis.pair():
            yield ["conditioning"], lambda: draw([screen_charts.comparison(*pair)])


def _top_sets(screen: ScreenView) -> Figure:
    return draw([screen_charts.top_sets(screen)])


def shortlist_figure(analysis: AnalysisView) -> Figure:
    """Return the shortlist's lines, above the scores of the first sets and the first gene."""
    shortlist = analysis.shortlist
    assert shortlist is not None
    sets, genes = ([one for one in shortlist.lines if one.kind == k] for k in ("set", "gene"))
    shown = [*sets[: PANELS - bool(genes)], *genes][:PANELS]
    return draw(
        [shortlist_charts.overview(analysis.shortlist_rows, analysis.subject, analysis.facts)],
        [shortlist_charts.scores(shortlist, line)[0] for line in shown],
    )


def families_figure(screen: ScreenView) -> Figure:
    """Return the tree of sets, above the lead scores of the best families that name a pathway."""
    named = [(k, one) for k, one in enumerate(screen.families, start=1) if not one.too_wide]
    panels = [screen_charts.lead_score(screen, family, k) for k, family in named[:PANELS]]
    return draw([dendrogram(screen)], panels)
