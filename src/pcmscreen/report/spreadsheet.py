"""Tables as the sheets of an .xlsx file.

XlsxWriter makes the file, with its styles and headings. The rows are then put into each sheet's XML
here, because XlsxWriter takes 12 microseconds for a cell, and a large run has over a million.
"""

import re
from collections.abc import Iterator, Mapping
from io import BytesIO
from math import isfinite
from pathlib import Path
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from pcmscreen.core.results import cell_texts

_ROWS_AT_ONCE = 5_000
_MOST_CHARACTERS = 32_767  # in a cell
_COLUMN_STYLE = re.compile(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"')
# What XML cannot hold is written as _x000B_, and so is an underscore that would look like that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_sheets(
    path: Path,
    sheets: Mapping[str, pd.DataFrame],
    widths: Mapping[str, int],
    number_formats: Mapping[str, str],
) -> None:
    """Write each table as a sheet. The widths and the formats are by the name of a column."""
    tables = {f"xl/worksheets/sheet{k}.xml": table for k, table in enumerate(sheets.values(), 1)}
    with (
        ZipFile(_without_rows(sheets, widths, number_formats)) as empty,
        ZipFile(path, "w", ZIP_DEFLATED, compresslevel=3) as whole,
    ):
        for name in empty.namelist():
            xml = empty.read(name).decode()
            with whole.open(name, "w") as part:
                for text in _with_rows(xml, tables[name]) if name in tables else [xml]:
                    part.write(text.encode())


def _without_rows(
    sheets: Mapping[str, pd.DataFrame], widths: Mapping[str, int], number_formats: Mapping[str, str]
) -> BytesIO:
    book = Workbook(content := BytesIO(), {"in_memory": True})
    heading = book.add_format({"bold": True, "bottom": 1})
    for name, table in sheets.items():
        sheet = book.add_worksheet(name)
        for index, column in enumerate(table.columns):
            # The text format keeps a gene such as SEPT2 from becoming a date when it is edited.
            default = "General" if table[column].dtype.kind in "biuf" else "@"
            look = {"num_format": number_formats.get(column, default)}
            if column == "value":
                look = {"text_wrap": "1"}
            width = widths.get(column, max(len(column) + 4, 12))
            sheet.set_column(index, index, width, book.add_format(look))
            sheet.write_string(0, index, column, heading)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    book.close()
    return content


def _with_rows(xml: str, table: pd.DataFrame) -> Iterator[str]:
    """Yield a sheet's XML in pieces, with the table's rows under its headings."""
    letters = [xl_col_to_name(index) for index in range(len(table.columns))]
    styles = {
        letter: style
        for first, last, style in _COLUMN_STYLE.findall(xml)
        for letter in letters[int(first) - 1 : int(last)]
    }
    head, tail = xml.split("</sheetData>")
    yield re.sub(
        '<dimension ref="[^"]*"', f'<dimension ref="A1:{letters[-1]}{len(table) + 1}"', head
    )
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = table.iloc[start : start + _ROWS_AT_ONCE]
        numbers = [str(start + 2 + k) for k in range(len(rows))]
        columns = [
            _cells(cell_texts(rows[name], _content), letter, numbers, styles.get(letter, "0"))
            for name, letter in zip(rows.columns, letters, strict=True)
        ]
        yield "".join(
            f'<row r="{number}">{"".join(cells)}</row>'
            for number, *cells in zip(numbers, *columns, strict=True)
        )
    yield f"</sheetData>{tail}"


def _cells(contents: list[str], letter: str, numbers: list[str], style: str) -> list[str]:
    start, end = f'<c r="{letter}', f'" s="{style}"'
    return [
        content and f"{start}{number}{end}{content}</c>"
        for number, content in zip(numbers, contents, strict=True)
    ]


def _content(value: object) -> str:
    """Return a cell's XML from its type on, or nothing for an empty cell."""
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v>'
    if isinstance(value, (float, int)):
        return f"><v>{value}</v>" if isfinite(value) else ""
    if isinstance(value, str) and value:
        text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", value[:_MOST_CHARACTERS])
        return f' t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is>'
    return ""
