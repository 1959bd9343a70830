"""Event logs of known queues, by a plain loop that shares no code with the package's simulators."""

import heapq
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd


def play(
    arrival: np.ndarray,
    service: np.ndarray,
    servers: int,
    patience: np.ndarray | None = None,
    delay: np.ndarray | None = None,
) -> pd.DataFrame:
    """The log of a first-come first-served queue that starts empty. `arrival` is sorted.

    With a `delay`, each customer joins the queue so long after arriving.
    """
    if delay is not None:
        order = np.argsort(arrival + delay)
        log = play(
            (arrival + delay)[order], service[order], servers, None if patience is None else patience[order]
        )
        return log.assign(arrival=arrival[order]).sort_values("arrival", ignore_index=True)
    free, starts = [-math.inf] * servers, []
    limits = np.full(len(arrival), np.inf) if patience is None else patience
    for arrives, lasts, limit in zip(arrival.tolist(), service.tolist(), limits.tolist(), strict=True):
        start = max(arrives, free[0])
        if start - arrives > limit:
            start = math.nan
        else:
            heapq.heapreplace(free, start + lasts)
        starts.append(start)
    log = pd.DataFrame({"arrival": arrival, "start": starts, "end": starts + service})
    return (
        log
        if patience is None
        else log.assign(abandoned=(arrival + limits) + np.where(np.isnan(starts), 0, np.nan))
    )


def waits_under(arrival: np.ndarray, service: np.ndarray, by_hour: Sequence[int]) -> np.ndarray:
    """The waits if service starts only while fewer are being served than that hour of the day has servers."""
    ends: list[float] = []
    now, waits = 0.0, []
    for arrives, lasts in zip(arrival.tolist(), service.tolist(), strict=True):
        now = max(now, arrives)
        while True:
            while ends and ends[0] <= now:
                heapq.heappop(ends)
            if len(ends) < by_hour[int(now // 3600 % 24)]:
                break
            now = min([(now // 3600 + 1) * 3600, *ends[:1]])
        heapq.heappush(ends, now + lasts)
        waits.append(now - arrives)
    return np.array(waits)


def daily_arrivals(
    rng: np.random.Generator, per_hour: Sequence[float], days: int, opens: int = 8
) -> np.ndarray:
    """Poisson arrivals, in seconds from the first midnight, at these rates from `opens` o'clock."""
    hours = (24 * np.arange(days)[:, None] + opens + np.arange(len(per_hour))).ravel()
    starts = np.repeat(hours, rng.poisson(np.tile(per_hour, days)))
    return np.sort(3600 * (starts + rng.random(len(starts))))


def stamped(log: pd.DataFrame, first_day: str = "2025-03-03") -> pd.DataFrame:
    """The log's seconds as timestamps, to the second."""
    return log.apply(lambda seconds: pd.Timestamp(first_day) + pd.to_timedelta(seconds.round(), unit="s"))
