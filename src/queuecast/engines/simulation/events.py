"""One run of the event simulator, whose memory follows the customers present and not its length."""

from collections.abc import Callable

import numpy as np

from queuecast.engines.simulation import event_records as rec
from queuecast.engines.simulation.event_kernel import advance
from queuecast.engines.simulation.event_records import Laws, Script, State, Tally
from queuecast.errors import QueuecastError

MAX_PRESENT = 2**18
_PIECE = 1_000_000  # events between two looks for Ctrl-C: under a tenth of a second
FEWEST_SLOTS = 64
_NEVER = np.float64(np.inf).view(np.int64)


def _wholes(*shape: int) -> np.ndarray:
    return np.zeros(shape, np.int64)


NO_LAWS = Laws(
    tables=np.zeros((0, 1, 3)),
    means=np.zeros(0),
    arrival=_wholes(0),
    service=_wholes(0, 0),
    patience=_wholes(0, 0),
    route_starts=_wholes(0, 0),
    route_stations=_wholes(0),
    route_shares=np.zeros(0),
    brought=np.zeros((0, 0)),
)
NO_SCRIPT = Script(np.zeros(0), *[_wholes(0)] * 3, *[np.zeros(0)] * 5, *[_wholes(0)] * 2)


class TooManyPresent(QueuecastError):
    """`station` is the fullest."""

    def __init__(self, station: int) -> None:
        super().__init__(f"the number present passed {MAX_PRESENT:,}, the event simulator's limit")
        self.station = station


def station_records(servers: np.ndarray, capacity: np.ndarray, preemptive: np.ndarray) -> np.ndarray:
    """Servers and capacities may be infinite."""
    records = np.zeros(len(servers), rec.STATION)
    records["servers"], records["capacity"] = np.minimum([servers, capacity], rec.UNLIMITED)
    records["preemptive"] = preemptive
    return records


def new_tally(stations: int, classes: int, scale: float) -> Tally:
    return Tally(
        station_sums=np.zeros((stations, rec.STATION_SUMS)),
        class_sums=np.zeros((classes, rec.CLASS_SUMS)),
        served=np.zeros((classes, stations)),
        visit_waits=np.zeros((stations, 2, rec.BINS)),
        total_waits=np.zeros((classes, 2, rec.BINS)),
        total_times=np.zeros((classes, 2, rec.BINS)),
        scale=scale,
    )


class EventRun:
    """It starts empty at time 0, with customers from the `laws`, or from the `script` if that has any."""

    def __init__(
        self, stations: np.ndarray, ranks: np.ndarray, laws: Laws, script: Script, seed: np.uint64, most: int
    ) -> None:
        self._laws, self._script, self._most = laws, script, most
        clock = np.zeros(1, rec.CLOCK)
        clock["now"], clock["counter"] = -1, seed
        roster = np.zeros(1, rec.CUSTOMER)
        roster["stage"], roster["station"] = rec.ROSTER, np.r_[script.change_stations, 0][0]
        heads = 1 + np.arange(2 * len(stations) * len(ranks))
        due = np.r_[0, np.r_[script.change_times, np.inf][:1].view(np.int64)]
        links = np.r_[0, heads].repeat(2).reshape(-1, 2)
        self._state = State(
            roster, stations.copy(), ranks.astype(np.int64), due, due, links, _wholes(0), clock
        )
        self._grow(max(FEWEST_SLOTS, 1 << (len(ranks) + 1).bit_length()))

    @property
    def present(self) -> np.ndarray:
        return self._state.stations["present"]

    def run(self, until: float, tally: Tally, tie: float, between: Callable[[], None] = lambda: None) -> None:
        """Add to the tally all that happens up to `until`."""
        while not advance(self._laws, self._script, self._state, tally, until, _PIECE, tie):
            between()
            if not self._state.clock["free"][0]:
                if len(self._state.customers) >= self._most:
                    raise TooManyPresent(int(self.present.argmax()))
                self._grow(2 * len(self._state.customers))

    def _grow(self, slots: int) -> None:
        state, old = self._state, len(self._state.customers)
        levels = [(np.r_[state.due[old:], np.full(slots - old, _NEVER)], np.arange(slots))]
        while len(levels[0][0]) > 1:
            times, winners = levels[0]
            earlier = np.arange(0, len(times), 2) + (times[1::2] < times[::2])
            levels.insert(0, (times[earlier], winners[earlier]))
        due, winners = (np.concatenate([_wholes(1), *column]) for column in zip(*levels, strict=True))
        links = np.where(state.links < old, state.links, state.links + slots - old)
        state.clock["free"] = slots - old
        self._state = state._replace(
            customers=np.concatenate(
                [state.customers, np.zeros(slots - old, rec.CUSTOMER)], dtype=rec.CUSTOMER
            ),
            due=due,
            winners=winners,
            links=np.concatenate([links[:old], _wholes(slots - old, 2), links[old:]]),
            free=np.arange(slots)[::-1].copy(),
        )
