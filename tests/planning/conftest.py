import heapq

import numpy as np
import pandas as pd
import pytest

from queuecast.staffing.plans import need


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(need, "_SEARCH_WORK", 200_000)
    monkeypatch.setattr(need, "_DRAWN_WORK", 100_000)


@pytest.fixture
def report():
    """A table of half hours from the given hour on."""

    def make(calls, aht=300, first=9, **more):
        times = [f"{int(hour) % 24:02}:{int(hour % 1 * 60):02}" for hour in first + np.arange(len(calls)) / 2]
        return pd.DataFrame({"Interval": times, "Calls Offered": calls, "AHT": aht, **more})

    return make


@pytest.fixture
def play():
    """A simulator that shares nothing with the package's: events in the order of time, in seconds.

    It returns each caller's period, wait, and whether he was answered, for half hours in a row.
    """

    def day(calls, aht, servers, rng, patience=np.inf):
        periods = np.repeat(np.arange(len(calls)), rng.poisson(calls))
        arrivals = np.sort(1800 * (periods + rng.random(len(periods))))
        services = rng.exponential(np.broadcast_to(aht, len(calls))[periods])
        limits = patience * rng.exponential(1, len(periods))
        events = [(time, "arrival") for time in arrivals] + [(1800.0 * i, "shift") for i in range(len(calls))]
        heapq.heapify(events)
        waits, answered, arrived, head, busy = limits.copy(), np.zeros(len(periods), bool), 0, 0, 0
        while events:
            now, kind = heapq.heappop(events)
            arrived, busy = arrived + (kind == "arrival"), busy - (kind == "end")
            while head < arrived and busy < servers[min(int(now // 1800), len(calls) - 1)]:
                if now - arrivals[head] <= limits[head]:
                    waits[head], answered[head], busy = now - arrivals[head], True, busy + 1
                    heapq.heappush(events, (now + services[head], "end"))
                head += 1
        return periods, waits, answered

    return day


@pytest.fixture
def levels(play):
    """By period, the share answered within 20 s over many independent days."""

    def measure(calls, aht, servers, days=300, patience=np.inf):
        rng = np.random.default_rng(0)
        periods, waits, answered = np.hstack([play(calls, aht, servers, rng, patience) for _ in range(days)])
        periods = periods.astype(int)
        return np.bincount(periods, answered * (waits <= 20)) / np.maximum(np.bincount(periods), 1)

    return measure
