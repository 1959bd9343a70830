"""Rows that sum up the others, as reports and spreadsheets add them."""

import numpy as np
import pandas as pd

from queuecast.reading.tables.header import is_value
from queuecast.reading.tables.numbers import as_text, matches

_TOTAL = r"(?:grand |sub[- ]?|overall |daily |day )?(?:totals?|totale|totaal|totaux|gesamt|summe|合計|合计)"
_STATISTIC = r"sum|summary|overall|all|average|avg|mean|median|min|minimum|max|maximum|count|jumlah|rata-rata"
# "Total", "Total for Monday", "Monday total", "Average:" and "Average wait", but not "Max Weber".
_LABEL = (
    rf"(?i)^[^\pL\d]*(?:{_TOTAL}(?:\PL.*)?|.*\s{_TOTAL}|{_STATISTIC}|(?:average|mean|sum of) .*)[\s:.=*]*$"
)
_LABEL_COLUMNS = 3  # further right, a label counts only in a row whose first cell is empty
_SAMPLE_ROWS = 200
_MOSTLY = 0.8


def find_totals(frame: pd.DataFrame) -> np.ndarray:
    """Which rows are totals.

    Such a row has a label like "Total" where the others have a time or a number. If the label stands among
    other words, as a queue named "Total" might, the row must also lack the others' first time or number.
    """
    labelled = {}
    for place, (name, cells) in enumerate(frame.items()):
        if cells.dtype.kind == "O":
            rows = (
                np.arange(len(frame)) if place < _LABEL_COLUMNS else np.flatnonzero(_empty(frame.iloc[:, 0]))
            )
            labelled[name] = rows[matches(as_text(cells.iloc[rows]), _LABEL)]
    totals = np.zeros(len(frame), bool)
    if not any(len(rows) for rows in labelled.values()):
        return totals
    others = np.setdiff1d(np.arange(len(frame)), np.concatenate(list(labelled.values())))
    sample = frame.iloc[others[:_SAMPLE_ROWS]]
    of_values = [name for name, cells in sample.items() if _holds_values(cells)]
    for name, rows in labelled.items():
        if name in of_values:
            totals[rows] = True
        elif of_values:
            totals[rows] |= _empty(frame[of_values[0]].iloc[rows])
    return totals


def totals_note(name: str, lines: np.ndarray) -> str:
    if len(lines) == 1:
        return f"{name}, line {lines[0]}: a Total row was skipped."
    return f"{name}: {len(lines):,} Total rows were skipped, the first on line {lines[0]}."


def _empty(cells: pd.Series) -> np.ndarray:
    return (cells.isna() | (cells == "")).to_numpy(bool)


def _holds_values(cells: pd.Series) -> bool:
    """Whether a column is mostly filled, with numbers or with times however they are spelled."""
    texts = as_text(cells).to_pylist()
    values = [is_value(text) or (":" in text and text[-1].isdigit()) for text in texts]
    return bool(values) and sum(values) >= _MOSTLY * len(values)
