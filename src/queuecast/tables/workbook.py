"""Sheets of Excel and OpenDocument workbooks, as text that the cell parsers understand."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from queuecast.errors import QueuecastError
from queuecast.tables.header import column_names, find_header, name_key

MAX_UNPACKED_BYTES = 2**30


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


def sheets_by_size(path: Path) -> list[str]:
    """The names of the sheets that hold anything, the longest first."""
    book = _open(path)
    try:
        heights = {name: book.get_sheet_by_name(name).height for name in book.sheet_names}
    except CalamineError as error:
        raise QueuecastError(f"{path} is damaged ({error})") from None
    return sorted((name for name in heights if heights[name]), key=lambda name: -heights[name])


def read_sheet(path: Path, sheet: str | None) -> tuple[pd.DataFrame, np.ndarray]:
    """Text cells and row numbers of the sheet with this name or number, or of the longest sheet."""
    book = _open(path)
    names = book.sheet_names
    if sheet is None:
        sheet = names[0] if len(names) == 1 else next(iter(sheets_by_size(path)), names[0])
    known = {str(i + 1): name for i, name in enumerate(names)} | {name_key(name): name for name in names}
    found = sheet if sheet in names else known.get(name_key(str(sheet)))
    if found is None:
        raise QueuecastError(f"{path} has no sheet {sheet!r}; its sheets are {', '.join(names)}")
    try:
        cells = book.get_sheet_by_name(found).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise QueuecastError(f"{path} is damaged ({error})") from None
    rows = [[_text(cell) for cell in row] for row in cells]
    skipped, header = find_header(rows[:1000])
    frame = pd.DataFrame(rows[skipped:], columns=range(len(rows[0]) if rows else 0), dtype="str")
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
