"""Whether observed gaps between arrivals come in bursts, which a law of independent gaps cannot show."""

from itertools import islice

import numpy as np

_WINDOWS = (5, 20, 100, 500, 2_500, 10_000)  # their lengths, in mean gaps
_FEWEST_WINDOWS = 12
_MOST_GAPS = 500_000  # that are looked at
_FEWEST_SHUFFLES, _MOST_SHUFFLES, _SHUFFLED_GAPS = 16, 100, 2_000_000
_LEAST_EXCESS = 1.3  # a smaller excess of variance changes the waits little
_STANDARD_DEVIATIONS = 3.5  # of the shuffled orders' log variance, beyond which an excess is no chance


def burst_warning(gaps: np.ndarray) -> str | None:
    """A warning if counts over windows vary far more for the gaps in their order than for shuffled ones.

    The correlation of neighbouring gaps is a poor guide: a small one that lasts long adds up to large bursts.
    """
    gaps = gaps[:_MOST_GAPS]
    windows = [length for length in _WINDOWS if length * _FEWEST_WINDOWS <= len(gaps)]
    changes = np.diff(gaps)
    if not windows or (changes >= 0).all() or (changes <= 0).all():  # a sorted sample has lost its order
        return None
    rng = np.random.default_rng(0)
    shuffles = np.clip(_SHUFFLED_GAPS // len(gaps), _FEWEST_SHUFFLES, _MOST_SHUFFLES)
    own = _log_variances(gaps, windows)
    shuffled = (_log_variances(rng.permutation(gaps), windows) for _ in range(shuffles))
    first_few = list(islice(shuffled, 4))
    if (own < np.max(first_few, axis=0) + np.log(_LEAST_EXCESS) / 2).all():  # most samples end here
        return None
    independent = np.array([*first_few, *shuffled])
    excess = own - independent.mean(axis=0)
    clear = excess > np.maximum(np.log(_LEAST_EXCESS), _STANDARD_DEVIATIONS * independent.std(axis=0))
    if not clear.any():
        return None
    worst = int(np.argmax(excess * clear))
    return (
        f"The observed gaps come in bursts: over windows of {windows[worst]:,} mean gaps, the number of "
        f"arrivals has {np.exp(excess[worst]):,.1f} times the variance that independent gaps would give. "
        "This answer takes them as independent, so its waits may be far too short. To keep their order, give "
        "the arrivals as 'trace(FILE, COLUMN)'."
    )


def _log_variances(gaps: np.ndarray, windows: list[int]) -> np.ndarray:
    """Of the number of arrivals in a window of each length. A quarter is added for the rounding of counts."""
    times = gaps.cumsum() / gaps.mean()
    counts = (np.diff(np.searchsorted(times, np.arange(0, len(gaps), length))) for length in windows)
    return np.log([count.var() + 0.25 for count in counts])
