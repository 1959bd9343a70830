"""Lengths of time: plain numbers, 0:01:30, 1m 30s, PT1M30S, 1-00:01:30 and "0 days 00:01:30"."""

import re

import numpy as np
import pandas as pd

from queuecast.reading.tables.numbers import as_text, parse_numbers
from queuecast.reading.tables.shapes import Shape, shapes
from queuecast.units import UNITS

_AMOUNT = r"0+(?:[.,]0+)?"
_PART = re.compile(rf"({_AMOUNT}) ?({'|'.join(sorted(UNITS, key=len, reverse=True))})")
_SPELLED = re.compile(rf"[-+]?(?:pt?)?(?:{_PART.pattern}\.?,? ?t?)+")
_COLONS = re.compile(
    rf"(?:[-+]?(?P<days>0+)(?: days?,? \+?|[.-])|[-+])?"
    rf"(?:(?P<hours>0+):)?(?P<minutes>0+):(?P<seconds>{_AMOUNT})"
)


def parse_durations(cells: pd.Series, decimal: str = ".") -> tuple[np.ndarray, np.ndarray]:
    """The values, NaN where unreadable, and which of them state a unit and are therefore in seconds.

    2:30 is two and a half minutes.
    """
    if cells.dtype.kind == "m":
        values = parse_numbers(cells.dt.total_seconds())
        return values, ~np.isnan(values)
    values, has_unit = parse_numbers(cells, decimal), np.zeros(len(cells), bool)
    rest = np.flatnonzero(np.isnan(values))
    for shape in shapes(as_text(cells.iloc[rest])):
        seconds = _seconds(shape)
        if seconds is not None:
            values[rest[shape.rows]], has_unit[rest[shape.rows]] = seconds, True
    return values, has_unit


def _seconds(shape: Shape) -> np.ndarray | None:
    sign = -1 if shape.text.startswith("-") else 1
    if match := _COLONS.fullmatch(shape.text):
        days, hours, minutes, seconds = (shape.digits(match.span(name)) for name in match.groupdict())
        clock = 3600 * hours + 60 * minutes + seconds
        return sign * 86400 * days + clock if "day" in shape.text else sign * (86400 * days + clock)
    if _SPELLED.fullmatch(shape.text):
        parts = [UNITS[part[2]] * shape.digits(part.span(1)) for part in _PART.finditer(shape.text)]
        return sign * np.sum(parts, axis=0)
    return None
