"""Parsing a column by its shapes.

With every digit replaced by 0, a million stamps have a handful of shapes. A regular expression finds the
fields once per shape, and NumPy reads their digits from all rows of that shape at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MAX_LENGTH = 64
MISSING = frozenset(
    ["", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n", "<na>", "unknown"]
)
_SPELLINGS = (("[\u00a0\u202f\u2009\t]", " "), ("[−–—]", "-"), ("[年月]", "-"), ("日", " "), (r"[^ -~]", "x"))
_MASK = np.frombuffer(bytes(range(256)).lower().translate(bytes.maketrans(b"123456789", b"0" * 9)), np.uint8)


@dataclass(frozen=True)
class Shape:
    """The `rows` whose text, in lower case and with 0 for each digit, is `text`."""

    text: str
    rows: np.ndarray
    _bytes: np.ndarray
    _starts: np.ndarray

    def digits(self, span: tuple[int, int]) -> np.ndarray:
        """The number in these positions of each row; either decimal mark will do. An empty span gives 0."""
        value, divisor, fraction = np.zeros(len(self.rows)), 1.0, False
        for position in range(*span):
            if self.text[position] == "0":
                value *= 10
                value += self._bytes[self._starts + position] - 48
                divisor *= 10 if fraction else 1
            else:
                fraction = True
        return value / divisor


def shapes(text: pa.Array) -> Iterator[Shape]:
    """Group an array of large strings, without nulls, by shape. Overlong cells get the shape "x"."""
    if not len(text):
        return
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.utf8_normalize(text, "NFKC")  # such as full-width digits
        for pattern, plain in _SPELLINGS:
            text = pc.replace_substring_regex(text, pattern, plain)
    overlong = pc.greater(pc.binary_length(text), MAX_LENGTH)
    if pc.any(overlong).as_py():
        text = pc.if_else(overlong, pa.scalar("x", text.type), text)
    _, offset_buffer, data_buffer = text.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64)[text.offset : text.offset + len(text) + 1]
    data = np.frombuffer(data_buffer or b"", np.uint8)[offsets[0] : offsets[-1]]
    offsets = offsets - offsets[0]
    masked = pa.LargeStringArray.from_buffers(len(text), pa.py_buffer(offsets), pa.py_buffer(_MASK[data]))
    encoded = masked.dictionary_encode()
    codes = encoded.indices.to_numpy()
    order = np.argsort(codes.astype(np.uint16) if len(encoded.dictionary) < 2**16 else codes, kind="stable")
    groups = np.split(order, np.bincount(codes).cumsum()[:-1])
    for shape, rows in zip(encoded.dictionary.to_pylist(), groups, strict=True):
        yield Shape(shape, rows, data, offsets[rows])
