"""The warnings of an analysis: about the rows, about the assumptions, and about the model's agreement."""

import numpy as np

from queuecast.logs.modelling.fit import Fit
from queuecast.logs.modelling.models import ScheduleModel
from queuecast.logs.modelling.patience import MIN_ABANDONED
from queuecast.logs.modelling.prediction import Prediction
from queuecast.logs.modelling.traffic import Traffic
from queuecast.logs.reading.log import FILTERED, NEVER_SERVED, USED, Log
from queuecast.logs.wording import Clock, share

_TOLERANCE = 1.15  # a model is a simplification: this much beyond its interval still counts as agreement


def about_rows(log: Log, traffic: Traffic) -> list[str]:
    warnings = []
    never = log.reason == NEVER_SERVED
    untimed, gone = int(np.sum(never & np.isnan(log.left))), int(traffic.gone.sum())
    faulty = int(np.sum(~np.isin(log.reason, (USED, FILTERED)) & ~never))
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
    if 0 < gone < MIN_ABANDONED:
        warnings.append(
            f"Only {gone} customer(s) gave up: too few to estimate patience, so the model has none."
        )
    if log.tick > 0.3 * traffic.mean_service > 0:
        tick = Clock(log.unit).time(log.tick)
        warnings.append(
            f"Times are rounded to {tick}, which is coarse beside the service times and blurs the model."
        )
    return warnings


def about_assumptions(fit: Fit, clock: Clock) -> list[str]:
    checks, staff, warnings = fit.checks, fit.staff, []
    if checks is None or staff is None:
        return []
    if checks.rate_changes:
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
    if checks.overtaken > 0.05:
        warnings.append(
            f"Service is not first come, first served: {share(checks.overtaken)} of those who waited were "
            "overtaken by the next arrival. The longest waits will exceed the model's."
        )
    if staff.varies:
        warnings.append(
            "The number of servers varies, and was estimated for each period from those who were busy. It "
            "counts servers who are available: add to it for breaks and other work."
        )
    elif staff.lower_bound:
        warnings.append(
            f"Hardly anyone waited, so the log shows only that there are at least {staff.count} server(s). "
            "Give the true number with --servers."
        )
    elif staff.most_busy != staff.count:
        warnings.append(
            f"--servers says {staff.count}, but the log itself shows {staff.most_busy} at work at once."
        )
    if staff.changeover:
        warnings.append(
            f"Servers pause for {clock.time(staff.changeover)} between customers even when there is a queue; "
            "the model adds this to each service."
        )
    if fit.calibrated:
        warnings.append(
            "Servers come and go within minutes, so their number was tuned until the model gave the observed "
            "mean wait. Judge the model by its other figures, and take what-ifs as rough."
        )
    if isinstance(fit.model, ScheduleModel) and fit.model.patience is None:
        overloaded = float(np.average(fit.model.loads > 1, weights=fit.model.counts))
        if overloaded > 0.1 and fit.model.load < 1:
            warnings.append(
                f"Overload at times: {share(overloaded)} of customers arrive when work exceeds capacity."
            )
    return warnings


def disagreement(traffic: Traffic, predicted: Prediction, clock: Clock) -> str | None:
    """Why the model does not explain the log, if it does not."""
    waits = traffic.wait[~np.isnan(traffic.wait)]
    # A stamp's error, and three customers' luck in a quiet queue, are no evidence.
    margin = min(traffic.slack, 0.02 * traffic.mean_service) + 3 * traffic.mean_service / len(waits)
    (low, high), wait, gone = predicted.mean_wait_interval, float(waits.mean()), float(traffic.gone.mean())
    fewest, most = predicted.p_abandon_interval
    if not low / _TOLERANCE - margin <= wait <= high * _TOLERANCE + margin:
        causes = (
            "fewer servers than assumed, breaks, separate lines or arrivals in bursts"
            if wait > high
            else "more servers than assumed, help at busy times, appointments or customers who stay away"
        )
        return (
            f"The model does not explain this log: it predicts a mean wait of {clock.interval(low, high)}, "
            f"but {clock.time(wait)} was observed. Do not rely on its what-ifs or staffing. "
            f"Usual causes are {causes}."
        )
    if most > 0 and not fewest / _TOLERANCE - 0.01 <= gone <= most * _TOLERANCE + 0.01:
        return (
            f"The model does not explain this log: it has {share(predicted.p_abandon)} giving up, but "
            f"{share(gone)} did. Do not rely on its what-ifs or staffing."
        )
    return None
