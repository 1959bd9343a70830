"""The columns that sort a log's rows into groups: classes, cases, stations, agents, outcomes and events."""

import re
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.limits import MAX_CLASSES, MAX_STATIONS
from queuecast.reading.tables.numbers import text_cells

NO_CLASS = "(none)"
_MOST = {"class": MAX_CLASSES, "station": MAX_STATIONS}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_WHOLE_NUMBER = re.compile(r"(?<=\d)\.0$")  # as a column of floats writes it


@dataclass(frozen=True, eq=False)
class Groups:
    """Each row's index into `names`, or −1 if it is in no group."""

    codes: np.ndarray
    names: list[str]

    @property
    def labels(self) -> list[str]:
        return [name.lower() for name in self.names]

    def mean_of(self, values: np.ndarray) -> np.ndarray:
        """For each group, the mean of its rows' values."""
        rows, sums = (
            np.bincount(self.codes + 1, weights, len(self.names) + 1)[1:] for weights in (None, values)
        )
        return sums / np.maximum(rows, 1)

    def as_classes(self, wanted: np.ndarray) -> "Groups":
        """With a further group for the `wanted` rows that are in none."""
        if not (blank := wanted & (self.codes < 0)).any():
            return self
        return Groups(np.where(blank, len(self.names), self.codes), [*self.names, NO_CLASS])


class GroupReader:
    """Reads one column, part by part. Only the ids of cases differ by letter case, spacing or a full stop."""

    def __init__(self, role: str, column: str) -> None:
        self._role, self._column = role, column
        self._numbers: dict[str, int] = {}
        self._names: list[str] = []
        self._parts: list[np.ndarray] = []

    def add(self, cells: pd.Series, wanted: np.ndarray | bool = True) -> np.ndarray:
        """Number these cells by the first appearance of their labels, with −1 for those not `wanted`."""
        codes, rows = np.full(len(cells), -1, np.int32), np.broadcast_to(wanted, len(cells))
        found, labels = pd.factorize(cells[rows], use_na_sentinel=False)
        codes[rows] = np.array([self._number(label) for label in text_cells(pd.Series(labels))], np.int32)[
            found
        ]
        self._parts.append(codes)
        if len(self._names) > _MOST.get(self._role, np.inf):
            raise QueuecastError(
                f"the {self._role} column {self._column!r} has over {_MOST[self._role]} different values, "
                f"which is the limit; the first are {', '.join(repr(name[:30]) for name in self._names[:3])}"
            )
        return codes

    def groups(self) -> Groups:
        """In an order that does not depend on that of the rows, with "2" before "10"."""
        codes = np.concatenate(self._parts)
        if self._role == "case":
            return Groups(codes, self._names)
        order = sorted(range(len(self._names)), key=lambda number: _natural(self._names[number]))
        return Groups(np.r_[np.argsort(order), -1].astype(np.int32)[codes], [self._names[i] for i in order])

    def _number(self, label: str) -> int:
        name = _WHOLE_NUMBER.sub("", label.strip())
        key = name
        if self._role != "case":
            name = normalize("NFC", " ".join(_CONTROL.sub(" ", name).split()))
            key = normalize("NFKC", name).casefold().removesuffix(".")
        if not name:
            return -1
        number = self._numbers.setdefault(key, len(self._names))
        if number == len(self._names):
            self._names.append(name)
        return number


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())]
