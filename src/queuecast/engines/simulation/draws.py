"""The random draws of all three simulators."""

import numpy as np

from queuecast.jit import kernel

GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # the step from one draw's counter to the next
_ONE = np.uint64(1)


@kernel
def mix(z: np.uint64) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood, 2014): 64 random bits from a counter."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def uniform(bits: np.uint64) -> float:
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@kernel
def draw(tables: np.ndarray, law: np.uint64, counter: np.uint64) -> float:
    """The low bits pick a row of the law's alias table, and the 47 highest one of its two values."""
    bits = mix(counter)
    row = bits & np.uint64(tables.shape[1] - 1)
    lot = np.int64(bits >> np.uint64(17)) * 2.0**-47
    return tables[law, row, _ONE + np.uint64(lot >= tables[law, row, 0])]
