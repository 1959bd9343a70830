"""Delimited text in any usual encoding, read block by block."""

import codecs
import csv
import gzip
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from queuecast.errors import QueuecastError
from queuecast.reading.tables.header import column_names, find_header, is_value
from queuecast.reading.tables.numbers import TEXT

MAX_LINE = 2**20  # characters
MAX_COLUMNS = 2_000
_BLOCK = 2**23
_SAMPLE_LINES = 300
_NO_DELIMITER = "\x1f"
_END = "\x1e"
_RULER = re.compile(r" *-{2,}(?: +-{2,})+\s*")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("queuecast-western", _as_western)


def _encoding(head: bytes, path: Path) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if head.count(0) > len(head) / 4:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if min(even, odd) < max(even, odd) / 10:
            return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 100 or head.startswith(b"%PDF"):
        raise QueuecastError(f"{path} is not a table: give a CSV, TSV, Excel or Parquet file")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        mostly = head.decode("utf-8", "replace")
        if 5 * mostly.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", mostly)):  # a few stray bytes
            return "utf-8"
        # Western text has lone accented letters; other scripts have runs of high bytes.
        if 2 * len(b"".join(re.findall(rb"[\x80-\xff]{3,}", head))) < len(re.findall(rb"[\x80-\xff]", head)):
            return "cp1252"
        from charset_normalizer import from_bytes

        lines = [line for line in head.splitlines()[:-1] or [head] if not line.isascii()]
        guess = from_bytes(b"\n".join(lines)).best()
        return guess.encoding if guess and not guess.encoding.startswith("utf_") else "cp1252"
    return "utf-8"


def open_text(path: Path) -> IO[str]:
    """The file as text with "\\n" line ends, whatever its encoding; gzip is unpacked."""
    with path.open("rb") as file:
        opener = gzip.open if file.read(2) == b"\x1f\x8b" else open
    with opener(path, "rb") as binary:
        encoding = _encoding(binary.read(2**18), path)
    return opener(path, "rt", encoding=encoding, errors="queuecast-western")


def _split(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, after the number of lines read up to its end."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if delimiter == "," and any(cell.count("(") > cell.count(")") for cell in cells):
            cells = _rejoin_brackets(cells)
        yield reader.line_num, cells


def _rejoin_brackets(cells: list[str]) -> list[str]:
    """Undo the split of an unquoted `gamma(mean=1, scv=2)`."""
    joined: list[str] = []
    for cell in cells:
        if joined and re.fullmatch(r"\w+\([^()]*", joined[-1]):
            joined[-1] += ", " + cell
        else:
            joined.append(cell)
    return cells if re.fullmatch(r"\w+\([^()]*", joined[-1]) else joined


def _delimiter(lines: Sequence[str]) -> str:
    """The delimiter that gives most lines the same number of cells."""
    lines = [line for line in lines if line.strip() and not line.startswith("#")] or lines
    best, best_score = _NO_DELIMITER, (0.0, False)
    for delimiter in "\t;|, ":
        rows = [cells for _, cells in _split([line.strip(" \n") + "\n" for line in lines], delimiter)]
        counts = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not counts or (delimiter == " " and best != _NO_DELIMITER) or 2 * counts.total() < len(rows):
            continue
        width = counts.most_common(1)[0][0]
        named = len(find_header(rows)[1]) >= width
        decimals = all(
            re.fullmatch(r'"?[-+]?[\d.]+,\d+"?\s*', s) for s in lines if "," in s and s[0].isdigit()
        )
        one_column = delimiter == "," and width == 2 and decimals and is_value(lines[-1].strip())
        if not named and (delimiter == " " or one_column):
            continue
        score = (counts.total() / len(rows) + 0.5 * named, named)
        if score[0] > best_score[0] + 0.2:
            best, best_score = delimiter, score
    return best


def _ruled_spans(lines: Sequence[str]) -> list[slice]:
    """The columns that a ruler of dashes under the header marks, as `sacct` and SQL shells print it."""
    ruler = next((line for line in lines[1:5] if _RULER.fullmatch(line)), "")
    starts = [dashes.start() for dashes in re.finditer("-+", ruler)]
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], None], strict=False)]


class DelimitedFile:
    """The header and the blocks of one open text file."""

    def __init__(self, file: IO[str], name: str) -> None:
        self._file, self._name = file, name
        encoding = str(getattr(file, "encoding", "utf-8"))
        guess = f"{name} is not Unicode and was read as {encoding}; if text looks wrong, save it as UTF-8."
        self.notes = [] if encoding.startswith("utf") else [guess]
        lines: list[str] = []
        filled = 0
        while filled < _SAMPLE_LINES and len(lines) < 100_000 and (line := self._line()):
            lines.append(line)
            filled += bool(line.strip())
        if "".join(lines[:3]).lstrip().startswith(("{", "[{", "[\n", "<?xml", "<!DOC", "<html")):
            raise QueuecastError(f"{name} is JSON or markup, not a table: save it as CSV, Excel or Parquet")
        self._spans = _ruled_spans(lines)
        if self._spans:
            lines = [self._unruled(line) for line in lines]
        declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
        self.delimiter = declared[1] if declared and declared[1].isascii() else _delimiter(lines)
        self.delimiter = "\t" if self._spans else self.delimiter
        comments = next((i for i, s in enumerate(lines) if s.strip() and not s.startswith("#")), 0)
        shown = [("\n" if i < comments - 1 or (declared and i == 0) else s) for i, s in enumerate(lines)]
        records = list(_split(shown, self.delimiter))
        skipped, header = find_header([cells for _, cells in records])
        while header and not header[-1].strip():
            header.pop()
        extents = [max((i + 1 for i, c in enumerate(cells) if c.strip()), default=0) for _, cells in records]
        body = sorted(extent for extent in extents[skipped:] if extent)
        width = max(len(header), body[len(body) // 2] if body else 0)
        if width > MAX_COLUMNS:
            raise QueuecastError(f"{name} has {width:,} columns; the limit is {MAX_COLUMNS:,}")
        self.columns = column_names(header, width)
        self._done = records[skipped - 1][0] if skipped else 0
        self._pending = "".join(lines[self._done :])

    def _line(self) -> str:
        line = self._file.readline(MAX_LINE)
        if len(line) == MAX_LINE:
            raise QueuecastError(
                f"{self._name} has a line of over {MAX_LINE:,} characters: it is not a table"
            )
        return line

    def _unruled(self, line: str) -> str:
        """A line of fixed-width cells with tabs between them. The ruler becomes an empty line."""
        if _RULER.fullmatch(line):
            return "\n"
        return "\t".join(line[span].strip().replace("\t", " ") for span in self._spans) + "\n"

    def _block(self) -> str:
        text = self._file.read(_BLOCK) + self._line()
        return "".join(map(self._unruled, io.StringIO(text))) if self._spans else text

    def blocks(self) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
        """Text cells, and the line on which each row starts."""
        while text := self._pending + self._block():
            self._pending = ""
            quotes = text.count('"')
            rest: list[str] = []
            while quotes % 2 and len(rest) < 1000 and (line := self._line()):
                rest.append(line)
                quotes += line.count('"')
            text = (text + "".join(rest)).replace("\0", "").rstrip("\x1a").removesuffix("\n") + "\n"
            count = text.count("\n")
            frame = None if quotes % 2 else self._regular(text, count)
            frame, lines = (frame, np.arange(count)) if frame is not None else self._irregular(text)
            yield frame, lines + self._done + 1
            self._done += count

    def _regular(self, text: str, count: int) -> pd.DataFrame | None:
        """The block by Arrow's fast parser, if it has one full row on every line."""
        if self.delimiter + ' "' in text:
            return None
        try:
            table = pyarrow.csv.read_csv(
                io.BytesIO(text.encode()),
                pyarrow.csv.ReadOptions(column_names=self.columns, use_threads=False, block_size=2**26),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(self.columns, pa.large_string())),
            )
        except pa.ArrowInvalid:
            return None
        return table.to_pandas(types_mapper=lambda _: TEXT) if table.num_rows == count else None

    def _irregular(self, text: str) -> tuple[pd.DataFrame, np.ndarray]:
        """Short rows are padded. Surplus cells stay in the last one, where a parser will notice them."""
        width, rows, starts = len(self.columns), [], [0]
        try:
            for end, cells in _split([*io.StringIO(text), _END], self.delimiter):
                if len(cells) > width:
                    cells[width - 1 :] = [
                        self.delimiter.join(cells[width - 1 :]).rstrip(self.delimiter + " ")
                    ]
                rows.append(cells + [""] * (width - len(cells)))
                starts.append(end)
            closed = rows[-1][0] == _END
        except csv.Error:
            closed = False
            starts.append(0)
        if not closed:
            line = self._done + starts[-2] + 1
            raise QueuecastError(f"{self._name}, line {line}: a quotation mark is opened and never closed")
        return pd.DataFrame(rows[:-1], columns=self.columns, dtype=TEXT), np.array(starts[:-2], dtype=int)
