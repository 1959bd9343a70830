"""Customers, whether a model's or a log's own, and the waits that they have with given servers."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from queuecast.engines.simulation.events.replay import priority_waits
from queuecast.engines.simulation.transient.forecast import replay_waits
from queuecast.learning.logs.periods import ratio

LOST = -1.0  # the patience of one who gives up during the delay, and so never reaches the queue


@dataclass(frozen=True, eq=False)
class WaitSample:
    """Each customer's time until service or giving up, the period of arrival, and any class.

    `service` is how long each is served, or would have been.
    """

    wait: np.ndarray
    gone: np.ndarray
    period: np.ndarray
    kind: np.ndarray | None = None
    service: np.ndarray | None = None

    @classmethod
    def joined(cls, parts: list["WaitSample"]) -> "WaitSample":
        columns: dict[str, Any] = {
            name: [getattr(part, name) for part in parts] for name in parts[0]._present
        }
        return cls(**{name: np.concatenate(values) for name, values in columns.items()})

    def __getitem__(self, rows: np.ndarray | slice) -> "WaitSample":
        return WaitSample(**{name: getattr(self, name)[rows] for name in self._present})

    @property
    def _present(self) -> list[str]:
        return [field.name for field in fields(self) if getattr(self, field.name) is not None]

    @property
    def time_served(self) -> np.ndarray:
        assert self.service is not None
        return np.asarray(self.service * ~self.gone)

    def done_within(self, time: float) -> np.ndarray:
        return np.asarray((self.wait + self.time_served <= time) & ~self.gone)

    def p_done_within(self, time: float) -> float:
        return float(self.done_within(time).mean())

    def of_class(self, number: int) -> "WaitSample":
        assert self.kind is not None
        return self[self.kind == number]

    @cached_property
    def mean_wait(self) -> float:
        return float(self.wait.mean())

    @cached_property
    def p_abandon(self) -> float:
        return float(self.gone.mean())

    def p_wait_over(self, time: float) -> float:
        return float(np.mean(self.wait > time))

    def service_level(self, time: float) -> float:
        return float(np.mean((self.wait <= time) & ~self.gone))

    def quantile(self, level: float) -> float:
        return float(np.quantile(self.wait, level))

    def by(self, group_of_period: np.ndarray, groups: int) -> "GroupedWaits":
        """Periods in group −1 are left out."""
        return GroupedWaits(self, group_of_period[self.period] + 1, groups + 1)


@dataclass(frozen=True, eq=False)
class GroupedWaits:
    """The figures of `WaitSample` as arrays with an entry for each group, which is NaN if nobody is in it."""

    _waits: WaitSample
    _bins: np.ndarray  # the first is for those in no group
    _count: int

    @cached_property
    def arrivals(self) -> np.ndarray:
        return np.bincount(self._bins, minlength=self._count)[1:]

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return ratio(np.bincount(self._bins, values, self._count)[1:], self.arrivals)

    @property
    def mean_wait(self) -> np.ndarray:
        return self._mean(self._waits.wait)

    @property
    def p_abandon(self) -> np.ndarray:
        return self._mean(self._waits.gone)

    def p_wait_over(self, time: float) -> np.ndarray:
        return self._mean(self._waits.wait > time)

    def service_level(self, time: float) -> np.ndarray:
        return self._mean((self._waits.wait <= time) & ~self._waits.gone)

    def p_done_within(self, time: float) -> np.ndarray:
        return self._mean(self._waits.done_within(time))


@dataclass(frozen=True, eq=False)
class LineCustomers:
    """Each arrives in a `period`, passes a `delay`, and then queues for at most `patience`.

    `edges` are those of the periods. Several runs may lie one after another, each followed by a pause in
    which its queue empties; `edges` then has those of all runs. If there are classes, each customer is of a
    `kind`, and each kind has one of the `ranks`.
    """

    arrival: np.ndarray
    service: np.ndarray
    patience: np.ndarray | None
    delay: np.ndarray | None
    period: np.ndarray
    edges: np.ndarray
    kind: np.ndarray | None = None
    ranks: np.ndarray | None = None

    @cached_property
    def _in_line(self) -> tuple[np.ndarray | None, np.ndarray, np.ndarray, np.ndarray | None]:
        """The order of reaching the queue, and in that order the times, services and patience."""
        if self.delay is None:
            return None, self.arrival, self.service, self.patience
        ready = self.arrival + self.delay
        order = np.argsort(ready, kind="stable")
        patience = None if self.patience is None else self.patience[order]
        return order, ready[order], self.service[order], patience

    def served_by(self, servers: np.ndarray | int) -> WaitSample:
        """The waits with so many servers, or with so many in each period."""
        order, ready, service, patience = self._in_line
        if np.ptp(servers) == 0:
            edges, roster = self.edges[[0, -1]], np.array([np.max(servers)])
        else:
            last_shift = np.asarray(servers)[np.flatnonzero(servers)[-1]]
            one_run = np.r_[servers, last_shift]  # who stay for the pause after the run
            edges, roster = self.edges, np.resize(one_run, len(self.edges) - 1)
        if self.ranks is not None and self.ranks.any():
            rank = self.ranks[self.kind] if order is None else self.ranks[self.kind][order]
            offered = priority_waits(ready, service, (edges, roster), patience, rank)
        else:
            offered = replay_waits(ready, service, edges, roster, patience)
        if order is not None:
            offered[order] = offered.copy()
        return self._after(offered)

    def served_at_once(self) -> WaitSample:
        """The waits that no number of servers removes."""
        return self._after(np.zeros(len(self.arrival)))

    def _after(self, offered: np.ndarray) -> WaitSample:
        """The waits that result if each customer would be served after `offered` in the queue."""
        wait, gone = offered, np.zeros(len(offered), bool)
        if self.patience is not None:
            wait, gone = np.clip(self.patience, 0, offered), offered > self.patience
        return WaitSample(
            wait if self.delay is None else wait + self.delay, gone, self.period, self.kind, self.service
        )

    def __getitem__(self, rows: np.ndarray | slice) -> "LineCustomers":
        present = (name for name in _COLUMNS if getattr(self, name) is not None)
        return replace(self, **{name: getattr(self, name)[rows] for name in present})

    def joined_by(self, others: "LineCustomers") -> "LineCustomers":
        """Both together, in order of arrival. The `others` have no patience or delay that these lack."""
        columns: dict[str, Any] = {}
        for name in _COLUMNS:
            own, added = getattr(self, name), getattr(others, name)
            unlimited = np.full(len(others.arrival), np.inf)
            columns[name] = None if own is None else np.r_[own, unlimited if added is None else added]
        both = replace(self, **columns)
        return both[np.argsort(both.arrival, kind="stable")]


_COLUMNS = ("arrival", "service", "patience", "delay", "period", "kind")
