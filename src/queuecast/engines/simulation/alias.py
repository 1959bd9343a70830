"""Walker's alias tables, with which a draw from any law costs one random number."""

from functools import lru_cache

import numpy as np

from queuecast.distributions.base import CELLS, Distribution
from queuecast.jit import kernel

MAX_ROWS = 2**14


def alias_table(law: Distribution, rows: int = CELLS) -> np.ndarray:
    """`rows`, a power of two, of (threshold, value, alias).

    To draw, pick a row at random; take its value if a uniform number is below its threshold, else its alias.
    """
    values, probabilities = law.cells(rows)
    padding = (0, rows - len(values))
    return _pair_cells(np.pad(values, padding), np.pad(probabilities, padding) * rows)


@lru_cache(maxsize=256)
def cached_table(law: Distribution, rows: int) -> np.ndarray:
    """For searches, which simulate the same laws many times. The table must not be changed."""
    return alias_table(law, rows)


def table_mean(table: np.ndarray) -> float:
    """The mean of what a table draws, to the last digit."""
    return float(np.mean(table[:, 0] * table[:, 1] + (1 - table[:, 0]) * table[:, 2]))


def work_left(table: np.ndarray, servers: int, rng: np.random.Generator) -> np.ndarray:
    """What each busy server has left to do at a random moment, if `table` draws their services."""
    values = table[:, 1:].ravel()
    lengths = np.c_[table[:, 0], 1 - table[:, 0]].ravel() * values
    return rng.choice(values, servers, p=lengths / lengths.sum()) * rng.random(servers)


def exact_rows(law: Distribution) -> int:
    """The rows of a table that keeps every value of a sample, unless it has more than `MAX_ROWS`."""
    distinct = 0 if law.atoms is None else len(law.atoms[0])
    return 1 << (distinct - 1).bit_length() if CELLS < distinct <= MAX_ROWS else CELLS


@kernel
def _pair_cells(values: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Vose's method: fill each cell that is below the average height from one that is above it."""
    table = np.ones((len(values), 3))
    table[:, 1] = values
    table[:, 2] = values
    low = [cell for cell in range(len(values)) if heights[cell] < 1]
    high = [cell for cell in range(len(values)) if heights[cell] >= 1]
    while low and high:
        cell, donor = low.pop(), high[-1]
        table[cell, 0], table[cell, 2] = heights[cell], values[donor]
        heights[donor] -= 1 - heights[cell]
        if heights[donor] < 1:
            low.append(high.pop())
    return table
