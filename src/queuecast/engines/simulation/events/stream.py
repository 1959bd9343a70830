"""One simulation of an operation, whose memory follows the customers present and not its length."""

import math
import mmap
from collections.abc import Callable

import numpy as np

from queuecast.engines.simulation.events import records as rec
from queuecast.engines.simulation.events.loop import advance
from queuecast.engines.simulation.events.records import NEVER, NONE, Simulation
from queuecast.engines.simulation.events.setup import Setup
from queuecast.engines.simulation.events.tallies import ATOMS, OCTAVES, Atom, Extent, LoggedVisit, Sums
from queuecast.limits import MAX_STATIONS

_PIECE = 1_000_000  # events between two returns to Python: under a tenth of a second
RESERVE = 2 * MAX_STATIONS  # more customers than one event can make, and more visits than it can log
_MOST_ATTEMPTS = 2_000  # of one customer; more are a retry storm
_LOG_ROWS = 2**16
# A histogram's bins are 2^−fineness of their times wide: 1.6%, or 6% where every period has its own.
_FINENESS, _PERIOD_FINENESS = 6, 4
_CHANGING = ("stations", "lines", "pools", "servers", "sources")


class Overwhelmed(Exception):
    """The simulation has no room for further customers, or they try again without end."""


class Stream:
    """It fills so many `batches`, and one more that takes what is not measured. It hands any visits to `log`.

    The setup's `first_list` is the number of customers for which it has room.
    """

    def __init__(self, setup: Setup, batches: int, log: Callable[[np.ndarray], None] | None = None) -> None:
        self.setup, self.batches, self._log = setup, batches, log
        self._first_clock = _first_clock(setup, _LOG_ROWS if log else 0)
        self._clock = self._first_clock.copy()
        clock, arrays = self._clock[0], setup.arrays
        timers = 1 << (2 * setup.first_list + len(arrays["servers"]) + clock["classes"]).item().bit_length()
        histograms = 2 * clock["periods"] * (clock["rows"] + clock["classes"])
        self.sim = Simulation(
            **(arrays | {name: arrays[name].copy() for name in (*_CHANGING, "tasks")}),
            clock=clock,
            customers=_untouched(setup.first_list, rec.Customer.dtype),
            links=_untouched(setup.end_list, rec.Link.dtype),
            matches=_untouched(2 * timers, rec.Match.dtype),
            subjects=_untouched(timers, np.dtype(np.int64)),
            period_ends=setup.scale.count(setup.periods.ends),
            levels=np.zeros(clock["rows"], np.int64),
            sums=np.zeros((batches + 1) * clock["periods"] * clock["rows"], Sums.dtype),
            counts=_untouched(histograms * clock["bins"], np.dtype(np.int64)),
            extents=np.zeros(histograms, Extent.dtype),
            atoms=_untouched(1 if clock["tick_mask"] == NONE else ATOMS, Atom.dtype),
            log=_untouched(_LOG_ROWS + RESERVE, LoggedVisit.dtype),
        )
        self._heads = np.arange(setup.first_list, setup.end_list).repeat(2)

    def start(self, seed: np.uint64) -> None:
        """Go to time 0, with nobody present but the starters. What has been measured stays."""
        self._seed, self._clock[:] = seed, self._first_clock
        for name in _CHANGING:
            getattr(self.sim, name).view(np.uint8)[:] = self.setup.arrays[name].view(np.uint8)
        self.sim.links[self.setup.first_list :].view(np.int64)[:] = self._heads
        self.sim.levels[:] = 0

    def run(self, duration: float, batch: int | None) -> None:
        """Go on for so long, and measure it in a batch unless that is None."""
        clock = self.sim.clock
        clock["batch"], clock["measuring"] = (self.batches, 0) if batch is None else (batch, 1)
        clock["first_sums"] = (clock["batch"] * clock["periods"] + clock["period"]) * clock["rows"]
        until = min(int(clock["now"]) + max(int(self.setup.scale.count(duration)), 1), NEVER)
        while True:
            done = advance(self.sim, self._seed, until, _PIECE)
            if self._log is not None:
                self._log(self.sim.log[: clock["logged"]].copy())
            attempts = self.sim.customers["attempt"][: 0 if done else clock["customers_made"]]
            if clock["customers_made"] >= clock["most_customers"] or attempts.max(initial=0) > _MOST_ATTEMPTS:
                raise Overwhelmed
            clock["logged"], clock["paused"] = 0, False
            if done:
                return

    @property
    def sums(self) -> np.ndarray:
        """By batch, period and row."""
        return self.sim.sums.reshape(self.batches + 1, -1, len(self.sim.levels))[:-1]


def _untouched(count: int, dtype: np.dtype) -> np.ndarray:
    """Zeros that take memory only page by page, as they are used."""
    return np.frombuffer(mmap.mmap(-1, int(count) * dtype.itemsize, access=mmap.ACCESS_COPY), dtype)


def _first_clock(setup: Setup, most_logged: int) -> np.ndarray:
    operation, scale = setup.operation, setup.scale
    services = operation.traffic.mean_services[operation.traffic.mean_services > 0]
    fineness = _FINENESS if len(setup.periods.ends) == 1 else _PERIOD_FINENESS
    clock = {
        "most_customers": setup.first_list - RESERVE,
        "unused_customer": NONE,
        "most_logged": most_logged,
        "shifts": len(setup.arrays["shifts"]),
        "cycle": scale.count(operation.cycle or math.inf),
        "periods": len(setup.periods.ends),
        "stations": len(operation.stations),
        "classes": len(operation.classes),
        "rows": len(operation.stations) + len(operation.pools) + len(operation.classes),
        "priorities": setup.priorities,
        "first_held_pool": setup.first_held_pool,
        "tick_mask": NONE if scale.tick_bits is None else (1 << scale.tick_bits) - 1,
        "bin_scale": scale.quantum / np.exp(np.log(services).mean()) if len(services) else 1.0,
        "bin_fineness": fineness,
        "bins": (2 * OCTAVES << fineness) + 3,
    }
    return rec.RunClock.array([clock])
