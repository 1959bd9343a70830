"""From a report to a plan: the one entry to this package."""

from collections.abc import Sequence
from copy import copy
from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError, random_generator
from queuecast.files import PathLike
from queuecast.jobs.volumes import forecast_table
from queuecast.learning.history.volumes import AHEAD
from queuecast.reading.schedules.dates import Dates
from queuecast.reading.schedules.file import read_schedule
from queuecast.reading.schedules.rows import Source
from queuecast.reading.schedules.table import read_periods
from queuecast.reading.tables.times import DAY
from queuecast.reading.tables.writer import write_csv
from queuecast.reports.plans import tables
from queuecast.staffing.evaluator import missed
from queuecast.staffing.plans.cover import Cover, lay_out
from queuecast.staffing.plans.days import DayEvaluator
from queuecast.staffing.plans.erlang import erlang_c_plan
from queuecast.staffing.plans.forecasts import forecast_workload
from queuecast.staffing.plans.need import find_need
from queuecast.staffing.plans.patience import compare_with_report
from queuecast.staffing.plans.result import Booking, Delivery, PlanFigures
from queuecast.staffing.plans.shifts import read_shifts
from queuecast.staffing.plans.terms import Terms, read_share
from queuecast.staffing.plans.workload import Workload
from queuecast.staffing.schedule_load import busy_servers
from queuecast.staffing.targets import Target, checked_over, parse_target

_USUAL_CONFIDENCE = 0.9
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
    seed: int | None = None,
) -> Plan:
    """The staff, and the cheapest `shifts`, that meet `target` on an interval report or a schedule.

    `source` and `shifts` are files or DataFrames, and the other arguments are the flags of `queuecast staff`.
    The target holds `over` each "period" or each "day". With `history`, each weekday gets a plan that meets
    it on a share `confidence` of days, by default over the day and 90%. With `days`, `holidays` or `adjust`,
    as for `forecast_volumes`, each coming date gets one.
    """
    rng = random_generator(seed)
    if confidence is not None and not history:
        raise QueuecastError("--confidence needs --history, from which it learns how much days vary")
    dated = any(each is not None for each in (days, holidays, adjust))
    if dated and (cyclic or not history):
        raise QueuecastError("--days, --holidays and --adjust need --history, and do not go with --cyclic")
    over = checked_over(over or ("day" if history else "period"))
    given = {"service": service, "patience": patience, "capacity": capacity, "unit": unit}
    given["cyclic"] = cyclic or None
    if history:
        table = read_periods(source, sheet, given, volume, aht, where, True)
        volumes = forecast_table(table, AHEAD if dated and days is None else days, holidays, adjust)
        workload = forecast_workload(table, volumes, service, patience, weekly=not dated)
        confidence = read_share(
            _USUAL_CONFIDENCE if confidence is None else confidence, "confidence", 0.1, 0.99
        )
    else:
        workload = Workload(read_schedule(source, sheet, False, volume=volume, aht=aht, where=where, **given))
    goal = parse_target(target, workload.file.unit or "s")
    caps = [] if max_occupancy is None else [read_share(max_occupancy, "most occupancy", 0.05, 1)]
    terms = Terms(
        goal,
        over,
        read_share(shrinkage, "shrinkage", 0, 0.9),
        min(filter(None, [*caps, goal.utilisation]), default=None),
        None if confidence is None else float(confidence),
    )
    warnings, cover = (
        [*workload.file.warnings, *workload.schedule.fit_warnings(), *_about_cycle(workload)],
        None,
    )
    if shifts is not None:
        types, notes = read_shifts(shifts)
        cover, warnings = lay_out(types, workload), warnings + notes
    name = "the DataFrame" if isinstance(source, pd.DataFrame) else Path(source).name
    if where:
        name += f" ({where if isinstance(where, str) else ', '.join(where)})"
    return _plan(name, workload, terms, cover, rng, warnings)


def checked_ending(path: PathLike) -> str:
    if (ending := Path(path).suffix.lower()) not in _ENDINGS:
        raise QueuecastError(f"cannot save a plan as {path}: end the name in .xlsx, .csv or .html")
    return ending


def _plan(
    name: str,
    workload: Workload,
    terms: Terms,
    cover: Cover | None,
    rng: np.random.Generator,
    warnings: list[str],
) -> Plan:
    comparison = (
        compare_with_report(workload, terms.target, rng, warnings) if workload.schedule.rates.any() else None
    )
    if comparison and comparison.patience:
        impatient = copy(workload.schedule)
        impatient.patience = comparison.patience
        workload = workload.with_schedule(impatient)
    need = find_need(workload, terms, rng, with_shifts=cover is not None)
    servers, scheduled = need.servers, terms.scheduled(need.servers)
    bookings, on_shift, cover_costs, solver = None, {}, None, None
    if cover is not None:
        from queuecast.staffing.plans.mix import cheapest_mix  # only shifts need HiGHS

        mix = cheapest_mix(cover, need, rng)
        scheduled, servers = cover.on_duty(mix.counts), mix.servers
        bookings, on_shift = _bookings(cover, mix.counts, workload), _on_shift(cover, mix.counts)
        solver = {"status": mix.solution.status, "gap": float(mix.solution.gap)}
        if mix.solution.status != "optimal":
            warnings.append(
                f"The search for shifts stopped at the {mix.solution.status} of HiGHS, with a gap of "
                f"{mix.solution.gap:.2%}. The mix meets the target, but another may be that much cheaper."
            )
        if mix.covering is not None:
            cover_costs = np.bincount(cover.day, cover.costs * mix.covering, len(workload.day_firsts))
    delivery, erlang = _delivery(need.check, servers), erlang_c_plan(workload.schedule, terms)
    served = np.nan_to_num((1 - delivery.outcomes.p_abandon) * (1 - delivery.outcomes.p_block), nan=1)
    busy = np.minimum(busy_servers(workload.schedule) * served, servers)
    return Plan(
        name,
        workload,
        terms,
        scheduled,
        need.servers,
        busy / np.where(servers > 0, servers, np.nan),
        delivery,
        None if erlang is None else _delivery(need.check, erlang),
        bookings,
        on_shift,
        cover_costs,
        solver,
        comparison,
        warnings,
    )


def _delivery(evaluator: DayEvaluator, servers: np.ndarray) -> Delivery:
    outcomes = evaluator.answer(servers)
    days_met = periods_met = None
    short = missed(evaluator.mean_ratios(servers))
    if confidence := evaluator.terms.confidence:
        days_met = 1 - missed(evaluator.ratios_of(outcomes.grouped(evaluator.workload.day_firsts))).mean(
            axis=0
        )
        periods_met = 1 - missed(evaluator.ratios_of(outcomes)).mean(axis=0)
        short = periods_met < confidence - 1e-9
    return Delivery(servers, outcomes.pooled(0), days_met, periods_met, short)


def _bookings(cover: Cover, counts: np.ndarray, workload: Workload) -> list[Booking]:
    return [
        Booking(shift, int(count), None if workload.one_day else workload.day_name(date), int(day))
        for shift, count, date, day in zip(cover.shifts, counts, cover.dates, cover.day, strict=True)
    ]


def _on_shift(cover: Cover, counts: np.ndarray) -> dict[str, np.ndarray]:
    names = np.array([shift.name for shift in cover.shifts], object)
    return {name: cover.on_duty(counts * (names == name)) for name in dict.fromkeys(names[counts > 0])}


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
