"""How far the cells of an .xlsx sheet reach, found without loading it.

The workbook library fills the whole rectangle up to the last cell, so one stray cell can cost gigabytes.
"""

import posixpath
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*\s)?r=["']([A-Z]{1,3})(\d{1,7})["'][^>]*(?<!/)>(?!</)""")
_CHUNK = 2**22  # bytes


@dataclass
class SheetExtent:
    """The number of filled `cells` and `rows`, and the last row and column with the cells that lie there."""

    cells: int = 0
    rows: int = 0
    last_row: int = 0
    last_column: int = 0
    lowest: str = ""
    rightmost: str = ""

    def add(self, cells: list[tuple[bytes, bytes]]) -> None:
        columns, rows = dict(cells), {row: column for column, row in cells}
        self.cells += len(cells)
        self.rows += len(rows)
        row, column = max(rows, key=int), max(columns, key=_column_number)
        if int(row) >= self.last_row:
            self.last_row, self.lowest = int(row), (rows[row] + row).decode()
        if _column_number(column) >= self.last_column:
            self.last_column, self.rightmost = _column_number(column), (column + columns[column]).decode()


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def extent_of(path: Path, sheet: str) -> SheetExtent | None:
    """None if the workbook is of another format, or its cells do not state their places."""
    extent, rest = SheetExtent(), b""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(_member(archive, sheet)) as file:
            while chunk := file.read(_CHUNK):
                text, _, rest = (rest + chunk).rpartition(b"row>")
                if cells := _FILLED_CELL.findall(text):
                    extent.add(cells)
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):
        return None
    return extent if extent.cells else None


def _member(archive: zipfile.ZipFile, sheet: str) -> str:
    book, links = (
        ElementTree.fromstring(archive.read(name))
        for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    ids = {
        element.get("name"): value
        for element in book.iterfind(".//{*}sheet")
        for key, value in element.items()
        if key.endswith("}id")
    }
    return posixpath.normpath(posixpath.join("/xl", targets[ids[sheet]])).lstrip("/")
