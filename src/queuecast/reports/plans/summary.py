"""A plan in sentences."""

import numpy as np

from queuecast.reading.schedules.report import HANDLING_ROLES
from queuecast.reports.plans.tables import time_scale
from queuecast.staffing.plans.overtime import MOST_OVERTIME
from queuecast.staffing.plans.patience import overall
from queuecast.staffing.plans.result import DEFINITIONS, Delivery, PlanFigures, Revision, Skills
from queuecast.staffing.plans.roster import Roster
from queuecast.units import duration_text


def answers(plan: PlanFigures) -> dict[str, str]:
    found = {"The plan": f"{_size(plan, plan.servers, plan.scheduled)} {_delivers(plan, plan.delivery)}"}
    if revision := plan.revision:
        found["Changes"] = _changes(revision)
        found["As booked"] = _delivers(plan, revision.unchanged)
    elif plan.bookings is not None:
        found["Shifts"] = _shifts(plan)
    if plan.skills:
        found["Cross-training"] = _cross_training(plan.skills)
    if plan.rostered:
        found["Roster"] = _roster(plan.rostered)
    if erlang := plan.erlang_c:
        size = _size(plan, erlang.servers, plan.terms.scheduled(erlang.servers))
        title = "Erlang C on the mean volumes" if plan.terms.confidence else "Erlang C"
        title += "" if plan.bookings is None else ", without shifts"
        found[title] = f"{size} {_delivers(plan, erlang)}"
    if plan.terms.target.share is not None and plan.workload.schedule.patience:
        levels = plan.overall(plan.delivery)["service_levels"]
        said = "; ".join(f"{levels[name]:.1%} {text}" for name, text in DEFINITIONS.items())
        found["Service level by definition"] = f"{said}."
    if text := _against_report(plan):
        found["The report"] = text
    return found


def assumptions(plan: PlanFigures) -> dict[str, str]:
    workload, terms, schedule = plan.workload, plan.terms, plan.workload.schedule
    unit, shown = workload.file.unit, np.flatnonzero(~workload.file.closed)
    first, last = (workload.period_names()[period] for period in shown[[0, -1]])
    where = "in every period" if terms.over == "period" else "over each day"
    often = f", on {terms.confidence:.0%} of days" if terms.confidence else ""
    repeats = "they repeat, so work carries over" if schedule.cyclic else _start(plan)
    found = {
        "Target": f"{terms.target.describe(unit)}, {where}{often}",
        "Periods": f"{len(shown):,}, starting from {first} to {last}; {repeats}",
        "Columns": workload.file.columns_text,
        **workload.learned,
        "Service": _service(plan),
        "Patience": _patience(plan),
    }
    if plan.skills:
        each = {
            "Target": lambda own: own.terms.target.describe(unit),
            "Service": _service,
            "Patience": _patience,
        }
        for title, say in each.items():
            found[title] = ". ".join(f"{name}: {say(own)}" for name, own in plan.queues.items())
        found["Target"] += f"; for each queue, {where}{often}"
    if plan.revision:
        found["Overtime"] = (
            f"up to {MOST_OVERTIME / 3600:g} hours at either end of a shift, at "
            f"{plan.revision.overtime_pay:g} times its hourly cost; early leave saves that cost"
        )
    if schedule.capacity:
        found["Capacity"] = f"{schedule.capacity:,} customers, those in service included"
    if terms.shrinkage:
        found["Shrinkage"] = f"{100 * terms.shrinkage:.4g}% of those scheduled are not available"
    if terms.occupancy:
        found["Occupancy"] = f"at most {100 * terms.occupancy:.4g}% in every period, at the expected volumes"
    if ((plan.servers == 0) & (schedule.rates == 0)).any():
        found["Closing"] = "the last staff stay on until the line is cleared"
    return found


def _time(plan: PlanFigures, length: float) -> str:
    scale, unit = time_scale(plan)
    return f"{float(f'{scale * length:.3g}'):,g} {unit.strip(' ()')}".strip()


def _start(plan: PlanFigures) -> str:
    initial = plan.workload.schedule.initial
    present = initial @ np.arange(len(initial))
    return f"{present:.4g} present at the start" if present else "nobody is present at the start"


def _size(plan: PlanFigures, servers: np.ndarray, scheduled: np.ndarray) -> str:
    hours = plan.hours(servers)
    time = f"a server time of {servers @ plan.workload.schedule.durations:,.6g}"
    text = f"Up to {servers.max():,} server(s), for {time if hours is None else f'{hours:,.1f} hours'}"
    if plan.terms.shrinkage:
        text += f"; with shrinkage, up to {scheduled.max():,} scheduled"
        text += "" if hours is None else f" for {plan.hours(scheduled):,.1f} hours"
    return f"{text}."


def _delivers(plan: PlanFigures, delivery: Delivery) -> str:
    goal, figures = plan.terms.target, plan.overall(delivery)
    parts = []
    if goal.share is not None:
        verb = "are served within" if goal.answered else "wait at most"
        time = "their queue's time" if plan.skills else duration_text(goal.within, plan.workload.file.unit)
        parts.append(f"{figures['share_within']:.1%} {verb} {time}")
    parts.append(f"the mean wait is {_time(plan, figures['mean_wait'])}")
    if plan.workload.schedule.patience:
        parts.append(f"{figures['p_abandon']:.1%} give up")
    if plan.workload.schedule.capacity:
        parts.append(f"{figures['p_block']:.1%} are turned away")
    text = f"In all, {' and '.join(filter(None, [', '.join(parts[:-1]), parts[-1]]))}."
    if delivery.days_met is not None:
        text += f" The day as a whole meets the target on {delivery.days_met.mean():.0%} of days."
        if plan.terms.over == "day":
            return text
    busy, short = np.count_nonzero(plan.arrivals), int(delivery.missed.sum())
    if not short:
        return f"{text} Every period meets the target{' often enough' * bool(plan.terms.confidence)}."
    return (
        f"{text} {short:,} of {busy:,} periods miss the target{' too often' * bool(plan.terms.confidence)}."
    )


def _shifts(plan: PlanFigures) -> str:
    bookings, cost, cover = plan.bookings or [], plan.cost or 0.0, plan.cover_cost
    text = f"{sum(booking.count for booking in bookings):,} shift(s) cost {cost:,.2f}."
    if plan.skills or plan.rostered:
        return text
    if cover is None:
        return (
            f"{text} The limits allow no mix that covers each period's need, but this one meets the target."
        )
    more = f", which is {cover / cost - 1:.1%} more" if cover > cost > 0 else ""
    need = f"each period's need ({plan.hours(plan.needed):,.1f} server hours in all)"
    return f"{text} Covering {need} would cost {cover:,.2f}{more}."


def _changes(revision: Revision) -> str:
    rows = [change.to_dict() for change in revision.changes]
    if not rows:
        return "The booked shifts can stay as they are."
    people, hours, cost = (sum(row[key] for row in rows) for key in ("people", "hours", "cost"))
    return f"{people:,} shift(s) change, by {hours:+,.1f} hours in all, and the cost by {cost:+,.2f}."


def _cross_training(skills: Skills) -> str:
    if skills.separate_cost is None or skills.saving is None:
        return "The shifts' limits allow no separate team for each queue to compare with."
    costs = (
        f"A separate team for each queue would cost {skills.separate_cost:,.2f}, against {skills.cost:,.2f}"
    )
    return f"{costs}: sharing saves {f'{skills.saving:.1%}' if skills.saving > 0 else 'nothing'}."


def _roster(roster: Roster) -> str:
    cost, working = roster.cover.costs @ roster.counts, int(roster.works.any(axis=1).sum())
    more = cost / roster.plan_cost - 1 if roster.plan_cost else 0.0
    text = (
        f"{working:,} of {len(roster.people):,} people work, within all their rules, for {more:+.1%} on the "
    )
    text += f"cost of the plan without names (HiGHS: {roster.status}, gap {roster.gap:.1%})."
    return f"{text} {roster.unwanted:,} of the {roster.counts.sum():,} shifts go against a preference."


def _against_report(plan: PlanFigures) -> str:
    said, model, calls = plan.workload.file.reported, plan.comparison, plan.arrivals
    if said is None:
        return ""
    sentences = []
    for name, figure in (("service level", "service_level"), ("abandonment", "p_abandon")):
        theirs = getattr(said, figure)
        if (whole := overall(theirs, calls)) is None:
            continue
        text = f"Its {name} is {whole:.1%}"
        ours = np.where(np.isnan(theirs), np.nan, getattr(model, figure)) if model else theirs * np.nan
        if (predicted := overall(ours, calls)) is not None:
            apart = 100 * (overall(np.abs(ours - theirs), calls) or 0)
            text += f", and the model's with its staff {predicted:.1%}"
            text += f" ({apart:.1f} points apart in a typical period)"
        sentences.append(f"{text}.")
    if model and model.patience:
        sentences.append(
            "The patience was fitted to these figures, so their agreement is no independent check."
        )
    return " ".join(sentences)


def _service(plan: PlanFigures) -> str:
    schedule = plan.workload.schedule
    text, shapes = f"mean {_time(plan, schedule.service.mean)}", set(schedule.services)
    if schedule.service_varies:
        means = schedule.service_means[schedule.rates > 0]
        text += f", from {_time(plan, means.min())} to {_time(plan, means.max())} by period"
    if len(shapes) > 1:
        return f"{text}; each period has its own law"
    if not (shape := shapes.pop()).is_exponential:
        return f"{text}; SCV {shape.scv:.3g}"
    from_report = plan.workload.file.columns.keys() & set(HANDLING_ROLES)
    return f"{text}; exponential{', since a report gives only means' if from_report else ''}"


def _patience(plan: PlanFigures) -> str:
    if (patience := plan.workload.schedule.patience) is None:
        return "nobody gives up"
    estimated = plan.comparison is not None and plan.comparison.patience is not None
    return f"mean {_time(plan, patience.mean)}{'; exponential, estimated from the report' * estimated}"
