"""Given customers, served again by the event simulator: by priority, at several stations, or both."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from queuecast.engines.simulation.event_records import Script
from queuecast.engines.simulation.events import FEWEST_SLOTS, NO_LAWS, EventRun, new_tally, station_records

Roster = tuple[np.ndarray, np.ndarray]  # the edges of the periods, and the servers in each


@dataclass(frozen=True, eq=False)
class Visits:
    """Customer i makes the visits `firsts[i]` up to `firsts[i + 1]`, and each comes after a `lead` time.

    Rank 0 goes first, and service is never interrupted.
    """

    firsts: np.ndarray
    station: np.ndarray
    rank: np.ndarray
    lead: np.ndarray
    work: np.ndarray
    patience: np.ndarray


def serve_visits(arrival: np.ndarray, visits: Visits, rosters: Sequence[Roster]) -> np.ndarray:
    """Each visit's wait: infinite for giving up, and NaN if it is never made. `arrival` is in order.

    Before its first period a station has that period's servers. After its last, the last shift stays on.
    """
    waits = np.full(len(visits.work), np.nan)
    if not len(arrival):
        return waits
    origin, levels = arrival[0], int(visits.rank.max()) + 1
    times, places, counts = _changes(rosters)
    wholes = (visits.firsts, visits.station, visits.rank, places, counts)
    firsts, station, rank, places, counts = (np.ascontiguousarray(column, np.int64) for column in wholes)
    lead, work, patience = (
        np.ascontiguousarray(c, float) for c in (visits.lead, visits.work, visits.patience)
    )
    changes = np.maximum(times - origin, 0.0), places, counts
    script = Script(arrival - origin, firsts, station, rank, lead, work, patience, waits, *changes)
    at_first = np.array([servers[0] for _, servers in rosters], float)
    stations = station_records(at_first, np.full(len(rosters), np.inf), np.zeros(len(rosters)))
    scale = float(work.mean()) or 1.0
    run = EventRun(
        stations, np.arange(levels), NO_LAWS, script, np.uint64(0), 2 * len(arrival) + FEWEST_SLOTS
    )
    tie = 1e-7 * scale + 8 * float(np.spacing(np.abs(arrival[[0, -1]]).max()))
    run.run(float(np.finfo(float).max), new_tally(len(rosters), levels, scale), tie)
    return waits


def priority_waits(
    arrival: np.ndarray, work: np.ndarray, roster: Roster, patience: np.ndarray | None, rank: np.ndarray
) -> np.ndarray:
    """As `transient.replay_waits`, for one line with priorities. A negative patience never joins it."""
    limits = np.full(len(arrival), np.inf) if patience is None else patience
    joins, waits = limits >= 0, np.zeros(len(arrival))
    none = np.zeros(int(joins.sum()))
    visits = Visits(np.arange(len(none) + 1), none, rank[joins], none, work[joins], limits[joins])
    waits[joins] = serve_visits(arrival[joins], visits, [roster])
    return waits


def _changes(rosters: Sequence[Roster]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """When, where and to how many the servers change, in order of time."""
    parts = []
    for place, (edges, servers) in enumerate(rosters):
        counts = np.r_[servers, servers[np.flatnonzero(servers)[-1]]]
        changed = np.flatnonzero(np.diff(counts)) + 1
        parts.append(np.c_[edges[changed], np.full(len(changed), place), counts[changed]])
    table = np.concatenate(parts)
    times, places, counts = table[np.argsort(table[:, 0], kind="stable")].T
    return times, places, counts
