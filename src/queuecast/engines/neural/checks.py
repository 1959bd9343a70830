"""Why not to trust a neural answer: what its features cannot see, and what theory says against it."""

from functools import lru_cache

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.lattice import common_tick
from queuecast.distributions.moments import Moments
from queuecast.engines.exact.mg1 import pollaczek_khinchine
from queuecast.engines.neural.stationary import mean_of_quantiles
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result

_LARGEST_ATOM = 0.02  # the probability of any one value; the training laws have no atoms
_COARSEST_TICK = 0.02  # of the mean gap
_OUTLIER_CHANCE, _OUTLIER_SHARE = 0.01, 0.5  # the rarest values of a sample, and their share of its squares
_HIGH_FLOOR = 0.2  # a law's least value, over its mean
_NEAR_FLOOR, _CROWD = 0.1, 0.05  # so many standard deviations above it, and the share of times there
_WIDE_GAP = 0.5  # standard deviations without any times, which part a sample into humps
_RAREST_SOURCE = 1e-3  # see `_rarity`
_MOST_BEYOND_BINS = 0.002  # of the mean number in the system
_TOLERANCE = 0.03  # on a mean wait
_NEGLIGIBLE_WAIT = 0.0005  # of `_short_time`
_SHARE_TOLERANCE = 0.01  # between the share of Poisson arrivals who wait and the share of time all are busy
_WIDEST = 0.2  # the interval of a mean wait for whole laws, over that wait
_NARROW_ENOUGH = 0.004  # or over `_short_time`


def hidden_feature(queue: Queue, simulated: bool) -> str | None:
    """What sets a queue apart from the smooth training laws without showing in their features.

    `simulated` says that the model learned from simulations, not from exact answers.
    """
    for law in queue.laws:
        if law.atoms is not None and (reason := _sample_fault(law)):
            return reason
        if law.low > _HIGH_FLOOR * law.mean and _crowded_floor(law):
            return f"a law's times crowd just above a least value, {law.low:g}"
    if queue.arrival.atoms is not None:
        tick = common_tick([queue.arrival, *queue.services])
        if tick is not None and tick > _COARSEST_TICK * queue.arrival.mean:
            return f"all times are multiples of {tick:g}, so arrivals and departures often coincide"
    stoppers = np.ceil(queue.servers - queue.offered_load)  # long services that it takes to build up a line
    stopping = simulated and stoppers <= 2 and queue.patience is None and queue.has_line
    for law in queue.services:
        if stopping and not isinstance(law, Moments) and _rarity(law) < _RAREST_SOURCE:
            return "the waits come from long services that are too rare for the training runs to have seen"
    return None


@lru_cache(maxsize=256)
def _sample_fault(law: Distribution) -> str | None:
    assert law.atoms is not None
    values, probabilities = law.atoms
    if probabilities.max() > _LARGEST_ATOM:
        return f"{probabilities.max():.0%} of a law's times are exactly {values[probabilities.argmax()]:g}"
    rare = probabilities[::-1].cumsum()[::-1] <= max(_OUTLIER_CHANCE, probabilities[-1])
    squares = probabilities * values**2
    if squares[rare].sum() > _OUTLIER_SHARE * squares.sum():
        return f"a few outliers, up to {values[-1]:g}, make most of a sample's variance"
    return None


def has_humps(law: Distribution) -> bool:
    """Whether a wide stretch without any times parts a sample in two."""
    if law.atoms is None:
        return False
    values, probabilities = law.atoms
    below = probabilities.cumsum()[:-1]
    inside = (below > _OUTLIER_CHANCE) & (below < 1 - _OUTLIER_CHANCE)
    return bool((np.diff(values)[inside] > _WIDE_GAP * law.mean * law.scv**0.5).any())


def _crowded_floor(law: Distribution) -> bool:
    return bool(law.cdf(law.low + _NEAR_FLOOR * law.mean * law.scv**0.5) > _CROWD)


@lru_cache(maxsize=256)
def _rarity(law: Distribution) -> float:
    """How rare the times are that make the second moment: m₂ over the square of their size, m₃/m₂."""
    _, second, third = law.log_moments(3)
    return float(np.exp(3 * second - 2 * third))


def contradiction(queue: Queue, result: Result, last_bin: int) -> str | None:
    """The first thing that must be true of any queue, and that the answer denies."""
    if not queue.has_line:
        return None
    wait, (low, high) = result.mean_wait, result.mean_wait_interval
    slack = _NEGLIGIBLE_WAIT * _short_time(queue)
    # With moments alone, no single mean wait is the right one, and the model's outputs may differ more.
    vague = any(isinstance(law, Moments) for law in queue.laws)
    allowed = max(_TOLERANCE * wait, (high - low) / 2 * vague) + slack
    implied = mean_of_quantiles(result)
    if abs(implied - wait) > allowed:
        return (
            f"its line gives a mean wait of {wait:.4g} by Little's law, but its quantiles give {implied:.4g}"
        )
    least, most = wait_bounds(queue)
    if not least - allowed <= wait <= most + allowed:
        known = f"{least:.4g}" if least == most else f"{least:.4g} to {most:.4g}"
        return f"its mean wait is {wait:.4g}, where theory gives {known}"
    if queue.arrival.is_exponential:
        all_busy = (float(result.pmf[queue.servers :].sum()) - result.p_block) / (1 - result.p_block)
        if abs(all_busy - result.p_wait) > _SHARE_TOLERANCE + result.error:
            return (
                f"{result.p_wait:.1%} of Poisson arrivals wait, yet the servers are all busy {all_busy:.1%}"
            )
    far = result.pmf[last_bin:]
    if far @ np.arange(last_bin, last_bin + len(far)) > _MOST_BEYOND_BINS * result.mean:
        return f"its line reaches past {last_bin:,}, the last count that the model tells apart"
    if not vague and high - low > _WIDEST * wait + _NARROW_ENOUGH * _short_time(queue):
        return f"it knows the mean wait only to lie between {low:.3g} and {high:.3g}"
    return None


def _short_time(queue: Queue) -> float:
    """The mean gap, or a tenth of a service where many servers make that gap far shorter."""
    return queue.arrival.mean * max(1.0, queue.offered_load / 10)


def wait_bounds(queue: Queue) -> tuple[float, float]:
    """Bounds on the mean wait of GI/GI/c from two moments of each law, which meet for M/G/1.

    Above is Kingman's. Below is the wait for one server that is c times as fast, by Pollaczek-Khinchine or
    Stoyan's bound, less the work that the other servers may hold (Brumelle, 1971).
    """
    means_only = any(isinstance(law, Moments) and law.count < 2 for law in queue.laws)
    if queue.unequal or queue.self_limiting or means_only:
        return 0.0, np.inf
    load, servers, gap, law = queue.load, queue.servers, queue.arrival.mean, queue.service
    if queue.arrival.is_exponential:
        fast = pollaczek_khinchine(queue.rate / servers, law) / servers
        if servers == 1:
            return fast, fast
    else:
        fast = gap * (load**2 * law.scv - load * (2 - load)) / (2 * (1 - load))
    held = (1 - 1 / servers) * law.mean * (1 + law.scv) / 2
    most = gap * (queue.arrival.scv + load**2 * (servers * law.scv + servers - 1)) / (2 * (1 - load))
    return max(fast - held, 0.0), most
