"""CSV files that appear whole or not at all, and whose text no spreadsheet will run."""

from collections.abc import Iterable

import pandas as pd

from queuecast.files import PathLike, atomic
from queuecast.reading.tables.numbers import text_cells

_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?$"


def _defused(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind != "O":
        return cells
    text = text_cells(cells)
    return text.mask(text.str.contains(_FORMULA) & ~text.str.match(_NUMBER), "'" + text)


def csv_text(frame: pd.DataFrame, header: bool = True) -> str:
    """The frame as CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    safe = pd.DataFrame({i: _defused(frame.iloc[:, i]) for i in range(frame.shape[1])})
    safe.columns = _defused(pd.Series(frame.columns, dtype=object))
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def write_csv(path: PathLike, frames: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Write one frame, or several with the same columns under one header."""
    with atomic(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        for i, frame in enumerate([frames] if isinstance(frames, pd.DataFrame) else frames):
            file.write(csv_text(frame, header=i == 0))
