"""What every log answers without a model: the shares who were in time, and where the waiting arises."""

import numpy as np

from queuecast.learning.logs.predictor import stays_of
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.reports.logs.report import Hotspot, Report, Within

_PEAK_SHARE = 1 / 4  # of the profile's rows


def shares_within(traffic: LogTraffic, times: list[float]) -> list[Within]:
    known = traffic.finished
    waits, stays, served = traffic.wait[known], stays_of(traffic)[known], ~traffic.gone[known]

    def share(in_time: np.ndarray, told: object) -> float | None:
        return float(in_time.mean()) if told and len(in_time) else None

    return [
        Within(
            time,
            share(waits <= time + traffic.instant, traffic.waits_from),
            share((waits <= time + traffic.instant) & served, traffic.waits_from),
            share((stays <= time + traffic.instant) & served, traffic.stays_known),
        )
        for time in dict.fromkeys(times)
    ]


def hotspots(report: Report) -> list[Hotspot]:
    """The station, the class and the run of hours with the most waiting."""
    found = []
    for kind, groups in (("station", report.by_station), ("class", report.by_class)):
        seen = [own.observed for own in (groups or {}).values()]
        arrivals = np.array([each.arrivals for each in seen])
        waiting = arrivals * np.array([each.mean_wait or 0.0 for each in seen])
        if kind == "station" and report.by_station:  # the wait for a first step may be unknown
            waiting = np.array([own.share_of_waiting for own in report.by_station.values()])
        if groups and len(seen) > 1 and waiting.any():
            worst = int(waiting.argmax())
            shares = (float(values[worst] / values.sum()) for values in (arrivals, waiting))
            found.append(Hotspot(kind, list(groups)[worst], *shares))
    labels, arrivals = report.profile["label"], np.array(report.profile["arrivals"])
    waiting = arrivals * np.nan_to_num(report.profile.get("mean_wait", 0.0))
    if (width := int(_PEAK_SHARE * len(labels))) and report.by_time_of_day and waiting.any():
        first = int(np.convolve(waiting, np.ones(width), "valid").argmax())
        shares = (float(values[first : first + width].sum() / values.sum()) for values in (arrivals, waiting))
        until = labels[first + width] if first + width < len(labels) else "the day's end"
        found.append(Hotspot("hours", f"{labels[first]} to {until}", *shares))
    return found
