"""GMT and GMX: tab-separated gene sets, one to a line or one to a column."""

import re
from collections.abc import Iterator
from itertools import islice, zip_longest
from sys import intern

from pcmscreen.core import limits
from pcmscreen.core.contents import ListedSet
from pcmscreen.core.errors import InputError
from pcmscreen.io.gene_sets.guesses import are_descriptions

_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
# A word with a capital first or a digit in it. Metabolites may have spaces in their names.
_SYMBOL = r"(?:[A-Z]|(?=[a-z]*\d))[\w.@-]+"
_SEVERAL_SYMBOLS = re.compile(rf"{_SYMBOL}(?:[\s,;]+{_SYMBOL})+")
_SEPARATOR = re.compile(r"[ ,;]")
_WEIGHT = re.compile(r"(?<=.),\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)$")


def count_lines(text: str, origin: str) -> int:
    """Count the lines that hold anything, and refuse more than the limit on sets."""
    n_lines = sum(1 for _ in islice(re.finditer(r"\S.*", text), limits.MAX_SETS + 1))
    limits.check_set_count(n_lines, origin)
    return n_lines


def parse_gmt(text: str, origin: str) -> Iterator[ListedSet]:
    """Yield a set for each line: its name, a description that may be empty, and its genes."""
    count_lines(text, origin)
    for number, line in _content_lines(text):
        place = f"{origin}, line {number}"
        name, description, *genes = [*_cells(line), "", ""]
        genes = list(filter(None, genes))
        if "\t" not in line and _SEPARATOR.search(name):
            raise _tabs_error(place, name)
        if not genes and _SEVERAL_SYMBOLS.fullmatch(" ".join(description.split()[-3:])):
            raise _tabs_error(place, description)
        if not name:
            raise InputError(f"{place}, has no set name before its first tab. Add the name.")
        _refuse_joined(genes, place)
        yield _weighted_set(name, genes, place, description)


def parse_gmx(text: str, origin: str) -> Iterator[ListedSet]:
    """Yield a set for each column: its name, a description that may be empty, and its genes."""
    lines = text.split("\n")
    first = next((number for number, _ in _content_lines(text)), 1)
    rows = [_cells(line) for line in lines[first - 1 :]]
    for number, row in enumerate(rows[2:], first + 2):
        _refuse_joined(row, f"{origin}, line {number}")
    for number, column in enumerate(zip_longest(*rows, [], fillvalue=""), 1):
        name, description, *genes = column
        place = f"{origin}, column {number}"
        if name:
            yield _weighted_set(name, [gene for gene in genes if gene], place, description)
        elif any(genes):
            raise InputError(f"{place}, has genes but no set name on line {first}. Add the name.")


def is_gene_list(cell: str) -> bool:
    """Return whether one cell holds what look like several genes."""
    return bool(_SEVERAL_SYMBOLS.fullmatch(_WEIGHT.sub("", cell)))


def _refuse_joined(genes: list[str], place: str) -> None:
    """Raise an `InputError` if several genes share a cell."""
    if _SEPARATOR.search("".join(genes)):
        for gene in genes:
            if is_gene_list(gene):
                raise _tabs_error(place, gene)


def _weighted_set(name: str, cells: list[str], place: str, description: str) -> ListedSet:
    """Return the set, with the weights that Enrichr writes after its genes, as in `A,-1.0`."""
    if "," not in "".join(cells):
        return ListedSet(name, cells, place, description)
    weights = [float(match[1]) if (match := _WEIGHT.search(cell)) else 1.0 for cell in cells]
    genes = [_WEIGHT.sub("", cell).strip() for cell in cells]
    return ListedSet(name, genes, place, description, weights)


def _tabs_error(place: str, text: str) -> InputError:
    return InputError(
        f"{place}, has spaces or commas where tabs belong: {text[:60]!r}. Put a tab between "
        "the set's name, its description and each gene; start a comment with #."
    )


def _content_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if (bare := line.strip()) and not (bare.startswith("#") and "\t" not in bare):
            yield number, line


def _cells(line: str) -> list[str]:
    """Split at tabs. A quote matters only round a whole cell, where a spreadsheet puts it."""
    # One object for each gene, however many sets list it, is smaller and is found faster.
    cells = list(map(intern, map(str.strip, line.split("\t"))))
    if '"' not in line:
        return cells
    return [m[1].replace('""', '"').strip() if (m := _QUOTED.fullmatch(c)) else c for c in cells]


def looks_like_gmt(text: str) -> bool:
    """Return whether each line's second cell is a description, as in Enrichr's .txt libraries."""
    rows = [line.rstrip().split("\t") for line in text[: 2**18].split("\n")[:50]]
    seconds = [cells[1] for cells in rows if len(cells) > 2]
    return bool(seconds) and are_descriptions(seconds)
