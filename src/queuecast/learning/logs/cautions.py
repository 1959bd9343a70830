"""The warnings of an analysis: about the rows, about the assumptions, and about the model's agreement."""

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.learning.logs.fit import FEW_ROWS, Fit
from queuecast.learning.logs.models import Model, ScheduleModel
from queuecast.learning.logs.patience import MIN_ABANDONED
from queuecast.learning.logs.prediction import Prediction
from queuecast.learning.logs.replay import Replay
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.reading.logs.log import MISTYPED, NEVER_SERVED, NO_FAULTS, Log
from queuecast.wording import Clock, share

_MOST_UNTIMED = 0.02  # the share who may give up at an unknown time without spoiling a model
_MOST_OVERTAKEN = 0.05  # the share of those who waited that may be overtaken in a line that is in order
WITHHELD = "So there is no prediction, what-if or staffing advice."
BY_PICKUPS = "So the answers come from the odds of being picked up, as the log shows them."
_ROSTERS = {
    "agents": "counted from the agents who were on duty",
    "daily": "estimated for each time of day from those who were busy",
    "weekly": "estimated for each time of the week from those who were busy",
}


def about_what_is_missing(log: Log, servers: int | None, law: Distribution | None) -> list[str]:
    if law is not None:
        untested = "" if log.has_start else " The log has no waits, so nothing tests the model."
        unstaffed = "" if servers else " To predict the waits, give --servers."
        return [
            f"Service times were drawn from the law that was given, in a replay too.{untested}{unstaffed}"
        ]
    if not log.has_end:
        return [
            "The log has no ends of service, so there is no prediction. Name a column with --end or "
            "--duration, or give --service and --servers."
        ]
    if log.has_start:
        return []
    if servers is not None:
        untested = " With no waits on record, nothing tests the model." * log.has_service
        return [
            f"The log has no service starts; they were worked out for {servers} server(s) and one "
            f"line.{untested}"
        ]
    if log.has_service:
        return [
            "The log has service times but no waits, so there is no prediction and nothing to test a model "
            "against. Name a column with --start or --wait, or give --servers to have the waits worked out."
        ]
    return [
        "The log has no service starts, so waiting cannot be told from service and there is no prediction. "
        "Name a column with --start or --wait, or give --servers to have the starts worked out."
    ]


def against_any_model(traffic: LogTraffic) -> str | None:
    untimed = float(np.mean(traffic.gone & np.isnan(traffic.wait)))
    if untimed <= _MOST_UNTIMED:
        return None
    return (
        f"No prediction: {share(untimed)} gave up, but the log does not say when, so their patience is "
        "unknown and the waits are those of the served. If a column says when, name it with --left."
    )


def delay_differs(why: str) -> str:
    return f"No plain queue explains these waits: {why}."


def replay_differs(difference: str, has_classes: bool) -> str:
    order = (
        "priority that is not strict or that interrupts service"
        if has_classes
        else "priorities (see --class)"
    )
    return (
        "A plain queue does not explain this log: its own customers, replayed in one line with the estimated "
        f"servers, give {difference}. Usual causes are {order}, separate lines, breaks, other "
        "work, and servers who attend to several customers at once."
    )


def model_differs(difference: str, replay_agrees: bool) -> str:
    servers = "servers who come and go with the demand" if replay_agrees else "a wrong number of servers"
    return (
        f"A plain queue does not explain this log: it predicts {difference}. Usual causes are a "
        f"short log, {servers}, arrivals in bursts or by appointment, and service that is slower at times."
    )


def next_step(log: Log, traffic: LogTraffic, shows_staff: bool) -> str | None:
    """The one column or fact that would settle the most of what a log leaves open."""
    if against_any_model(traffic):
        return "Add a column that says when each customer gave up, and name it with --left."
    if shows_staff:
        return None
    if not log.has_start:
        return "Add a column that says when service began, or give the number of servers with --servers."
    if not log.has_end:
        return "Add a column that says when service ended, or give --service and --servers."
    if len(traffic.services) < FEW_ROWS:
        return f"Record at least {FEW_ROWS} customers who were served."
    if log.agent is None:
        return "Give who was on duty on the log's days with --roster, or add a column of who served."
    return "Give who was on duty with --roster, or pick a single line with --where."


def about_rows(log: Log, traffic: LogTraffic) -> list[str]:
    warnings = []
    never = log.reason == NEVER_SERVED
    gone = int(traffic.gone.sum())
    untimed = int(never.sum()) - gone
    faulty = int(np.sum(~np.isin(log.reason, (*NO_FAULTS, MISTYPED, NEVER_SERVED))))
    if faulty > 0.02 * len(log.reason):
        warnings.append(
            f"{faulty:,} of {len(log.reason):,} rows are faulty or unfinished. The means leave them out, and "
            "are biased if those customers differ from the rest."
        )
    if untimed > 0.005 * len(log.reason):
        remedy = "" if gone else " If a column says when they gave up, name it with --left."
        warnings.append(
            f"{untimed:,} customers were never served and have no time in the queue on record, so they are "
            f"not counted as demand or as abandonment.{remedy}"
        )
    if 0 < gone < MIN_ABANDONED and traffic.waits_from:
        warnings.append(
            f"Only {gone} customer(s) gave up: too few to estimate patience, so the model has none."
        )
    if log.tick > 0.3 * traffic.mean_service > 0:
        tick = Clock(log.unit).time(log.tick)
        warnings.append(
            f"Times are rounded to {tick}, which is coarse beside the service times and blurs the model."
        )
    return warnings


def about_assumptions(fit: Fit, clock: Clock, refuted: bool) -> list[str]:
    """Of a model that is `refuted`, only those that may say why."""
    checks, delay, warnings = fit.checks, fit.model.needs.delay, []
    if delay and not refuted:
        warnings.append(
            f"Even those who find a server free wait {clock.time(delay.mean)} on average. This is a delay "
            "that no staff removes, such as a menu, triage or a scheduler's cycle."
        )
    if checks.rate_changes and not refuted:
        warnings.append(
            "The arrival rate changes over time, so this is not a steady state: the model follows the rate "
            "period by period."
        )
    for name, r in (
        ("Times between arrivals", checks.gap_correlation),
        ("Service times", checks.service_correlation),
    ):
        if r:
            warnings.append(
                f"{name} are autocorrelated ({r:+.2f} between neighbours). The model takes them as "
                f"independent, so it may {'understate' if r > 0 else 'overstate'} waits."
            )
    if checks.service_changes and not checks.service_correlation:
        warnings.append("Service is slower at some times than at others; the model uses one law throughout.")
    classes = fit.model.needs.classes
    if classes and fit.traffic.waits_from != "log":
        warnings.append("The log does not show the order of service, so no class is taken to have priority.")
    if checks.overtaken > _MOST_OVERTAKEN and not (classes and classes.ranks.any()):
        remedy = "" if classes else " If a column says who has priority, name it with --class."
        warnings.append(
            f"Service is not first come, first served: {share(checks.overtaken)} of those who waited were "
            f"overtaken by the next arrival. The longest waits will exceed the model's.{remedy}"
        )
    warnings += _about_servers(fit, clock, refuted)
    if isinstance(fit.model, ScheduleModel) and fit.staff and not (refuted or fit.model.needs.patience):
        overloaded = float(np.average(fit.model.loads > 1, weights=fit.model.counts))
        if overloaded > 0.1 and fit.model.load < 1:
            warnings.append(
                f"Overload at times: {share(overloaded)} of customers arrive when work exceeds capacity."
            )
    return warnings


def _about_servers(fit: Fit, clock: Clock, refuted: bool) -> list[str]:
    roster, staff, warnings = fit.roster, fit.staff, []
    if staff is None:
        return []
    if roster.source == "given" and staff.most_busy != staff.count and fit.traffic.wait.any():
        warnings.append(
            f"--servers says {staff.count}, but the log itself shows {staff.most_busy} at work at once."
        )
    if refuted:
        return warnings
    if roster.varies:
        how = _ROSTERS.get(roster.source, "estimated for each period from those who were busy")
        warnings.append(
            f"The number of servers varies, and was {how}. It counts servers who are available: add to it "
            "for breaks and other work."
        )
    elif staff.lower_bound and roster.source == "constant":
        warnings.append(
            f"Hardly anyone queued, so the log shows only that there are at least {staff.count} server(s). "
            "Give the true number with --servers."
        )
    if roster.changeover:
        warnings.append(
            f"Servers pause for {clock.time(roster.changeover)} between customers even when there is a "
            "queue; the model adds this to each service."
        )
    if roster.source == "tuned":
        warnings.append(
            "Servers come and go within minutes, so their number was tuned until a replay gave the observed "
            "mean wait. The model agrees on the other figures too, but take what-ifs as rough."
        )
    return warnings


def about_the_load(model: Model, prediction: Prediction, changed: bool) -> list[str]:
    when = " after the change" * changed
    if prediction.open_ended:
        return [
            f"The load{when} is {model.load:.0%}, and the log is too short to rule out overload: the wait "
            "could be far above the interval's upper end."
        ]
    if changed and isinstance(model, ScheduleModel) and model.needs.patience is None and model.load >= 1:
        return [f"Overload{when}: at {model.load:.0%} of capacity, the queue grows until a session ends."]
    return []


def about_the_replay(predicted: Prediction, replay: Replay, traffic: LogTraffic, clock: Clock) -> list[str]:
    (low, high), margin = predicted.mean_wait_interval, 0.01 * traffic.mean_service
    if 0.8 * low - margin <= replay.mean_wait <= 1.25 * high + margin:
        return []
    return [
        f"The replay does not confirm the what-if: the log's own customers would wait "
        f"{clock.time(replay.mean_wait)}, and the model's {clock.interval(low, high)}. Plan for the longer."
    ]
