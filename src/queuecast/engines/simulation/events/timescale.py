"""The quantum in which the event simulator counts time, and the periods by which it reports."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from queuecast.distributions.empirical import Empirical
from queuecast.distributions.lattice import common_tick
from queuecast.engines.simulation.events.records import NEVER
from queuecast.errors import QueuecastError
from queuecast.model.arrivals import Booked
from queuecast.model.operation import Operation
from queuecast.units import unit_seconds

_RESOLUTION = 1e-6  # of the shortest mean time
_COARSEST = 0.01  # of a time that matters, where a long run allows no better
_TICK_BITS = 10  # so that a time from a continuous law is seldom a whole number of ticks


@dataclass(frozen=True)
class Timescale:
    """Constant and recorded times are whole numbers of a tick, which is 2^`tick_bits` quanta.

    `tick_bits` is None if the operation has no such times, so that no result has an atom.
    """

    quantum: float
    tick_bits: int | None = None

    def count(self, times: ArrayLike) -> np.ndarray:
        """In quanta."""
        return np.minimum(np.rint(np.divide(times, self.quantum)), NEVER).astype(np.int64)

    def ticks(self, times: ArrayLike) -> np.ndarray:
        """In quanta, rounded to whole ticks."""
        bits = self.tick_bits or 0
        return self.count(np.rint(np.divide(times, self.quantum * 2**bits)) * self.quantum * 2**bits)


def choose_timescale(operation: Operation, longest_run: float) -> Timescale:
    """A time that is negligible beside the longest service may be rounded to 0, unless it is repeated."""
    laws, service = operation.drawn_laws, operation.traffic.mean_services.max()
    looping = [each.breakdowns.up for each in operation.stations if each.breakdowns]
    looping += [kind.retry.after for kind in operation.classes if kind.retry]
    essential, finest = min([service, *(law.mean for law in looping)]), 4 * longest_run / NEVER
    if finest > _COARSEST * essential:
        raise QueuecastError(
            f"the model's times differ too much to be simulated together: one has a mean of {essential:.3g}, "
            f"and a run lasts {longest_run:.3g}"
        )
    shortest = min(essential, *(law.mean for law in laws if law.mean > _RESOLUTION * service))
    booked = [kind.arrivals for kind in operation.classes if isinstance(kind.arrivals, Booked)]
    discrete = [law for law in laws if law.atoms is not None]
    clock_times = [np.r_[each.starts, each.cycle] for each in operation.timetables]
    clock_times += [np.r_[each.times, each.length] for each in booked]
    marks = [Empirical(np.unique(times[times < math.inf])) for times in clock_times if np.any(times[:-1])]
    tick = common_tick([*discrete, *marks]) if discrete or marks else None
    wanted = max(_RESOLUTION * shortest, finest)
    if tick is None or tick < finest:  # then a power of ten of seconds, which suits what people write
        seconds = unit_seconds(operation.unit or "s")
        tick = 10.0 ** math.ceil(math.log10(wanted * seconds)) / seconds
    bits = min(max(math.ceil(math.log2(tick / wanted)), _TICK_BITS), int(math.log2(tick / finest)))
    return Timescale(tick / 2**bits, bits if discrete or booked else None)
