"""The log's own customers, ready to be served again by other servers."""

from dataclasses import dataclass, replace

import numpy as np

from queuecast.learning.logs.customers import LOST, LineCustomers, WaitSample
from queuecast.learning.logs.models import Change, Model, ScheduleModel
from queuecast.learning.logs.needs import Needs
from queuecast.learning.logs.periods import LogPeriods
from queuecast.learning.logs.traffic import LogTraffic

_LONGEST_BACKLOG = 0.2  # as a share of the log


@dataclass(frozen=True)
class Replay:
    """What the log's own customers would have met."""

    mean_wait: float
    p_wait: float
    wait_90: float
    p_abandon: float

    @classmethod
    def of(cls, waits: WaitSample, instant: float) -> "Replay":
        return cls(waits.mean_wait, waits.p_wait_over(instant), waits.quantile(0.9), waits.p_abandon)


def observed_waits(traffic: LogTraffic, periods: LogPeriods) -> WaitSample:
    """In the order of `own_customers`, with NaN where the log does not tell."""
    return WaitSample(traffic.wait, traffic.gone, periods.of(traffic.arrival), traffic.kind)


def replayable(traffic: LogTraffic) -> np.ndarray:
    """Whose wait a replay should match. The first may have queued behind customers from before the log."""
    rows = ~np.isnan(traffic.wait)
    first_free = int(np.argmax(traffic.wait <= traffic.slack))
    if first_free < _LONGEST_BACKLOG * len(rows):
        rows[:first_free] = False
    return rows


def own_customers(
    traffic: LogTraffic, periods: LogPeriods, needs: Needs, rng: np.random.Generator
) -> LineCustomers:
    """Customers keep what the log shows of them, and the rest is drawn to fit it.

    One who gave up keeps that patience and draws a service time. One who was served keeps the service time,
    and draws a patience that outlasts the wait.
    """
    delay = None if needs.delay is None else needs.delay.times
    queued = np.nan_to_num(traffic.wait if delay is None else traffic.wait - delay)
    service, outlasting = traffic.service.copy(), np.full(len(queued), np.inf)
    for number, own in enumerate([needs] if needs.classes is None else needs.classes.needs):
        rows = np.ones(len(queued), bool) if traffic.kind is None else traffic.kind == number
        unknown = rows & np.isnan(service)
        service[unknown] = np.fmax(own.service.draw(rng, int(unknown.sum())), traffic.busy_for[unknown])
        if own.patience is not None:
            outlasting[rows] = own.patience.outlasting(queued[rows], rng)
    patience = None
    if traffic.gone.any():
        patience = np.where(traffic.gone, np.maximum(queued - traffic.instant, 0), outlasting)
        if needs.delay is not None:
            patience[needs.delay.lost] = LOST
    period, ranks = periods.of(traffic.arrival), needs.classes.ranks if needs.classes else None
    return LineCustomers(
        traffic.arrival, service, patience, delay, period, periods.edges, traffic.kind, ranks
    )


def after_change(own: LineCustomers, model: Model, change: Change, rng: np.random.Generator) -> LineCustomers:
    """The same customers with faster service, and with the demand changed as the `model` changes it.

    In steady state they come closer together. In a schedule, some are left out or the model adds others.
    """
    demand, origin = change.demand, own.edges[0]
    if demand != 1 and not isinstance(model, ScheduleModel):
        own = replace(own, arrival=origin + (own.arrival - origin) / demand)
    elif demand < 1:
        kept = rng.permutation(len(own.arrival)) < max(demand * len(own.arrival), 1)
        own = own[kept]
    elif demand > 1:
        added = model.changed(Change(demand - 1)).customers(rng, 0)
        own = own.joined_by(replace(added, arrival=added.arrival + origin))
    return own if change.speed == 1 else replace(own, service=own.service / change.speed)
