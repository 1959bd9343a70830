"""An operation laid out as the records of the event simulator, as they are when a run begins."""

import math
import zlib
from collections import defaultdict
from typing import Any

import numpy as np

from queuecast.distributions.base import CELLS, Distribution
from queuecast.engines.simulation.alias import cached_table, exact_rows, table_mean
from queuecast.engines.simulation.events import records as rec
from queuecast.engines.simulation.events.record import Record
from queuecast.engines.simulation.events.records import NEVER, NONE, UNLIMITED, Balance, Use
from queuecast.engines.simulation.events.timescale import Timescale
from queuecast.model.arrivals import Booked, Modulated, Population, Renewal, Visits
from queuecast.model.operation import Operation
from queuecast.model.parts import ROUNDING, CustomerClass, Pool, Station
from queuecast.model.periods import Periods
from queuecast.model.timetable import Timetable, most_staff

_MOST_WATCHED = 8  # stations for which a class's gaps serve as a control variate
_RECORDS: dict[str, type[Record]] = {
    "stations": rec.StationState,
    "lines": rec.Line,
    "pools": rec.PoolState,
    "skills": rec.Skill,
    "servers": rec.Server,
    "sources": rec.Source,
    "phases": rec.Phase,
    "tasks": rec.Task,
    "routes": rec.Route,
    "watched": rec.Watched,
}


class Setup:
    """`arrays` are fields of a `Simulation`. The lists' heads run from `first_list` up to `end_list`.

    The simulation's time 0 is the start of the `periods`. Its pools are the operation's, with one for each
    copy of a station, and the held ones last; `origins` says which each is.
    """

    def __init__(self, operation: Operation, scale: Timescale, periods: Periods, first_list: int) -> None:
        self.operation, self.scale, self.periods = operation, scale, periods
        self.first_list = self.end_list = first_list
        self.origins: list[Pool] = []
        recorded = [come.visits for kind in operation.classes if isinstance(come := kind.arrivals, Booked)]
        self.priorities = 1 + int(max([*operation.ranks, *(each.rank.max() for each in recorded if each)]))
        self._held = [pool for pool in operation.pools if pool.held]
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._laws: dict[tuple[Distribution, float], int] = {}
        for place, station in enumerate(operation.stations):
            self._add_station(place, station)
        for pool in operation.pools:
            self._add_serving_pool(pool)
        self.first_held_pool = len(self.origins)
        for pool in self._held:
            self._add_pool(pool, Use.HELD, [(self._add_line(NONE, Station(pool.name)), 0)])
        self._link_lines_to_pools()
        for index, kind in enumerate(operation.classes):
            self._add_class(index, kind)
        self.arrays = self._arrays()

    def _arrays(self) -> dict[str, np.ndarray]:
        rows = self._rows
        shifts = np.concatenate([rec.ShiftChange.array([]), *rows["shifts"]], dtype=rec.ShiftChange.dtype)
        size = max((exact_rows(law) for law, _ in self._laws), default=CELLS)
        tables = np.zeros((len(self._laws), size, 3))
        for table, (law, unit) in zip(tables, self._laws, strict=True):
            table[:] = cached_table(law, size)
            table[:, 1:] = (self.scale.ticks if law.atoms and unit == 1 else self.scale.count)(
                table[:, 1:] * unit
            )
        joined = {"bookings": rec.BookedArrival, "recorded": rec.RecordedVisit, "starters": rec.Starter}
        return {
            **{name: record.array(rows[name]) for name, record in _RECORDS.items()},
            **{
                name: np.concatenate([kind.array([]), *rows[name]], dtype=kind.dtype)
                for name, kind in joined.items()
            },
            "shifts": shifts[np.argsort(shifts["time"], kind="stable")],
            "branches": np.array(rows["branches"], np.int64),
            "line_pools": np.array(rows["line_pools"], np.int64),
            "paces": np.array(rows["paces"], float),
            "tables": tables,
            "means": np.array([table_mean(table) for table in tables], float),
        }

    def _add(self, name: str, rows: list[Any], field: str) -> dict[str, int]:
        """Append rows to an array, and return their range as a record's fields."""
        self._rows[name] += rows
        return {f"first_{field}": len(self._rows[name]) - len(rows), f"end_{field}": len(self._rows[name])}

    def _law(self, law: Distribution | None, unit: float = 1.0) -> int:
        return NONE if law is None else self._laws.setdefault((law, unit), len(self._laws))

    def _new_lists(self, count: int) -> int:
        self.end_list += count
        return self.end_list - count

    def _add_line(self, place: int, station: Station) -> int:
        line = {
            "station": place,
            "capacity": station.capacity or UNLIMITED,
            "waiting_lists": self._new_lists(self.priorities),
            "serving_lists": self._new_lists(self.priorities) if station.preemptive else NONE,
            "least_batch": station.batch[0],
            "most_batch": station.batch[1],
        }
        return self._add("lines", [line], "line")["first_line"]

    def _add_station(self, place: int, station: Station) -> None:
        lines = [self._add_line(place, station) for _ in range(station.copies)]
        needed = [bit for bit, pool in enumerate(self._held) if {place, *station.parallel} & set(pool.held)]
        turns_away = station.capacity is not None and not station.holds_upstream
        state = {
            "first_line": lines[0],
            "copies": station.copies,
            "balance": Balance[station.balance.upper().replace("-", "_")],
            "needs": sum(1 << bit for bit in needed),
            "holds_upstream": station.holds_upstream,
            "order_matters": turns_away or station.preemptive or station.copies > 1,
            "blocked": self._new_lists(1),
        }
        self._rows["stations"].append(state | self._add("branches", list(station.parallel), "branch"))

    def _add_serving_pool(self, pool: Pool) -> None:
        if pool.held:
            return
        station = self.operation.stations[pool.stations[0]]
        several = Use.SEVERAL_AT_ONCE if pool.at_once > 1 else Use.ONE_AT_A_TIME
        for copy in range(station.copies):
            skills = [
                (self._rows["stations"][place]["first_line"] + copy, rank) for place, rank in pool.serves
            ]
            self._add_pool(pool, Use.PROCESSOR_SHARING if station.shared else several, skills)

    def _add_pool(self, pool: Pool, use: Use, skills: list[tuple[int, int]]) -> None:
        index, staff = len(self.origins), pool.servers
        breakdowns = self.operation.stations[pool.stations[0]].breakdowns if pool.own else None
        on_duty = int(staff.at(self.periods.start) if isinstance(staff, Timetable) else min(staff, UNLIMITED))
        one_record = use in (Use.PROCESSOR_SHARING, Use.HELD) or most_staff(staff) == math.inf
        first, count = len(self._rows["servers"]), 1 if one_record else int(most_staff(staff))
        self._rows["servers"] += [
            {
                "pool": index,
                "key": _key(f"{pool.name} {self.origins.count(pool)} {number}"),
                "next_idle": first + (number + 1) % count,
                "first_done": NONE,
                "timer": NONE,
            }
            for number in range(count)
        ]
        state = {
            "use": use,
            "row": len(self.operation.stations) + self.operation.pools.index(pool),
            "named": not pool.own,
            "on_duty": on_duty,
            "at_once": pool.at_once,
            "open": UNLIMITED if use == Use.PROCESSOR_SHARING else on_duty * pool.at_once,
            "first_server": first,
            "idle": first,
            "rest": self._law(pool.rest),
            "up": self._law(breakdowns.up if breakdowns else None),
            "down": self._law(breakdowns.down if breakdowns else None),
            "bit": 1 << self._held.index(pool) if pool.held else 0,
        }
        by_rank = [{"line": line, "rank": rank} for line, rank in sorted(skills, key=lambda skill: skill[1])]
        paces = [1 / factor for factor in pool.slowdown]
        self._rows["pools"].append(
            state | self._add("skills", by_rank, "skill") | self._add("paces", paces, "pace")
        )
        self.origins.append(pool)
        if isinstance(staff, Timetable):
            times, counts = self._changes(staff)
            self._rows["shifts"].append(rec.ShiftChange.columns(time=times, pool=index, on_duty=counts))

    def _changes(self, timetable: Timetable) -> tuple[np.ndarray, np.ndarray]:
        """The times at which it takes a new value in one cycle of the operation, from 0, and those values."""
        cycle, start = self.scale.count([timetable.cycle, self.periods.start])
        times = self.scale.ticks(timetable.starts) - start
        if timetable.cycle < math.inf:
            rounds = round((self.operation.cycle or 0) / timetable.cycle)
            times = np.add.outer(cycle * np.arange(rounds), times % cycle).ravel()
        order = np.argsort(times, kind="stable")
        times, values = times[order], np.resize(timetable.values, len(times))[order]
        later = times > 0
        return np.r_[0, times[later]], np.r_[timetable.at(self.periods.start), values[later]]

    def _link_lines_to_pools(self) -> None:
        serving = defaultdict(list)
        for index, pool in enumerate(self._rows["pools"]):
            for skill in self._rows["skills"][pool["first_skill"] : pool["end_skill"]]:
                serving[skill["line"]].append(index)
        for index, line in enumerate(self._rows["lines"]):
            line |= self._add("line_pools", serving[index], "pool")

    def _add_class(self, index: int, kind: CustomerClass) -> None:
        operation, traffic = self.operation, self.operation.traffic
        for place, shares in enumerate([*kind.routes, kind.entry]):
            cumulative = np.where(shares.cumsum() > 1 - ROUNDING, 1.0, shares.cumsum())
            routes = [{"station": to, "cumulative_share": cumulative[to]} for to in np.flatnonzero(shares)]
            met = place < len(shares) and traffic.reached[index, place]
            service, patience = (
                self._law(laws[place] if met else None) for laws in (kind.services, kind.patience)
            )
            self._rows["tasks"].append(
                {"service": service, "patience": patience} | self._add("routes", routes, "route")
            )
        brought = traffic.visits[index] * traffic.mean_services[index]
        busiest = np.argsort(
            -(brought > 0).astype(int) * (1 + traffic.offered / np.maximum(traffic.servers, ROUNDING))
        )
        watched = [
            {"station": place, "work": brought[place]} for place in busiest[:_MOST_WATCHED] if brought[place]
        ]
        source = dict.fromkeys(("gap", "away", "batch_size", "early", "late"), NONE) | {
            "key": _key(kind.name),
            "row": len(operation.stations) + len(operation.pools) + index,
            "priority": operation.ranks[index],
            "timeout": self._law(kind.timeout),
            "retry_after": self._law(kind.retry.after if kind.retry else None),
            "retry_share": kind.retry.share if kind.retry else 0.0,
            "most_retries": int(min(kind.retry.most, UNLIMITED)) if kind.retry else 0,
        }
        self._rows["sources"].append(source | self._add("watched", watched, "watched") | self._arrivals(kind))
        places = self.periods.starters(traffic, index)
        away = kind.arrivals.size - len(places) if isinstance(kind.arrivals, Population) else 0
        self._rows["starters"].append(rec.Starter.columns(class_=index, station=np.r_[places, [NONE] * away]))

    def _arrivals(self, kind: CustomerClass) -> dict[str, Any]:
        """The fields of the class's source."""
        match kind.arrivals:
            case Population(away=away):
                return {"away": self._law(away)}
            case Modulated(gaps, rates, stays):
                phases = [
                    {"pace": rate * gaps.mean, "law": self._law(stay)}
                    for rate, stay in zip(rates, stays, strict=True)
                ]
                return {"gap": self._law(gaps)} | self._add("phases", phases, "phase")
            case Renewal(gaps, timetable, batch_size):
                phases = []
                if timetable is not None:
                    times, values = self._changes(timetable)
                    lengths = np.diff(times, append=self.scale.count(self.operation.cycle or math.inf))
                    phases = [
                        {"pace": rate * gaps.mean, "length": length, "law": NONE}
                        for rate, length in zip(values, lengths, strict=True)
                    ]
                laws = {"gap": self._law(gaps), "batch_size": self._law(batch_size, self.scale.quantum)}
                return laws | self._add("phases", phases, "phase")
            case booked:
                return self._bookings(booked)

    def _bookings(self, booked: Booked) -> dict[str, Any]:
        times, first = self.scale.ticks(booked.times), sum(map(len, self._rows["bookings"]))
        start = self.scale.count(self.periods.start % booked.length) if booked.on_clock else 0
        ends = NEVER if booked.session_ends is None else self.scale.count(booked.session_ends)
        recorded = NONE if booked.visits is None else self._add_recorded(booked.visits)
        self._rows["bookings"].append(
            rec.BookedArrival.columns(time=times, session_end=ends, recorded=recorded)
        )
        return {
            "first_booking": first,
            "end_booking": first + len(times),
            "booking": first + np.searchsorted(times, start),
            "round_start": -start,
            "round_length": self.scale.count(booked.length),
            "no_show": booked.no_show,
            "early": self._law(booked.early),
            "late": self._law(booked.late),
            "notice": self.scale.count(
                min(booked.early.cells()[0].max(), booked.length) if booked.early else 0
            ),
        }

    def _add_recorded(self, visits: Visits) -> np.ndarray:
        """The place of each customer's first visit."""
        earlier = sum(map(len, self._rows["recorded"]))  # those of other classes
        travel, work, patience = map(self.scale.ticks, (visits.lead, visits.work, visits.patience))
        given = rec.RecordedVisit.columns(
            station=visits.station, priority=visits.rank, travel=travel, work=work, patience=patience
        )
        self._rows["recorded"].append(
            np.insert(given, visits.firsts[1:], rec.RecordedVisit.array([{"station": NONE}]))
        )
        return earlier + visits.firsts[:-1] + np.arange(len(visits.firsts) - 1)


def _key(name: str) -> int:
    """Draws follow from names, so that adding a class or a pool leaves those of the others as they were."""
    return zlib.crc32(name.encode()) << 32
