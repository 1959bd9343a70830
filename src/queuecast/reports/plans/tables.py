"""A plan's tables, as columns that the terminal, the page, the workbook and the CSV file all take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from queuecast.staffing.plans.result import DEFINITIONS, Delivery, PlanFigures, service_levels
from queuecast.staffing.plans.workload import clock_texts
from queuecast.units import duration_text, unit_seconds

TEXT, COUNT, AMOUNT, SHARE, MONEY = "{}", "{:,.0f}", "{:,.1f}", "{:.1%}", "{:,.2f}"
_LONGEST_IN = {"s": 1_800, "min": 6 * 3_600, "h": np.inf}  # mean service, in seconds, for times in each unit


@dataclass(frozen=True, eq=False)
class Column:
    """`form` is one of the formats above. A narrow table keeps only the columns with a `brief` title."""

    title: str
    values: Sequence[Any] | np.ndarray
    form: str
    brief: str | None = None

    def texts(self) -> list[str]:
        if self.form == TEXT:
            return [str(value) for value in self.values]
        small = "{:.2g}" if self.form == AMOUNT else self.form
        return [
            "-" if np.isnan(value) else (small if 0.01 <= value < 0.095 else self.form).format(value)
            for value in self.values
        ]


def frame(columns: list[Column]) -> pd.DataFrame:
    return pd.DataFrame({column.title: column.values for column in columns}).round(4)


def time_scale(plan: PlanFigures) -> tuple[float, str]:
    """What to multiply the schedule's times by, and the unit in brackets for a title."""
    unit, service = plan.workload.file.unit, plan.workload.schedule.service.mean
    if unit is None:
        return 1.0, ""
    name = next(name for name, longest in _LONGEST_IN.items() if service * unit_seconds(unit) < longest)
    name = "ms" if service * unit_seconds(unit) < 1 else name
    return unit_seconds(unit) / unit_seconds(name), f" ({name})"


def within_title(plan: PlanFigures) -> str:
    if len({own.terms.target.within for own in plan.queues.values()}) > 1:
        return "Within each queue's time"
    return f"Within {duration_text(plan.terms.target.within, plan.workload.file.unit)}"


def sections(plan: PlanFigures) -> dict[str, list[Column]]:
    """All the tables that the plan has, by title."""
    found = {
        "Changes": changes(plan),
        "Roster": roster(plan),
        "Shifts": shifts(plan) if plan.bookings is not None else [],
        "By pool": pools(plan),
        "By queue": queues(plan),
        "By day": days(plan),
        "By period": periods(plan),
        "What the report says": reported(plan),
    }
    return {title: columns for title, columns in found.items() if columns}


def periods(plan: PlanFigures) -> list[Column]:
    schedule, terms, outcomes = plan.workload.schedule, plan.terms, plan.delivery.outcomes
    scale, unit = time_scale(plan)
    handling = np.where(schedule.rates > 0, scale * schedule.service_means, np.nan)
    by_level, impatient = terms.target.share is not None, schedule.patience is not None
    columns = [
        *_when(plan),
        Column("Arrivals", plan.arrivals, AMOUNT, "Arrivals"),
        Column(f"Handling time{unit}", handling, AMOUNT),
    ]
    if plan.bookings is not None and not plan.skills:
        columns.append(Column("Needed without shifts", plan.needed, COUNT, "Needed"))
    columns.append(Column("Servers", plan.servers, COUNT, "Servers"))
    columns.append(Column("Scheduled", plan.scheduled, COUNT, "Scheduled" if terms.shrinkage else None))
    if plan.revision:
        columns.append(Column("Servers as booked", plan.revision.unchanged.servers, COUNT, "As booked"))
    for name, servers in (plan.skills.servers if plan.skills else {}).items():
        columns.append(Column(f"Pool: {name}", servers, COUNT, name))
    for name, own in plan.queues.items():
        columns.append(replace(_achieved(own, own.delivery, name), brief=None))
    if by_level:
        title = within_title(plan)
        columns.append(Column(title, terms.target.share_within(outcomes), SHARE, title))
    if by_level and impatient:
        levels = service_levels(outcomes)
        columns += [Column(text.capitalize(), levels[name], SHARE) for name, text in DEFINITIONS.items()]
    if plan.delivery.periods_met is not None:
        columns.append(Column("Days on which the period meets the target", plan.delivery.periods_met, SHARE))
    columns.append(Column(f"Mean wait{unit}", scale * outcomes.mean_wait, AMOUNT, f"Mean wait{unit}"))
    columns.append(Column("Have to wait", outcomes.p_wait, SHARE))
    if impatient:
        columns.append(Column("Abandon", outcomes.p_abandon, SHARE, "Abandon"))
    if schedule.capacity:
        columns.append(Column("Turned away", outcomes.p_block, SHARE, "Turned away"))
    columns.append(Column("Occupancy", plan.occupancy, SHARE, "Busy" if terms.occupancy else None))
    if plan.erlang_c:
        columns.append(Column("Erlang C servers", plan.erlang_c.servers, COUNT, "Erlang C"))
        columns.append(_achieved(plan, plan.erlang_c, "Erlang C"))
    return _open_periods(plan, columns)


def on_shift(plan: PlanFigures) -> list[Column]:
    """How many people of each shift work the whole of each period."""
    return _open_periods(plan, [Column(f"Shift: {name}", at, COUNT) for name, at in plan.on_shift.items()])


def shifts(plan: PlanFigures) -> list[Column]:
    booked = [booking for booking in plan.bookings or [] if booking.count]
    types = [booking.shift for booking in booked]

    def span(start: float, times: tuple[float, float]) -> str:
        return "–".join(clock_texts(start + np.array(times)))

    breaks = [", ".join(span(shift.start, pause) for pause in shift.breaks) for shift in types]
    return [
        *([] if plan.workload.one_day else [Column("Day", [booking.day for booking in booked], TEXT, "Day")]),
        *([Column("Pool", [shift.pool for shift in types], TEXT, "Pool")] if plan.skills else []),
        Column("Shift", [shift.name for shift in types], TEXT, "Shift"),
        Column("Times", [span(shift.start, (0, shift.length)) for shift in types], TEXT, "Times"),
        Column("Breaks", breaks, TEXT, "Breaks" if any(breaks) else None),
        Column("People", [booking.count for booking in booked], COUNT, "People"),
        Column("Hours each", [shift.hours for shift in types], MONEY),
        Column("Cost each", [shift.cost for shift in types], MONEY),
        Column("Cost", [booking.cost for booking in booked], MONEY, "Cost"),
    ]


def changes(plan: PlanFigures) -> list[Column]:
    """Overtime and early leave, with the hours and the cost that each row adds in all."""
    rows = [change.to_dict() for change in plan.revision.changes] if plan.revision else []
    forms = {
        "shift": TEXT,
        "people": COUNT,
        "kind": TEXT,
        "start": TEXT,
        "end": TEXT,
        "hours": AMOUNT,
        "cost": MONEY,
    }
    return _from_rows([{key.capitalize(): (row[key], form) for key, form in forms.items()} for row in rows])


def roster(plan: PlanFigures) -> list[Column]:
    """A row for each person and a column for each date."""
    if plan.rostered is None:
        return []
    entries, names = plan.roster or [], [person.name for person in plan.rostered.people]
    cells = {
        (one["name"], one["date"]): one["shift"] + f" ({one['pool']})" * bool(one["pool"]) for one in entries
    }
    hours = plan.rostered.works @ [shift.hours for shift in plan.rostered.cover.shifts]
    dates = sorted({*map(plan.workload.day_name, plan.workload.dates), *(one["date"] for one in entries)})
    by_date = [Column(date, [cells.get((name, date), "") for name in names], TEXT, date) for date in dates]
    return [Column("Name", names, TEXT, "Name"), *by_date, Column("Hours", hours, AMOUNT, "Hours")]


def pools(plan: PlanFigures) -> list[Column]:
    if (skills := plan.skills) is None:
        return []
    return _from_rows(
        [
            {
                "Pool": (name, TEXT),
                "Serves": (", ".join(skills.serves[name]), TEXT),
                "Most at once": (scheduled.max(), COUNT),
                "Hours": (plan.hours(scheduled), AMOUNT),
            }
            for name, scheduled in skills.scheduled.items()
        ]
    )


def queues(plan: PlanFigures) -> list[Column]:
    rows, (scale, unit) = [], time_scale(plan)
    for name, own in plan.queues.items():
        goal, figures, met = own.terms.target, own.overall(own.delivery), own.delivery.days_met
        rows.append(
            {
                "Queue": (name, TEXT),
                "Arrivals": (own.arrivals.sum(), COUNT),
                "In time": (np.nan if goal.share is None else figures["share_within"], SHARE),
                f"Mean wait{unit}": (scale * figures["mean_wait"], AMOUNT),
                "Abandon": (figures["p_abandon"], SHARE),
                **({} if met is None else {"Days met": (met.mean(), SHARE)}),
            }
        )
    return _from_rows(rows)


def _from_rows(rows: list[dict[str, tuple[Any, str]]]) -> list[Column]:
    """Each cell is a value and its form."""
    forms = {title: form for title, (_, form) in rows[0].items()} if rows else {}
    return [Column(title, [row[title][0] for row in rows], form, title) for title, form in forms.items()]


def days(plan: PlanFigures) -> list[Column]:
    """Nothing for a plan of one day."""
    workload, goal = plan.workload, plan.terms.target
    if workload.one_day:
        return []
    firsts, (scale, unit) = workload.day_firsts, time_scale(plan)
    outcomes = plan.delivery.outcomes.grouped(firsts)

    def hours(people: np.ndarray) -> list[float | None]:
        return [plan.hours(people, workload.days == day) for day in range(len(firsts))]

    columns = [
        Column("Day", [workload.day_name(date) for date in workload.dates[firsts]], TEXT, "Day"),
        Column("Arrivals", np.add.reduceat(plan.arrivals, firsts), COUNT, "Arrivals"),
        Column("Scheduled hours", hours(plan.scheduled), AMOUNT, "Hours"),
        Column(f"Mean wait{unit}", scale * outcomes.mean_wait, AMOUNT),
    ]
    if goal.share is not None:
        columns.append(Column(within_title(plan), goal.share_within(outcomes), SHARE, within_title(plan)))
    if plan.bookings is not None:
        costs = np.bincount(
            [one.place for one in plan.bookings], [one.cost for one in plan.bookings], len(firsts)
        )
        columns.append(Column("Cost", costs, MONEY, "Cost"))
    if plan.delivery.days_met is not None:
        columns.append(Column("Days that meet the target", plan.delivery.days_met, SHARE, "Days met"))
    if erlang := plan.erlang_c:
        scheduled = hours(plan.terms.scheduled(erlang.servers))
        columns.append(Column("Erlang C scheduled hours", scheduled, AMOUNT, "Erlang C hours"))
        if erlang.days_met is not None:
            columns.append(Column("Erlang C days that meet it", erlang.days_met, SHARE, "Its days met"))
    return columns


def reported(plan: PlanFigures) -> list[Column]:
    """What the report says, beside the model with the report's staff. Nothing if it says nothing."""
    said, model = plan.workload.file.reported, plan.comparison
    if said is None or np.isnan([said.service_level, said.p_abandon]).all():
        return []
    figures = [("Reported staff", said.staff, AMOUNT), ("Reported service level", said.service_level, SHARE)]
    figures += [("Model's service level", model.service_level, SHARE)] if model else []
    figures += [("Reported abandonment", said.p_abandon, SHARE)]
    figures += [("Model's abandonment", model.p_abandon, SHARE)] if model else []
    known = [
        Column(title, values, form, title) for title, values, form in figures if not np.isnan(values).all()
    ]
    return _open_periods(plan, [*_when(plan), Column("Arrivals", plan.arrivals, AMOUNT, "Arrivals"), *known])


def _achieved(plan: PlanFigures, delivery: Delivery, name: str) -> Column:
    goal, (scale, unit) = plan.terms.target, time_scale(plan)
    if goal.share is None:
        return Column(f"{name} mean wait{unit}", scale * delivery.outcomes.mean_wait, AMOUNT, "It gives")
    title = f"{name} {within_title(plan).lower()}"
    return Column(title, goal.share_within(delivery.outcomes), SHARE, "It gives")


def _when(plan: PlanFigures) -> list[Column]:
    workload = plan.workload
    day = (
        [] if workload.one_day else [Column("Day", list(map(workload.day_name, workload.dates)), TEXT, "Day")]
    )
    return [*day, Column("From", workload.clock, TEXT, "From")]


def _open_periods(plan: PlanFigures, columns: list[Column]) -> list[Column]:
    shown = ~plan.workload.file.closed
    return [Column(one.title, np.asarray(one.values)[shown], one.form, one.brief) for one in columns]
