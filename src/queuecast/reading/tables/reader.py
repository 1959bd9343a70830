"""The one reader of users' tables: delimited text, workbooks, Parquet and DataFrames."""

import csv
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from queuecast.errors import QueuecastError
from queuecast.files import PathLike, note_input
from queuecast.reading.tables.delimited import DelimitedFile, open_text
from queuecast.reading.tables.header import column_names, name_key
from queuecast.reading.tables.numbers import (
    EITHER,
    TEXT,
    as_text,
    decimal_mark,
    matches,
    parse_numbers,
    text_cells,
)
from queuecast.reading.tables.totals import find_totals, totals_note
from queuecast.wording import listing

MAX_ROWS = 20_000_000
MAX_BYTES = 4 * 2**30
_Block = tuple[
    pd.DataFrame, np.ndarray, str
]  # cells, line numbers, the decimal mark that the format suggests
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Table:
    """Rows under a header. Text cells are trimmed and "" if empty; Parquet and DataFrames keep other types.

    `rows` holds each row's line in the file (from 1; its position for Parquet and DataFrames), and
    `blank_lines` and `total_lines` those of the empty and the skipped Total rows, which `frame` leaves out.
    `sheet` is the workbook's sheet that was read. `notes` collects the guesses made, about the encoding, the
    sheet and the totals and by `numbers`, for the caller to show as warnings.
    """

    frame: pd.DataFrame
    rows: np.ndarray
    blank_lines: np.ndarray
    name: str
    decimal: str = "."
    decimal_proven: bool = True
    notes: list[str] = field(default_factory=list)
    sheet: str | None = None
    total_lines: np.ndarray = field(default_factory=lambda: np.arange(0))

    def column(self, *names: str) -> str | None:
        """The first of these columns that exists, whatever its case, spaces and punctuation."""
        keys = {name_key(column): column for column in reversed(self.frame.columns)}
        for name in names:
            if name in self.frame.columns:
                return name
            if name_key(name) and name_key(name) in keys:
                return keys[name_key(name)]
        return None

    def require(self, name: str) -> str:
        """The column that a user named."""
        found = self.column(name)
        if found is None:
            raise QueuecastError(f"{self.name} has no column {name!r}; its columns are {self.listing()}")
        return found

    def require_sum(self, text: str, flag: str) -> dict[str, str]:
        """The columns of a handling time that a user gave as TALK, TALK+WRAP or TALK+HOLD+WRAP, by part."""
        named = self.column(text)
        names = [text] if named and ("+" in named or "+" not in text) else text.split("+")
        parts = {1: ["talk"], 2: ["talk", "wrap"], 3: ["talk", "hold", "wrap"]}.get(len(names))
        if parts is None:
            raise QueuecastError(f"{flag} adds up to 3 columns, not {len(names)}")
        return {part: self.require(name.strip()) for part, name in zip(parts, names, strict=True)}

    def listing(self) -> str:
        return listing((name[:40] for name in self.frame.columns), 30)

    def numbers(self, column: str) -> np.ndarray:
        """The column as floats, NaN where a cell is not a finite number."""
        cells = self.frame[column]
        values = parse_numbers(cells, self.decimal)
        if not self.decimal_proven:
            text = as_text(cells)
            doubtful = np.flatnonzero(matches(text, EITHER) & matches(text, ","))
            if len(doubtful) and decimal_mark(text) is None:
                i = doubtful[0]
                note = (
                    f"{self.name}, line {self.rows[i]}: {cells.iloc[i]!r} was read as {values[i]:g}; "
                    "if that is wrong, save the numbers with a decimal point and no thousands separator"
                )
                self.notes.extend([] if any("separator" in old for old in self.notes) else [note])
        return values


Source: TypeAlias = PathLike | pd.DataFrame | Table


def read_table(source: Source, sheet: str | None = None, *, skip_totals: bool = False) -> Table:
    """The whole table. Without `sheet`, a workbook gives its longest one."""
    return joined(list(iter_table(source, sheet, MAX_ROWS, skip_totals=skip_totals)))


def joined(parts: list[Table]) -> Table:
    return replace(
        parts[0],
        frame=pd.concat([part.frame for part in parts], ignore_index=True),
        rows=np.concatenate([part.rows for part in parts]),
        blank_lines=np.concatenate([part.blank_lines for part in parts]),
        total_lines=np.concatenate([part.total_lines for part in parts]),
    )


def iter_table(
    source: Source, sheet: str | None = None, rows: int = 500_000, *, skip_totals: bool = False
) -> Iterator[Table]:
    """The table in parts of at most `rows` rows: at least one part, which is empty under a lone header."""
    if isinstance(source, Table):  # already read, so it stays whole
        yield source
        return
    name = "the DataFrame" if isinstance(source, pd.DataFrame) else str(source)
    count, first = 0, None
    notes: list[str] = []
    try:
        sheet = _chosen_sheet(source, sheet, notes)
        for frame, lines, suggested in _blocks(source, sheet, notes):
            count += len(frame)
            check_rows(count, name)
            if frame.columns.empty:
                break
            frame, blank = _trimmed(frame)
            if first is None:
                proven = _decimal_mark(frame)
                decimal, none = proven or suggested, lines[:0]
                first = Table(frame[:0], none, none, name, decimal, proven is not None, notes, sheet)
            blank_lines = lines[blank]
            frame, kept = frame[~blank] if blank.any() else frame, lines[~blank]
            totals = find_totals(frame) if skip_totals else np.zeros(len(frame), bool)
            total_lines = kept[totals]
            if totals.any():
                frame, kept = frame[~totals], kept[~totals]
                notes.append(totals_note(name, total_lines))
            for start in range(0, max(len(frame), 1), rows):
                yield replace(
                    first,
                    frame=frame[start : start + rows].reset_index(drop=True),
                    rows=kept[start : start + rows],
                    blank_lines=blank_lines if start == 0 else lines[:0],
                    total_lines=total_lines if start == 0 else lines[:0],
                )
    except (OSError, EOFError, zlib.error, csv.Error, pa.ArrowException, UnicodeError) as error:
        raise QueuecastError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    if first is None:
        raise QueuecastError(f"{name} is empty")


def sheet_names(source: Source, by_size: bool = True) -> list[str]:
    """A workbook's sheets, the longest first or in its own order; nothing for any other source."""
    if (path := _workbook(source)) is None:
        return []
    from queuecast.reading.tables.workbook import sheets_by_size, sheets_in_order

    return sheets_by_size(path) if by_size else sheets_in_order(path)


def _workbook(source: Source) -> Path | None:
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return None
    readable = os.access(source, os.R_OK) and _first_bytes(Path(source)) in _WORKBOOK_MARKS
    return Path(source) if readable else None


def _chosen_sheet(source: Source, sheet: str | None, notes: list[str]) -> str | None:
    if (path := _workbook(source)) is None:
        return sheet
    from queuecast.reading.tables.workbook import choose_sheet

    sheet, others = choose_sheet(path, sheet)
    if others:
        notes.append(sheets_note([sheet], others))
    return sheet


def sheets_note(read: list[str], others: list[str]) -> str:
    chosen = f"sheet {read[0]!r} was" if len(read) == 1 else f"sheets {', '.join(map(repr, read))} were"
    return f"Only the {chosen} read, not {', '.join(map(repr, others))}; choose another with --sheet."


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def checked_path(source: PathLike) -> Path:
    """The path of an input, unless it is no file or is too large."""
    path = Path(source)
    if path.exists() and not path.is_file():
        raise QueuecastError(f"cannot read {path}: it is a folder or a pipe, not a file")
    note_input(path)
    if path.exists() and path.stat().st_size > MAX_BYTES:
        raise QueuecastError(f"{path} is larger than {MAX_BYTES // 2**30} GB, which is the limit")
    return path


def check_rows(count: int, name: object) -> None:
    if count > MAX_ROWS:
        raise QueuecastError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit: split it by date")


def _blocks(source: Source, sheet: str | None, notes: list[str]) -> Iterator[_Block]:
    if isinstance(source, pd.DataFrame):
        check_rows(len(source), "the DataFrame")
        indexed = any(source.index.names) or isinstance(source.index, pd.DatetimeIndex)
        frame = source.reset_index(drop=not indexed, allow_duplicates=True)
        frame = frame.set_axis(column_names(list(frame.columns), frame.shape[1]), axis=1)
        yield frame, np.arange(len(frame)) + 1, "."
        return
    if not isinstance(source, str | os.PathLike):
        raise QueuecastError(f"a table is a file's path or a pandas DataFrame, not {type(source).__name__}")
    path = checked_path(source)
    mark = _first_bytes(path)
    if mark in _WORKBOOK_MARKS and sheet is not None:
        from queuecast.reading.tables.workbook import read_sheet

        yield *read_sheet(path, sheet), "."
    elif sheet is not None:
        raise QueuecastError(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    else:
        yield from _parquet_blocks(path) if mark == b"PAR1" else _text_blocks(path, notes)


def _parquet_blocks(path: Path) -> Iterator[_Block]:
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        check_rows(file.metadata.num_rows, path)
        names, done = column_names(file.schema_arrow.names, len(file.schema_arrow)), 0
        for batch in file.iter_batches(250_000) if file.metadata.num_rows else [file.read()]:
            frame = batch.rename_columns(names).to_pandas(ignore_metadata=True)
            yield frame, np.arange(len(frame)) + done + 1, "."
            done += len(frame)


def _text_blocks(path: Path, notes: list[str]) -> Iterator[_Block]:
    if path.stat().st_size > 2 * MAX_ROWS:  # counting lines is far quicker than parsing them
        with path.open("rb") as binary:
            lines = 0
            while block := binary.read(2**24):
                lines += block.count(b"\n")
                check_rows(lines - 1, path)
    with open_text(path) as file:
        text = DelimitedFile(file, str(path))
        notes += text.notes
        suggested, empty = "." if text.delimiter == "," else ",", True
        for frame, numbers in text.blocks() if text.columns else ():
            empty = False
            # Without a comma in any cell there is no decimal comma, whatever the delimiter.
            commas = suggested == "," and any(
                matches(as_text(frame[c][:2000]), r"^[-+\d.]+,\d+$").any() for c in frame
            )
            yield frame, numbers, "," if commas else "."
        if empty:
            yield pd.DataFrame(columns=text.columns, dtype=TEXT), np.arange(0), "."


def _trimmed(frame: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The frame with clean text cells, and which of its rows are empty."""
    blank, columns = np.ones(len(frame), dtype=bool), {}
    for name, cells in frame.items():
        if cells.dtype.kind == "O" and not isinstance(cells.dtype, pd.DatetimeTZDtype):
            cells = text_cells(cells).str.strip(" \t\n\r\u00a0\u202f\u200b\ufeff")
            blank &= (cells == "").to_numpy()
        else:
            blank &= cells.isna().to_numpy()
        columns[name] = cells
    return pd.DataFrame(columns, copy=False), blank


def _decimal_mark(frame: pd.DataFrame) -> str | None:
    texts = [as_text(cells[:2000]) for _, cells in frame.items() if cells.dtype.kind == "O"]
    return decimal_mark(pa.concat_arrays(texts)) if texts else "."
