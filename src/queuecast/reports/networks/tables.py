"""A network's figures in words, for the terminal and the app."""

import math
from collections.abc import Mapping

import numpy as np

from queuecast.results.network import NetworkResult, Stay, Visit
from queuecast.units import number, percent, rate_text, time_text, unit_seconds
from queuecast.wording import Clock

Rows = list[dict[str, str]]
_LEVELS = (0.5, 0.95, 0.99)
_METHODS = {"exact": "exact for the means; quantiles are simulated", "simulate": "simulation"}
_MOST_BY_PERIOD = 4  # stations and pools, of which those with the most waiting are shown
_EMPTY = 0.005  # a mean number present
_UNKNOWN = "-"


def network_facts(result: NetworkResult, within: float | None = None) -> dict[str, str]:
    unit, busiest = result.unit, (result.stations | result.pools)[result.bottleneck]
    levels = (f"{level:.0%}: {time_or_dash(result.time_quantile(level), unit, 3)}" for level in _LEVELS)
    facts = {
        "Method": _METHODS[result.method],
        "Time end to end": "   ".join([f"mean {time_or_dash(result.mean_time, unit)}", *levels]),
    }
    if within is not None:
        served = result.p_done_within(within)
        share = 1 - result.p_time_over(within)
        also = f", and {percent(served)} are served to the end" if percent(served) != percent(share) else ""
        facts[f"Within {time_text(within, unit)}"] = f"{percent(share)} have left{also}"
    if result.p_abandon or result.p_block:
        done = percent(result.throughput / result.arrival_rate)
        facts["Served"] = f"{rate_text(result.throughput, unit)}, which is {done} of the arrivals"
    if result.overtime is not None and result.p_overtime is not None:
        facts["Overtime"] = (
            f"mean {time_text(result.overtime, unit, 3)} a session; {percent(result.p_overtime)} of "
            "sessions have some"
        )
    return facts | {
        "Bottleneck": f"{result.bottleneck}, whose servers are {percent(busiest.utilisation)} busy"
    }


def network_tables(result: NetworkResult, within: float | None = None) -> list[Rows]:
    """By station and by pool, for one visit; by class, for a whole stay; and by period."""
    tables = [
        _visit_rows(result, result.stations, "Station", "Present"),
        _visit_rows(result, result.pools, "Pool", "In use"),
        _class_rows(result, within),
        period_rows(result, within),
    ]
    return [rows for rows in tables if rows]


def _visit_rows(result: NetworkResult, visits: Mapping[str, Visit], heading: str, counted: str) -> Rows:
    blocking, repairs = (
        any(getattr(visit, name) for visit in visits.values()) for name in ("mean_blocked", "mean_down")
    )
    return [
        {
            heading: name,
            "Servers": "unlimited" if visit.servers == math.inf else number(visit.servers, 3),
            "Busy": _UNKNOWN if visit.servers == math.inf else percent(visit.utilisation),
            **({"Blocked": percent(visit.mean_blocked / (visit.servers or 1))} if blocking else {}),
            **({"Down": percent(visit.mean_down / (visit.servers or 1))} if repairs else {}),
            counted: number(visit.mean, 3),
            "Delayed": percent(visit.p_wait),
        }
        | _waiting(result, visit, visits)
        for name, visit in visits.items()
    ]


def _class_rows(result: NetworkResult, within: float | None) -> Rows:
    return [
        {
            "Class": name,
            "Mean time": time_or_dash(stay.mean_time, result.unit),
            "95% within": time_or_dash(stay.time_quantile(0.95), result.unit, 3),
        }
        | _within(result, stay, within)
        | _waiting(result, stay, result.customers)
        | ({"Retries": percent(stay.p_retry)} if result.p_retry else {})
        for name, stay in result.customers.items()
    ]


def period_rows(result: NetworkResult, within: float | None = None) -> Rows:
    """For those who arrive in each period, with the mean wait at the places where they wait the most.

    Periods in which next to nobody comes or is present are left out.
    """
    seconds = unit_seconds(result.unit) if result.unit else None
    periods = {
        start: stay for start, stay in result.periods.items() if stay.arrival_rate or stay.mean >= _EMPTY
    }
    factor, per = Clock(seconds).per(max((stay.arrival_rate for stay in periods.values()), default=0.0))
    times = {"Mean time": [stay.mean_time for stay in periods.values()]}
    for name, visit in result.longest_waits(_MOST_BY_PERIOD).items():
        times[f"Wait: {name}"] = [visit.periods[start].mean_wait for start in periods]
    clocks = {
        heading: Clock(seconds, like=max(np.nan_to_num(column), default=0.0))
        for heading, column in times.items()
    }
    return [
        {
            "From": start,
            f"Arrivals {per}": number(stay.arrival_rate * factor, 3),
            "Present": f"{stay.mean:,.2f}",
        }
        | _within(result, stay, within)
        | ({"Abandon": percent(stay.p_abandon)} if result.p_abandon else {})
        | {
            heading: _UNKNOWN if math.isnan(column[row]) else clocks[heading].time(column[row])
            for heading, column in times.items()
        }
        for row, (start, stay) in enumerate(periods.items())
    ]


def _within(result: NetworkResult, stay: Stay, within: float | None) -> dict[str, str]:
    if within is None:
        return {}
    share = _UNKNOWN if math.isnan(stay.mean_time) else percent(1 - stay.p_time_over(within))
    return {f"In {time_text(within, result.unit)}": share}


def _waiting(result: NetworkResult, part: Visit | Stay, others: Mapping[str, Visit | Stay]) -> dict[str, str]:
    """The mean wait, and those of the losses that any row of its table has."""
    low, high = part.mean_wait_interval
    row = {"Mean wait": time_or_dash(part.mean_wait, result.unit)}
    if result.method != "exact":
        row["± (95%)"] = time_or_dash(max(high - part.mean_wait, part.mean_wait - low), result.unit, 2)
    if any(other.p_abandon for other in others.values()):
        row["Abandon"] = percent(part.p_abandon)
    if any(other.p_block for other in others.values()):
        row["Turned away"] = percent(part.p_block)
    return row


def time_or_dash(length: float, unit: str | None, digits: int = 4) -> str:
    return _UNKNOWN if math.isnan(length) else time_text(length, unit, digits)
