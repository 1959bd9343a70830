"""The conditions of `--where`, which choose rows of a table."""

import re
from dataclasses import dataclass

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table


@dataclass(frozen=True)
class Condition:
    """The `column` must hold one of the `values` (in lower case) if `equal`, and otherwise none of them."""

    column: str
    equal: bool
    values: list[str]

    @classmethod
    def of(cls, table: Table, text: str) -> "Condition":
        match = re.fullmatch(r"(.+?)\s*(!=|==?)(.*)", str(text).strip(), re.DOTALL)
        if match is None:
            raise QueuecastError(f"write --where as COLUMN=VALUE or COLUMN!=VALUE, not {text!r}")
        values = [value.strip().lower() for value in match[3].split("|")]
        return cls(table.require(match[1]), match[2] != "!=", values)

    def met_in(self, table: Table) -> np.ndarray:
        return text_cells(table.frame[self.column]).str.lower().isin(self.values).to_numpy() == self.equal
