"""Make the page, the workbook and the figures.

In a large run with cores to spare, the jobs of the rule `render` share that work, and `report` and
`figures` only copy their parts into place. Otherwise those two do it all, from the tables.
"""

import shutil
from pathlib import Path

from pcmscreen.core.files import written_whole
from pcmscreen.core.output import FIGURES, REPORT, WORKBOOK
from pcmscreen.core.result_files import read_results
from pcmscreen.core.results import Results

_REPORT_PARTS = REPORT, WORKBOOK  # the further parts are shares of the figures
_SUMMARY = "summary.txt"


def render_part(results: Results, part: int, parts: int, out: Path) -> None:
    """Write part number `part`, from 0, into the new folder `out`."""
    first = len(_REPORT_PARTS)
    with written_whole(out) as scratch:
        scratch.mkdir()
        if part == 0:
            (scratch / _SUMMARY).write_text(_page(results, scratch), "utf-8")
        elif part == 1:
            _workbook(results, scratch)
        else:
            _figures(results, scratch, part - first, parts - first)


def finish_report(folder: Path, rendered: list[Path]) -> str:
    """Put the page and the workbook in `folder`, and return the summary for the terminal."""
    if not rendered:
        _workbook(results := read_results(folder), folder)
        return _page(results, folder)
    for name, part in zip(_REPORT_PARTS, rendered, strict=False):
        with written_whole(folder / name) as scratch:
            shutil.copyfile(part / name, scratch)
    return (rendered[0] / _SUMMARY).read_text("utf-8")


def finish_figures(folder: Path, rendered: list[Path]) -> None:
    """Put the figures in `folder`."""
    if not rendered:
        _figures(read_results(folder), folder, 0, 1)
        return
    with written_whole(folder / FIGURES) as scratch:
        for part in rendered[len(_REPORT_PARTS) :]:
            shutil.copytree(part / FIGURES, scratch, dirs_exist_ok=True)


# Each of these loads libraries that the others do not need.
def _page(results: Results, folder: Path) -> str:
    from pcmscreen.report.page import write_page
    from pcmscreen.report.summary import terminal_summary

    write_page(results, folder)
    return terminal_summary(results)


def _workbook(results: Results, folder: Path) -> None:
    from pcmscreen.report.workbook import write_workbook

    write_workbook(results, folder)


def _figures(results: Results, folder: Path, part: int, parts: int) -> None:
    from pcmscreen.report.figures import write_figures

    write_figures(results, folder, part, parts)
