"""Fitting the classes of a log: their ranks, their own needs, and their shares through the day."""

from dataclasses import replace

import numpy as np

from queuecast.learning.logs.delay import Delay
from queuecast.learning.logs.needs import Classes, Needs, Sample
from queuecast.learning.logs.patience import Patience, fit_patience
from queuecast.learning.logs.periods import LogPeriods, Slots
from queuecast.learning.logs.priority import find_ranks
from queuecast.learning.logs.traffic import LogTraffic, traffic_of
from queuecast.reading.logs.log import FILTERED, Log
from queuecast.reading.logs.names import suggests

_TRIAL_ROWS = 50_000  # in which priority is sought
_FEWEST_SERVICES = 5  # a class with fewer takes the service times of all
_SURELY_PATIENT = 5.0  # so many of a class would have given up if it were like the rest, and none did
_PRIOR_ARRIVALS = 20  # a slot's mix of classes is drawn towards the overall one as if by so many


def with_class_column(log: Log) -> Log:
    """The log with the first spare column as its classes that is named so, or by which customers overtake."""
    rows = np.arange(len(log.reason))
    for name, groups in log.possible_classes.items():
        found = replace(log, groups={**log.groups, "class": groups}, columns={**log.columns, "class": name})
        if suggests(name, "class"):
            return found
        if log.has_start and "station" not in log.groups and log.used[:_TRIAL_ROWS].any():
            head = replace(found, reason=np.where(rows < _TRIAL_ROWS, log.reason, FILTERED))
            if find_ranks(traffic_of(head)).any():
                return found
    return log


def with_classes(needs: Needs, traffic: LogTraffic, queued: np.ndarray) -> Needs:
    """`needs` are those of all customers together, who waited for `queued` after any delay."""
    if traffic.kind is None:
        return needs
    count, each = traffic.classes, []
    for number in range(count):
        rows = traffic.kind == number
        services = traffic.service[rows & ~np.isnan(traffic.service)]
        own_law = not needs.service.given and len(services) >= _FEWEST_SERVICES and services.any()
        patience = _patience(needs.patience, queued[rows], traffic.gone[rows] & (queued[rows] > 0))
        delay = needs.delay
        if delay is not None and rows.any():
            delay = Delay(delay.times[rows], delay.lost[rows])
        each.append(Needs(Sample(services) if own_law else needs.service, patience, delay))
    ranks = find_ranks(traffic) if traffic.waits_from == "log" else np.zeros(count, int)
    return replace(needs, classes=Classes(each, ranks, np.bincount(traffic.kind, minlength=count) * 1.0))


def through_the_day(needs: Needs, traffic: LogTraffic, periods: LogPeriods, slots: Slots) -> Needs:
    """Each slot has its own mix of classes."""
    if needs.classes is None or traffic.kind is None:
        return needs
    counts = np.zeros((len(slots.starts) + 1, traffic.classes))  # the last row is for closed periods
    np.add.at(counts, (slots.index[periods.of(traffic.arrival)], traffic.kind), 1)
    counts += _PRIOR_ARRIVALS * needs.classes.arrivals / needs.classes.arrivals.sum()
    shares = counts / counts.sum(axis=1, keepdims=True)
    return replace(needs, classes=replace(needs.classes, by_period=shares[np.r_[slots.index, -1]]))


def _patience(pooled: Patience | None, waits: np.ndarray, gone: np.ndarray) -> Patience | None:
    """A class in which few gave up has the hazard of all, times the factor that its own waits suggest."""
    if pooled is None:
        return None
    if own := fit_patience(waits, gone):
        return own
    expected, seen = float(pooled.hazard_by(waits[waits > 0]).sum()), int(gone.sum())
    if not seen and expected >= _SURELY_PATIENT:
        return None
    return replace(pooled, exposure=pooled.exposure * (expected + 1) / (seen + 1))
