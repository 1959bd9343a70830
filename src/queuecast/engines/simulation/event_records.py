"""The arrays that the event simulator works on. `event_kernel` is compiled against their layout."""

from typing import NamedTuple

import numpy as np

OCTAVES, FINENESS = 20, 6  # times are binned as `kernel.wait_edges` describes, to within 1.6%
BINS = (2 * OCTAVES << FINENESS) + 3
NONE = -1
UNLIMITED = 2**62

# What a customer's next event is. Slot 0 is no customer's, and stands for the next change of servers.
FREE, ARRIVING, MOVING, WAITING, SERVED, ROSTER = range(6)
_WHOLE = ("stage", "kind", "rank", "station", "visit", "last_visit", "admitted", "begun")
_TIMES = ("born", "since", "work", "wait", "waited")
CUSTOMER = np.dtype([(name, np.int32) for name in _WHOLE] + [(name, float) for name in _TIMES], align=True)
STATION = np.dtype([(name, np.int64) for name in ("servers", "capacity", "preemptive", "busy", "present")])
CLOCK = np.dtype([("now", float), ("counter", np.uint64), ("free", int), ("case", int), ("change", int)])

# The columns of a station's sums. The last four are controls, of mean 0.
ARRIVED, BLOCKED, DELAYED, ENDED, GONE, WAITED, WORKED = range(7)
GAP_LUCK, GAP_PUSH, WORK_LUCK, WORK_PUSH = range(7, 11)
STATION_SUMS = 11
# The columns of a class's sums. All but the first are over those who were let in at their first station.
REFUSED, LEFT, TURNED_AWAY, GAVE_UP, TOTAL_WAIT, TOTAL_TIME = range(6)
CLASS_SUMS = 6


class Laws(NamedTuple):
    """What drawn customers follow. `arrival`, `service` and `patience` index `tables` and `means`.

    From station s, class k goes on by the entries `route_starts[k, s]` up to the next start, each of which
    has a station and a cumulative share. The row after the last station is for entering. `brought` is the
    work that a customer of each class is expected to bring to each station.
    """

    tables: np.ndarray
    means: np.ndarray
    arrival: np.ndarray
    service: np.ndarray
    patience: np.ndarray
    route_starts: np.ndarray
    route_stations: np.ndarray
    route_shares: np.ndarray
    brought: np.ndarray


class Script(NamedTuple):
    """Given customers, who take the place of drawn ones, in order of `arrival`.

    Customer i makes the visits `firsts[i]` up to `firsts[i + 1]`. Each follows a `lead` time, and its wait is
    written to `waits`. At each of `change_times`, one of `change_stations` gets the `change_servers`.
    """

    arrival: np.ndarray
    firsts: np.ndarray
    station: np.ndarray
    rank: np.ndarray
    lead: np.ndarray
    work: np.ndarray
    patience: np.ndarray
    waits: np.ndarray
    change_times: np.ndarray
    change_stations: np.ndarray
    change_servers: np.ndarray


class State(NamedTuple):
    """Each customer has a slot and at most one event to come.

    `due` and `winners` are a tournament over the slots: a node holds the earlier of its two children's
    times, as a bit pattern, and that slot. `links` holds rings of those waiting and those in service, one
    for each station and rank; the rings' heads follow the slots. `free` is a stack of unused slots.
    """

    customers: np.ndarray
    stations: np.ndarray
    ranks: np.ndarray
    due: np.ndarray
    winners: np.ndarray
    links: np.ndarray
    free: np.ndarray
    clock: np.ndarray


class Tally(NamedTuple):
    """The sums of one batch, and counts over the whole run.

    `served` is by class and station. The histograms have a row for those who were served and one for those
    who were lost, with times in units of `scale`.
    """

    station_sums: np.ndarray
    class_sums: np.ndarray
    served: np.ndarray
    visit_waits: np.ndarray
    total_waits: np.ndarray
    total_times: np.ndarray
    scale: float
