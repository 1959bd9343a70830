"""What any model of a log must do to predict given arrivals, and the plainest one that does: a calendar."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from queuecast.learning.logs.traffic import LogTraffic
from queuecast.learning.weekdays import weekday_of
from queuecast.reading.logs.arrivals import Arrivals

CUSTOMERS = 2_000_000  # simulated for the means of given arrivals
_FEWEST_RUNS, _MOST_RUNS = 2, 300
_FEWEST_IN_A_CELL = 20  # customers; a cell of the calendar with fewer gives way to a coarser one


@dataclass(frozen=True, eq=False)
class Expected:
    """For each arrival. `mean_wait` runs to service or giving up, and `mean_time` to leaving."""

    mean_wait: np.ndarray
    mean_wait_served: np.ndarray
    mean_time: np.ndarray
    p_abandon: np.ndarray


@dataclass(frozen=True, eq=False)
class Visits:
    """One simulated run: an entry for each customer, or for each step of a case, on the arrivals' clock.

    `customer` indexes the arrivals. For one who is `gone`, `start` and `end` are both the time of giving up.
    `station` and `agent` hold names.
    """

    customer: np.ndarray
    arrival: np.ndarray
    start: np.ndarray
    end: np.ndarray
    gone: np.ndarray
    station: np.ndarray | None = None
    agent: np.ndarray | None = None


class Predictor(Protocol):
    def expect(self, arrivals: Arrivals, rng: np.random.Generator) -> Expected: ...

    def run(self, arrivals: Arrivals, rng: np.random.Generator) -> Visits: ...


def averaged(predictor: Predictor, arrivals: Arrivals, rng: np.random.Generator, customers: int) -> Expected:
    """Means over runs of a line with about so many customers in all."""
    runs = int(np.clip(customers // len(arrivals.time), _FEWEST_RUNS, _MOST_RUNS))
    wait, wait_served, stay, served = np.zeros((4, len(arrivals.time)))
    for _ in range(runs):
        visits = predictor.run(arrivals, rng)
        wait += visits.start - visits.arrival
        wait_served += (visits.start - visits.arrival) * ~visits.gone
        stay += visits.end - visits.arrival
        served += ~visits.gone
    if_served = np.where(served > 0, wait_served / np.maximum(served, 1), wait / runs)
    return Expected(wait / runs, if_served, stay / runs, 1 - served / runs)


def arrivals_of(traffic: LogTraffic) -> Arrivals:
    """The log's own. In the hour that the clocks repeat, time stands still, so the order is kept."""
    return Arrivals(np.maximum.accumulate(traffic.local(traffic.arrival)), traffic.kind)


def stays_of(traffic: LogTraffic) -> np.ndarray:
    """Each customer's time from arriving to leaving, or NaN if it is not on record."""
    after_waiting = np.nan_to_num(traffic.service) + (0 if traffic.transit is None else traffic.transit)
    return np.where(traffic.finished, traffic.wait + after_waiting, np.nan)


@dataclass(frozen=True, eq=False)
class Calendar:
    """Each arrival fares as the log's customers did in the same class, weekday and hour."""

    traffic: LogTraffic

    def expect(self, arrivals: Arrivals, rng: np.random.Generator) -> Expected:
        traffic = self.traffic
        waits = np.where(traffic.finished, traffic.wait, np.nan)
        gone = np.where(traffic.finished, traffic.gone, np.nan)
        waits = waits if traffic.waits_from else np.full(len(waits), np.nan)
        stays = stays_of(traffic) if traffic.stays_known else np.full(len(waits), np.nan)
        figures = waits, np.where(traffic.gone, np.nan, waits), stays, gone
        return Expected(*(self.means(values, arrivals) for values in figures))

    def run(self, arrivals: Arrivals, rng: np.random.Generator) -> Visits:
        traffic, known = self.traffic, np.flatnonzero(self.traffic.finished)
        like = rng.choice(known, len(arrivals.time))
        for own, given, size in self._cells(arrivals):
            counts, in_order = np.bincount(own[known], minlength=size), known[np.argsort(own[known])]
            filled = counts[given] >= _FEWEST_IN_A_CELL
            like[filled] = in_order[
                (counts.cumsum() - counts)[given[filled]] + rng.integers(counts[given[filled]])
            ]
        time = arrivals.time
        start, end = time + traffic.wait[like], time + stays_of(traffic)[like]
        return Visits(np.arange(len(time)), time, start, end, traffic.gone[like])

    def means(self, values: np.ndarray, arrivals: Arrivals) -> np.ndarray:
        """Of the log's `values` in each arrival's cell, without those that are NaN."""
        known = ~np.isnan(values)
        means = np.full(len(arrivals.time), values[known].mean() if known.any() else np.nan)
        for own, given, size in self._cells(arrivals):
            counts, sums = (
                np.bincount(own[known], weights, size)[given] for weights in (None, values[known])
            )
            means = np.where(counts >= _FEWEST_IN_A_CELL, sums / np.maximum(counts, 1), means)
        return means

    def _cells(self, arrivals: Arrivals) -> list[tuple[np.ndarray, np.ndarray, int]]:
        """For ever finer divisions: the log's cells, the arrivals' cells, and their number."""
        traffic, both = self.traffic, (arrivals_of(self.traffic), arrivals)
        own, given = (np.zeros(len(each.time), int) for each in both)
        divisions, cells, size = [], [], 1
        if traffic.kind is not None and arrivals.kind is not None:
            divisions.append(([traffic.kind, arrivals.kind], traffic.classes))
        if (day := traffic.day) is not None:
            divisions.append(([(each.time % day * 24 // day).astype(int) for each in both], 24))
            if traffic.dated:
                divisions.append(([weekday_of(each.time // day).astype(int) for each in both], 7))
        for (own_part, given_part), parts in divisions:
            own, given, size = own * parts + own_part, given * parts + given_part, size * parts
            cells.append((own, given, size))
        return cells
