"""Sheets of Excel and OpenDocument workbooks, as text that the cell parsers understand."""

import datetime
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from queuecast.errors import QueuecastError
from queuecast.reading.tables.extent import extent_of
from queuecast.reading.tables.header import column_names, find_header, name_key
from queuecast.reading.tables.numbers import TEXT

MAX_UNPACKED_BYTES = 2**30
_SMALL_AREA = 1_000_000  # cells, which are read however few of them are filled
_SPARSEST = 20  # in a larger sheet, the most places for each filled cell


def _open(path: Path) -> CalamineWorkbook:
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise QueuecastError(f"{path} unpacks to over 1 GB: save it as CSV or Parquet")
        with path.open("rb") as file:
            return CalamineWorkbook.from_filelike(file)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise QueuecastError(f"{path} is damaged, protected or not a workbook ({error})") from None


def sheets_in_order(path: Path) -> list[str]:
    return _open(path).sheet_names


def sheets_by_size(path: Path) -> list[str]:
    """The names of the sheets that hold anything, the longest first."""
    book = _open(path)
    if len(book.sheet_names) == 1:
        return book.sheet_names
    heights = {}
    for name in book.sheet_names:
        extent = extent_of(path, name)
        heights[name] = extent.rows if extent else _load(book, path, name).height
    return sorted((name for name in heights if heights[name]), key=lambda name: -heights[name])


def choose_sheet(path: Path, sheet: str | None) -> tuple[str, list[str]]:
    """The sheet with this name or number, or else the longest one and the others that hold anything."""
    names = sheets_in_order(path)
    if sheet is None:
        longest, *others = sheets_by_size(path) or names[:1] or [""]
        return longest, others
    known = {str(i + 1): name for i, name in enumerate(names)} | {name_key(name): name for name in names}
    found = sheet if sheet in names else known.get(name_key(str(sheet)))
    if found is None:
        raise QueuecastError(f"{path} has no sheet {sheet!r}; its sheets are {', '.join(names)}")
    return found, []


def _load(book: CalamineWorkbook, path: Path, sheet: str) -> CalamineSheet:
    try:
        return book.get_sheet_by_name(sheet)
    except CalamineError as error:
        raise QueuecastError(f"{path} is damaged ({error})") from None


def _refuse_strays(path: Path, sheet: str, area: int, most_cells: int, where: str) -> None:
    if area > max(_SMALL_AREA, _SPARSEST * most_cells):
        raise QueuecastError(
            f"{path}, sheet {sheet!r}: a cell lies far outside the table, {where}. "
            "Delete it, or save the table alone as CSV"
        )


def _cells(path: Path, sheet: str) -> list[list[Any]]:
    if extent := extent_of(path, sheet):
        far_down = extent.last_row > 2 * extent.rows
        where = f"at {extent.lowest if far_down else extent.rightmost}"
        _refuse_strays(path, sheet, extent.last_row * extent.last_column, extent.cells, where)
    loaded = _load(_open(path), path, sheet)
    if extent is None and loaded.end:  # other formats: a cell takes at least a byte of the file
        rows, columns = (last + 1 for last in loaded.end)
        where = f"in row {rows:,} or column {columns:,}"
        _refuse_strays(path, sheet, rows * columns, path.stat().st_size, where)
    return loaded.to_python(skip_empty_area=False)


def read_sheet(path: Path, sheet: str) -> tuple[pd.DataFrame, np.ndarray]:
    """Text cells and row numbers of the sheet with this name."""
    cells = _cells(path, sheet)
    rows = [[_text(cell) for cell in row] for row in cells]
    skipped, header = find_header(rows[:1000])
    frame = pd.DataFrame(rows[skipped:], columns=range(len(rows[0]) if rows else 0), dtype=TEXT)
    kept = [i for i in frame.columns if (header and header[i].strip()) or (frame[i] != "").any()]
    frame = frame[kept].set_axis(column_names([header[i] for i in kept] if header else [], len(kept)), axis=1)
    return frame, np.arange(skipped, len(rows)) + 1


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)
