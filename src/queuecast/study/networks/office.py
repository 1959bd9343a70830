"""Simulated offices with shifts, shared people and outside delays, by SimPy, which shares no code with us."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import simpy

Hours = tuple[tuple[float, float], ...]  # from Monday to Friday
Process = Generator[Any, Any, None]

_MONDAY = pd.Timestamp("2025-01-06")
_OFFICE: Hours = ((9, 17),)
_WITH_LUNCH: Hours = ((8, 12), (13, 17))
_EARLY: Hours = ((7, 14.5),)
_LATE: Hours = ((12, 19.5),)
# The mean work in hours, and its coefficient of variation.
_WORK = {
    "register": (0.2, 0.5),
    "assess": (0.6, 0.8),
    "verify": (0.3, 0.6),
    "approve": (0.25, 1.0),
    "pay": (0.15, 0.4),
}
_REWORK, _APPROVED = 0.15, 0.8
_VISITS = {"register": 1, "approve": _APPROVED, "pay": _APPROVED} | dict.fromkeys(
    ("assess", "verify"), 1 / (1 - _REWORK)
)
_CLERK, _ANALYST = ("register", "verify", "pay"), ("assess", "approve")
_TEAMS = [(_CLERK, _OFFICE)] * 3 + [(_ANALYST, _WITH_LUNCH)] * 4
_SHIFTS = [(tuple(_WORK), hours) for hours in (_EARLY, _EARLY, _EARLY, _LATE, _LATE, _OFFICE)]
_MIXED = [(_CLERK, _EARLY), (_CLERK, _LATE), (tuple(_WORK), _WITH_LUNCH), *[(_ANALYST, _OFFICE)] * 2]


@dataclass(frozen=True)
class Office:
    """Each of the `people` has skills and hours. `load` is all the work over all their hours.

    Before a case is assessed or paid it is away for a `delay` of so many hours on average. Cases come in the
    `arrivals` hours of weekdays, or else round the clock. `parallel` has them assessed and verified at once.
    With `put_down`, work stops at closing, and goes on at the next opening.
    """

    people: Sequence[tuple[tuple[str, ...], Hours]]
    load: float
    delay: float
    arrivals: Hours | None = _OFFICE
    parallel: bool = False
    put_down: bool = False

    @property
    def weekly_cases(self) -> float:
        hours = 5 * sum(end - start for _, own in self.people for start, end in own)
        return self.load * hours / sum(_VISITS[name] * mean for name, (mean, _) in _WORK.items())


OFFICES = {
    "Two teams, light": Office(_TEAMS, 0.55, 20),
    "Two teams, busy": Office(_TEAMS, 0.8, 20),
    "Two teams, no delays": Office(_TEAMS, 0.75, 0),
    "Shifts, arrivals at any hour": Office(_SHIFTS, 0.8, 6, arrivals=None),
    "Mixed skills": Office(_MIXED, 0.72, 40),
    "Parallel steps": Office(_TEAMS, 0.78, 10, parallel=True),
    "Work put down at closing": Office(_SHIFTS, 0.78, 10, put_down=True),
}


def _until_open(hours: Hours, now: float) -> tuple[float, float]:
    """The time until the next stretch of hours, which is 0 within one, and that stretch's end."""
    days = (day for day in range(int(now // 24), int(now // 24) + 4) if day % 7 < 5)
    start, end = next(
        (24 * day + a, 24 * day + b) for day in days for a, b in hours if 24 * day + b > now + 1e-9
    )
    return max(start - now, 0), end


def office_log(office: Office, weeks: int, rng: np.random.Generator, demand: float = 1.0) -> pd.DataFrame:
    """A row for each step of the cases of so many weeks, whose number is fixed and whose times are random."""
    clock, rows = simpy.Environment(), []
    tray = simpy.FilterStore(clock)

    def person(name: str, skills: tuple[str, ...], hours: Hours) -> Process:
        while True:
            closed, closing = _until_open(hours, clock.now)
            yield clock.timeout(closed)
            leaving = clock.timeout(closing - clock.now)
            while clock.now < closing - 1e-9:
                with tray.get(lambda task: task[1] in skills) as taken:
                    yield taken | leaving
                if not taken.triggered:
                    break
                task: Any = taken.value
                (case, activity, done), start = task, clock.now
                mean, variation = _WORK[activity]
                work = rng.gamma(variation**-2, mean * variation**2)
                while (
                    office.put_down
                    and work > (stretch := _until_open(hours, clock.now))[1] - clock.now - stretch[0]
                ):
                    work -= stretch[1] - clock.now - stretch[0]
                    yield clock.timeout(stretch[1] - clock.now)
                yield clock.timeout(work + (_until_open(hours, clock.now)[0] if office.put_down else 0))
                rows.append((case, activity, name, start, clock.now))
                done.succeed()

    def step(case: int, activity: str) -> simpy.Event:
        tray.put((case, activity, done := clock.event()))
        return done

    def stay(case: int, arrival: float) -> Process:
        yield clock.timeout(arrival)
        yield step(case, "register")
        again = True
        while again:
            yield clock.timeout(rng.exponential(office.delay))
            assessed = step(case, "assess")
            if not office.parallel:
                yield assessed
            yield assessed & step(case, "verify")
            again = rng.random() < _REWORK
        if rng.random() < _APPROVED:
            yield step(case, "approve")
            yield clock.timeout(rng.uniform(0, office.delay))
            yield step(case, "pay")

    count = round(office.weekly_cases * weeks * demand)
    times = rng.uniform(0, 168, count)
    if office.arrivals:
        times = 24 * rng.integers(5, size=count) + rng.uniform(*office.arrivals[0], count)
    for number, (skills, hours) in enumerate(office.people, 1):
        clock.process(person(f"person {number}", skills, hours))
    arrivals = np.sort(times + 168 * rng.integers(weeks, size=count)).tolist()
    clock.run(clock.all_of([clock.process(stay(*pair)) for pair in enumerate(arrivals)]))
    log = pd.DataFrame(rows, columns=["case_id", "activity", "resource", "start_time", "end_time"])
    stamps = {name: _MONDAY + pd.to_timedelta((3600 * log[name]).round(), "s") for name in log.columns[3:]}
    return log.assign(**stamps)


def cycle_hours(log: pd.DataFrame) -> pd.Series:
    """By case, from its first start to its last end."""
    start, end = (
        pd.to_datetime(log[name], format="ISO8601").groupby(log["case_id"])
        for name in ("start_time", "end_time")
    )
    return (end.max() - start.min()) / pd.Timedelta(hours=1)
