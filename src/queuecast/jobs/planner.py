"""From a report to a plan: the one entry to this package."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from queuecast.errors import QueuecastError, positive, random_generator, whole
from queuecast.files import PathLike
from queuecast.jobs.queues import queue_parts, split_targets
from queuecast.jobs.volumes import forecast_table
from queuecast.learning.history.volumes import AHEAD
from queuecast.model.schedule import MAX_BACKLOG
from queuecast.reading.operations.pool_file import Pools, read_pools
from queuecast.reading.schedules.dates import Dates
from queuecast.reading.schedules.file import read_schedule
from queuecast.reading.schedules.people import Person, read_people
from queuecast.reading.schedules.rows import Source, choose_rows, listed, open_rows
from queuecast.reading.schedules.table import MAX_HISTORY_BYTES, read_periods
from queuecast.reading.schedules.times import CLOCK_UNIT
from queuecast.reading.tables.times import DAY
from queuecast.reading.tables.writer import write_csv
from queuecast.reports.plans import tables
from queuecast.staffing.plans.forecasts import forecast_workload
from queuecast.staffing.plans.overtime import USUAL_PAY, read_booked
from queuecast.staffing.plans.planning import Planning
from queuecast.staffing.plans.result import PlanFigures
from queuecast.staffing.plans.shifts import read_shifts
from queuecast.staffing.plans.terms import Terms, read_share
from queuecast.staffing.plans.workload import Workload
from queuecast.staffing.targets import Target, checked_over, parse_target

_USUAL_CONFIDENCE = 0.9
_NEEDS = dict.fromkeys(("confidence", "days", "holidays", "adjust"), "history")
_NEEDS |= {"people": "shifts", "booked": "shifts", "waiting": "booked", "overtime-pay": "booked"}
_EXCLUDES = {
    "booked": ("days", "pools", "people", "cyclic"),
    "cyclic": ("days", "holidays", "adjust", "people"),
    "pools": ("capacity",),
}
_ENDINGS = (".xlsx", ".csv", ".html", ".htm")


class Plan(PlanFigures):
    """The staff for each period, the shifts if any were given, and what they deliver."""

    @property
    def demand(self) -> Workload:
        """The name of `workload` in release 0.2.0."""
        return self.workload

    def to_frame(self) -> pd.DataFrame:
        """A row for each period, as in the CSV file."""
        return tables.frame(tables.periods(self) + tables.on_shift(self))

    def save(self, path: PathLike) -> None:
        """Write a workbook (.xlsx), the periods (.csv) or a page (.html)."""
        ending = checked_ending(path)
        if ending == ".csv":
            write_csv(path, self.to_frame())
        elif ending == ".xlsx":
            from queuecast.reports.plans.workbook import write_workbook

            write_workbook(self, path)
        else:
            from queuecast.reports.plans.page import write_page  # matplotlib is slow to import

            write_page(self, path)


def plan_staff(
    source: Source,
    target: str | Sequence[str] | Target,
    *,
    volume: str | None = None,
    aht: str | None = None,
    where: str | Sequence[str] = (),
    sheet: str | None = None,
    service: object = None,
    patience: object = None,
    capacity: int | None = None,
    unit: str | None = None,
    cyclic: bool = False,
    shrinkage: float | str = 0.0,
    max_occupancy: float | str | None = None,
    over: str | None = None,
    shifts: Source | None = None,
    history: bool = False,
    confidence: float | str | None = None,
    days: int | None = None,
    holidays: Dates | None = None,
    adjust: Dates | None = None,
    pools: Pools | None = None,
    people: Source | None = None,
    booked: Source | None = None,
    waiting: int | None = None,
    overtime_pay: float | None = None,
    day_first: bool | None = None,
    seed: int | None = None,
) -> Plan:
    """The staff, and the cheapest `shifts`, that meet `target` on an interval report or a schedule.

    `source` and `shifts` are files or DataFrames, and the other arguments are the flags of `queuecast staff`.
    The target holds `over` each "period" or each "day". With `history`, each weekday gets a plan that meets
    it on a share `confidence` of days, by default over the day and 90%. With `days`, `holidays` or `adjust`,
    as for `forecast_volumes`, each coming date gets one. `pools` staff a report's queues by skill, and
    `people` are rostered by name. With the shifts that are `booked`, the rest of a day is revised.
    """
    dated = any(each is not None for each in (days, holidays, adjust))
    optional: dict[str, object] = {
        "history": history or None,
        "cyclic": cyclic or None,
        "confidence": confidence,
        "days": days,
    }
    optional |= {"holidays": holidays, "adjust": adjust, "shifts": shifts, "pools": pools, "people": people}
    optional |= {"capacity": capacity, "booked": booked, "waiting": waiting, "overtime-pay": overtime_pay}
    _check_together({flag for flag, value in optional.items() if value is not None})
    rng, conditions = random_generator(seed), [where] if isinstance(where, str) else list(where)
    if history and days is None:
        days = 1 if booked is not None else 7 if people is not None else AHEAD if dated else None
    given = {"service": service, "capacity": capacity, "unit": unit, "day_first": day_first}
    given["cyclic"] = cyclic or None

    def read(
        queues: str | None = None, own_patience: object = None, like: Workload | None = None
    ) -> Workload:
        """The file, or some `queues` of it. A forecast is for the days of the one that it is `like`."""
        chosen, law = [*conditions, *filter(None, [queues])], own_patience or patience
        if not history:
            flags: dict[str, Any] = {"volume": volume, "aht": aht, "where": chosen, "patience": law, **given}
            return Workload(read_schedule(source, sheet, False, **flags))
        table = read_periods(source, sheet, given | {"patience": law}, volume, aht, chosen, True)
        first = like.forecast.span.start if like and like.forecast else None
        volumes = forecast_table(table, days, holidays, adjust, first, today=booked is not None)
        return forecast_workload(table, volumes, service, law, weekly=days is None)

    def terms_of(target: Any, unit: str | None) -> Terms:
        goal = parse_target(target, unit or "s")
        caps = [] if max_occupancy is None else [read_share(max_occupancy, "most occupancy", 0.05, 1)]
        sure = _USUAL_CONFIDENCE if confidence is None else confidence
        return Terms(
            goal,
            checked_over(over or ("day" if history or booked is not None else "period")),
            read_share(shrinkage, "shrinkage", 0, 0.9),
            min(filter(None, [*caps, goal.utilisation]), default=None),
            read_share(sure, "confidence", 0.1, 0.99) if history else None,
        )

    types, notes = (None, []) if shifts is None else read_shifts(shifts)
    team, remarks = (None, []) if people is None else read_people(people, day_first)
    if pools is None:
        workload = read()
        terms = terms_of(target, workload.file.unit)
    else:
        report = choose_rows(open_rows(source, sheet, MAX_HISTORY_BYTES)[0], conditions)
        pool_file = read_pools(pools, report, unit or CLOCK_UNIT)
        own = {
            name: terms_of(each, unit or CLOCK_UNIT)
            for name, each in split_targets(target, pool_file.queues).items()
        }
        workload, queues = queue_parts(pool_file, read, own)
        terms, notes = queues[0].terms, notes + pool_file.warnings
    name = "the DataFrame" if isinstance(source, pd.DataFrame) else Path(source).name
    name += f" ({', '.join(conditions)})" if conditions else ""
    warnings = [
        *workload.file.warnings,
        *workload.schedule.fit_warnings(),
        *_about_cycle(workload),
        *notes,
        *remarks,
    ]
    skills = _skills_asked(conditions, team or [], warnings) if pools is None else set()
    planning = Planning(name, workload, terms, types, team, skills, rng, warnings)
    if pools is not None:
        return Plan(**vars(planning.with_pools(pool_file, queues)))
    if booked is None:
        return Plan(**vars(planning.one_queue()))
    on_shifts, notes = read_booked(booked, types or [], workload, day_first)
    warnings += notes
    pay = USUAL_PAY if overtime_pay is None else positive(overtime_pay, "the pay for overtime")
    return Plan(
        **vars(planning.revision(on_shifts, whole(waiting or 0, "the number waiting", 0, MAX_BACKLOG), pay))
    )


def _check_together(flags: set[str]) -> None:
    for flag in sorted(flags):
        if flag in _NEEDS and _NEEDS[flag] not in flags:
            raise QueuecastError(f"--{flag} needs --{_NEEDS[flag]}")
        if others := sorted(flags.intersection(_EXCLUDES.get(flag, ()))):
            raise QueuecastError(f"--{flag} does not go with --{others[0]}")


def _skills_asked(conditions: list[str], people: list[Person], warnings: list[str]) -> set[str]:
    """Without pools, the queues that `--where` chose, as far as anybody has them as skills."""
    known = {skill for person in people for skill in person.contract.skills}
    chosen = {
        name.lower() for text in conditions if "!=" not in text for name in listed(text.rpartition("=")[2])
    }
    if known and not known & chosen:
        warnings.append("The people's skills were not used, since neither --pools nor --where names any.")
    return known & chosen


def checked_ending(path: PathLike) -> str:
    if (ending := Path(path).suffix.lower()) not in _ENDINGS:
        raise QueuecastError(f"cannot save a plan as {path}: end the name in .xlsx, .csv or .html")
    return ending


def _about_cycle(workload: Workload) -> list[str]:
    schedule, days = workload.schedule, workload.file.clock_span / DAY
    if workload.variation or not workload.file.on_clock:
        return []
    whole_days = abs(days - round(days)) < 1e-5
    if schedule.cyclic and not whole_days:
        return [
            "The periods do not fill whole days, yet with --cyclic the first follows straight on the last. "
            "If there is a closure between them, add it as a row or leave --cyclic out."
        ]
    if whole_days and not schedule.cyclic and schedule.rates[[0, -1]].all():
        return [
            "The periods run round the clock, but the plan starts with nobody present. If work carries over "
            "from the last period to the first, add --cyclic."
        ]
    return []
