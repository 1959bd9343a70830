"""An operation's figures from the batches of a run, corrected by control variates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, TypeVar

import numpy as np

from queuecast.engines.simulation.estimates import Batches, log_interval
from queuecast.engines.simulation.events.stream import Stream
from queuecast.engines.simulation.events.tallies import OCTAVES
from queuecast.engines.simulation.kernel import wait_edges
from queuecast.engines.simulation.runs import BATCHES
from queuecast.model.arrivals import Arrivals, Booked
from queuecast.model.timetable import Timetable
from queuecast.results.histogram import Histogram
from queuecast.results.network import Flow, NetworkResult, Stay, Visit

_CONTROLS = ("gap_control", "crowded_gap_control", "work_control", "crowded_work_control")
_UNSEEN_WAITS = 3  # a run in which nobody waited may have missed so many waits of a whole service
_NO_WAITS = Histogram(np.zeros(1), np.array([[1.0], [0.0]]))
Part = TypeVar("Part", Visit, Stay)


class _Ratios:
    """Ratios of the batches' sums in some rows and periods, with each batch's deviation from them."""

    def __init__(self, sums: np.ndarray, length: float, controlled: Batches | None) -> None:
        """`sums` is by batch, period and row, and `length` is a batch's time in those periods."""
        names = sums.dtype.names or ()
        totals = np.ascontiguousarray(sums).view(float).reshape(len(sums), -1, len(names)).sum(axis=1)
        self.sums = dict(zip(names, totals.T, strict=True)) | {"time": np.full(len(sums), length)}
        self.sums["served"] = (
            self.sums["ended"] - self.sums["gave_up"] - self.sums["timed_out"] - self.sums["turned_away"]
        )
        self.deviations: dict[str, np.ndarray] = {}
        self._controlled = controlled

    def of(self, amounts: str, bases: str, keep: str = "", scale: float = 1.0) -> float:
        """The ratio of some sums to others, each given by their names, or NaN if the bases are all 0.

        Its deviations are kept under the name `keep`.
        """
        above, below = (sum(self.sums[name] for name in names.split()) for names in (amounts, bases))
        value, deviations = self._ratio(np.asarray(above) * scale, np.asarray(below))
        self.deviations |= {keep: deviations} if keep else {}
        return value

    def share(self, amounts: str, bases: str, keep: str = "") -> float:
        """The same, but 0 without any base."""
        return min(float(np.nan_to_num(self.of(amounts, bases, keep))), 1.0)

    def _ratio(self, amounts: np.ndarray, bases: np.ndarray) -> tuple[float, np.ndarray]:
        if not bases.any():
            return math.nan, np.full(len(bases), math.nan)
        if self._controlled is not None and self._controlled.weights @ bases > 0:
            value, deviations = self._controlled.ratio(amounts, bases)
            if value >= 0:
                return float(value), deviations
        value, freedom = amounts.sum() / bases.sum(), len(bases) - 1
        widening = math.sqrt(1 + 1 / freedom) * (1 + 1.3 / freedom)  # about Student's t over the normal law
        return float(value), (amounts - value * bases) / bases.sum() * widening


class Measured:
    """All that the streams of a run have counted in a `duration`.

    `unseen` is the share of each station's wait that the run may have missed. `reported` counts the periods,
    but for the one after a horizon.
    """

    def __init__(self, streams: Sequence[Stream], duration: float, unseen: np.ndarray) -> None:
        setup = streams[0].setup
        self.operation, self.periods, self._quantum = setup.operation, setup.periods, setup.scale.quantum
        self.duration, self.unseen, self.reported = duration, unseen, len(setup.periods.labels) or 1
        self.sums = np.concatenate([stream.sums for stream in streams])
        self._streams = [stream.sim for stream in streams]
        self._clock = streams[0].sim.clock.copy()
        served = np.sum([stream.sim.tasks["served"] for stream in streams], axis=0)
        self._served = served.reshape(len(self.operation.classes), -1)[:, :-1]
        self._edges = (
            np.r_[0.0, self.periods.ends[: self.reported]] if self.periods.labels else np.arange(2.0)
        )
        self._controlled = cache(self._controls_of)

    def result(self) -> NetworkResult:
        operation, first_pool = self.operation, len(self.operation.stations)
        stations = {
            station.name: self._with_periods(partial(self._visit, place, place, np.flatnonzero(serving)))
            for place, (station, serving) in enumerate(
                zip(operation.stations, operation.traffic.serving.T, strict=True)
            )
        }
        pools = {
            pool.name: self._with_periods(
                partial(self._visit, first_pool + index, pool.stations[0], np.array([index]))
            )
            for index, pool in enumerate(operation.pools)
            if not pool.own
        }
        waiting = self._served * np.nan_to_num([visit.mean_wait for visit in stations.values()])
        classes = np.arange(len(operation.classes))
        stays = [
            self._with_periods(partial(self._stay, kinds, waiting[kinds].sum(axis=0)))
            for kinds in [classes, *classes[:, None]]
        ]
        rates = np.array([stay.arrival_rate for stay in stays[1:]])
        return NetworkResult(
            **vars(stays[0]),
            stations=stations,
            pools=pools,
            customers={kind.name: stay for kind, stay in zip(operation.classes, stays[1:], strict=True)},
            flows=[
                Flow(*flow) for flow in operation.traffic.flows_between(rates, self._served / self.duration)
            ],
            method="simulate",
            warnings=operation.warnings(),
            unit=operation.unit,
        )

    def _with_periods(self, part: Callable[..., Part]) -> Part:
        by_period = cache(
            lambda: {label: part(slice(i, i + 1)) for i, label in enumerate(self.periods.labels)}
        )
        return part(slice(0, self.reported), _periods=by_period)

    def _controls_of(self, station: int) -> Batches | None:
        if len(self.sums) != BATCHES:
            return None
        own = self.sums[:, :, station]
        return Batches(np.array([own[name].sum(axis=1) for name in _CONTROLS]).T, own["ended"].sum())

    def _ratios(self, rows: np.ndarray, periods: slice, station: int) -> _Ratios:
        """With the control variates of a station, unless for a single period among several."""
        share = (self._edges[periods.stop] - self._edges[periods.start]) / self._edges[-1]
        whole = periods.stop - periods.start == self.reported
        length = share * self.duration / len(self.sums)
        return _Ratios(
            self.sums[:, periods][:, :, rows], length, self._controlled(station) if whole else None
        )

    def _waiting(self, ratios: _Ratios, unseen: float, comes: bool) -> dict[str, Any]:
        """The figures that visits and stays share. Nobody waits where nobody can come."""
        wait = ratios.of("waited", "ended", "mean_wait", self._quantum) if comes else 0.0
        error = float(np.linalg.norm(ratios.deviations["mean_wait"])) if comes else 0.0
        return {
            "mean_wait": wait,
            "mean_wait_interval": (wait, wait) if math.isnan(wait) else log_interval(wait, error, unseen),
            "arrival_rate": ratios.of("arrived", "time"),
            "_deviations": ratios.deviations,
        }

    def _visit(self, row: int, station: int, pools: np.ndarray, periods: slice, **more: Any) -> Visit:
        """For the row of a station or a pool, whose servers are those `pools`."""
        operation, first_pool = self.operation, len(self.operation.stations)
        own, theirs = (self._ratios(rows, periods, station) for rows in (np.array([row]), first_pool + pools))
        places = operation.pools[pools[0]].stations if row >= first_pool else [row]
        comes = bool(operation.traffic.reached[:, list(places)].any())
        figures = self._waiting(own, self.unseen[station], comes)
        on_duty = np.array([self._on_duty(pool, periods) for pool in pools])
        servers = on_duty.sum() if len(pools) else math.inf
        seats = on_duty @ [operation.pools[pool].at_once for pool in pools] if len(pools) else math.inf
        busy = theirs.of("area", "time", scale=self._quantum) if len(pools) else 0.0
        rate, visits = own.of("ended", "time"), own.sums["ended"].sum()
        if not figures["mean_wait"] and servers < math.inf and visits:
            figures["mean_wait_interval"] = 0.0, _UNSEEN_WAITS * busy / rate / visits
        if row >= first_pool:
            figures["arrival_rate"] = rate
        return Visit(
            **figures | more,
            p_abandon=own.share("gave_up timed_out turned_away", "ended", "p_abandon"),
            p_block=own.share("refused", "arrived", "p_block"),
            p_wait=own.share("delayed", "ended"),
            mean=own.of("area", "time", "mean", self._quantum),
            mean_line=own.of("waited", "time", scale=self._quantum),
            mean_blocked=theirs.of("blocked", "time", scale=self._quantum) if len(pools) else 0.0,
            mean_down=theirs.of("repaired", "time", scale=self._quantum) if len(pools) else 0.0,
            utilisation=min(float(busy / seats), 1.0) if seats else float(busy > 0),
            throughput=own.of("served", "time", "throughput"),
            servers=int(servers) if float(servers).is_integer() else float(servers),
            _waits=cache(lambda: self._histogram([row], periods) if comes else _NO_WAITS),
            _held=any(operation.pools[pool].held for pool in pools),
            _pooled=not all(operation.pools[pool].own for pool in pools),
        )

    def _on_duty(self, pool: int, periods: slice) -> float:
        staff, copies = self.operation.pools[pool].servers, self.operation.traffic.copies[pool]
        if not isinstance(staff, Timetable):
            return copies * staff
        span = self.periods.start + self._edges[[periods.start, periods.stop]]
        return round(float(copies * np.ptp(staff.integral(span)) / np.ptp(span)), 9)

    def _stay(self, classes: np.ndarray, waiting: np.ndarray, periods: slice, **more: Any) -> Stay:
        """For some classes, with the control variates of the station at which their `waiting` is the most."""
        rows = len(self.operation.stations) + len(self.operation.pools) + classes
        own = self._ratios(rows, periods, int(waiting.argmax()))
        sessions = sum(self._sessions(self.operation.classes[kind].arrivals) for kind in classes)
        own.sums["sessions"] = np.full(len(self.sums), sessions * self.duration / len(self.sums))
        return Stay(
            **self._waiting(own, waiting @ self.unseen / max(waiting.sum(), 1e-300), True) | more,
            p_abandon=own.share("gave_up timed_out", "ended", "p_abandon"),
            p_timeout=own.share("timed_out", "ended"),
            p_block=own.share("refused turned_away", "refused ended", "p_block"),
            p_retry=own.share("retried", "arrived"),
            mean=own.of("area", "time", "mean", self._quantum),
            throughput=own.of("served", "time", "throughput"),
            mean_time=own.of("stayed", "ended", "mean_time", self._quantum),
            overtime=own.of("overtime", "sessions", "overtime", self._quantum) if sessions else None,
            p_overtime=own.share("overruns", "sessions") if sessions else None,
            _waits=cache(lambda: self._histogram(rows, periods)),
            _times=cache(lambda: self._histogram(rows + len(self.operation.classes), periods)),
        )

    def _sessions(self, arrivals: Arrivals) -> float:
        """The sessions of appointments in a unit of the run's time."""
        if not isinstance(arrivals, Booked) or arrivals.session_ends is None:
            return 0.0
        span = self.periods.horizon or arrivals.length
        rounds = (
            arrivals.length * np.arange(span // arrivals.length + 2)[:, None]
            - self.periods.start % arrivals.length
        )
        booked = (rounds + arrivals.times >= 0) & (rounds + arrivals.times < span)
        return len(np.unique((rounds + arrivals.session_ends)[booked])) / span

    def _histogram(self, rows: Sequence[int] | np.ndarray, periods: slice) -> Histogram:
        clock = self._clock
        firsts = (clock["rows"] + clock["classes"]) * np.arange(periods.start, periods.stop)
        chosen = 2 * np.add.outer(firsts, rows).reshape(-1, 1) + [0, 1]
        edges = wait_edges(OCTAVES, clock["bin_fineness"]) / clock["bin_scale"]
        extents = np.concatenate([sim.extents[chosen.ravel()] for sim in self._streams])
        if (met := extents[extents["most"] > 0]).size:
            edges[1:] = np.clip(edges[1:], met["least"].min(), met["most"].max())
        counts = np.array(
            [sim.counts.reshape(-1, clock["bins"])[chosen].sum(axis=0) for sim in self._streams]
        )
        atoms = [each[np.isin(each["histogram"], chosen)] for each in self._atoms]

        def histogram(counts: np.ndarray, atoms: np.ndarray) -> Histogram:
            by_fate = np.eye(2)[:, atoms["histogram"] % 2] * atoms["count"]
            return Histogram.of(edges * self._quantum, counts, atoms["time"] * self._quantum, by_fate)

        whole = histogram(counts.sum(axis=0), np.concatenate(atoms))
        return replace(whole, streams=lambda: list(map(histogram, counts, atoms)))

    @cached_property
    def _atoms(self) -> list[np.ndarray]:
        return [sim.atoms[sim.atoms["count"] > 0] for sim in self._streams]
