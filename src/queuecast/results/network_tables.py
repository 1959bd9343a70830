"""A network's figures in words, for the terminal and the app."""

import math

from queuecast.results.network import NetworkResult, Stay, Visit
from queuecast.units import number, percent, time_text

_LEVELS = (0.5, 0.95, 0.99)
_METHODS = {"exact": "exact for the means; quantiles are simulated", "simulate": "simulation"}


def network_facts(result: NetworkResult) -> dict[str, str]:
    unit, busiest = result.unit, result.stations[result.bottleneck]
    levels = (f"{level:.0%}: {time_text(result.time_quantile(level), unit, 3)}" for level in _LEVELS)
    return {
        "Method": _METHODS[result.method],
        "Time end to end": "   ".join([f"mean {time_text(result.mean_time, unit)}", *levels]),
        "Bottleneck": f"{result.bottleneck}, whose servers are {percent(busiest.utilisation)} busy",
    }


def station_rows(result: NetworkResult) -> list[dict[str, str]]:
    """For a visit."""
    return [
        {
            "Station": name,
            "Servers": "unlimited" if visit.servers == math.inf else f"{visit.servers:,}",
            "Busy": percent(visit.utilisation),
            "Present": number(visit.mean, 3),
            "Delayed": percent(visit.p_wait),
        }
        | _waiting(result, visit)
        for name, visit in result.stations.items()
    ]


def class_rows(result: NetworkResult) -> list[dict[str, str]]:
    """For a whole stay."""
    return [
        {
            "Class": name,
            "Mean time": time_text(stay.mean_time, result.unit),
            "95% within": time_text(stay.time_quantile(0.95), result.unit, 3),
        }
        | _waiting(result, stay)
        for name, stay in result.customers.items()
    ]


def _waiting(result: NetworkResult, part: Visit | Stay) -> dict[str, str]:
    """The mean wait, and those of the losses that the network has anywhere."""
    low, high = part.mean_wait_interval
    row = {"Mean wait": time_text(part.mean_wait, result.unit)}
    if result.method != "exact":
        row["± (95%)"] = time_text(max(high - part.mean_wait, part.mean_wait - low), result.unit, 2)
    if result.p_abandon:
        row["Abandon"] = percent(part.p_abandon)
    if result.p_block:
        row["Turned away"] = percent(part.p_block)
    return row
