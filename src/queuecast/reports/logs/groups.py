"""The classes and the stations of a report, as sentences, tables and a diagram."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from queuecast.reports.logs.report import Report
from queuecast.wording import Clock, listing, share

_MOST_NAMED = 3
Column = tuple[str, str, Callable[[Any], str]]  # a heading, the path to a figure, and how to say it


def priority_sentences(report: Report) -> list[str]:
    by_class = {name: own.priority for name, own in (report.by_class or {}).items() if own.priority}
    by_station = {name: own.priority for name, own in (report.by_station or {}).items() if own.priority}
    if by_station:
        places: dict[str, list[str]] = {}
        for name, ranks in by_station.items():
            places.setdefault(_order(ranks), []).append(name)
        return [f"Priority at {', '.join(names)}: {order}." for order, names in places.items()]
    if len(by_class) < 2:
        return []
    if max(by_class.values()) == 1:
        return ["The order of service shows no priority between the classes."]
    return [f"The order of service shows priority: {_order(by_class)}."]


def waiting_sentences(report: Report) -> list[str]:
    """What the cases of a process log wait for, and how their work is done."""
    stations, sentences = report.by_station or {}, []
    if report.by_pool and report.model and report.predicted and report.predicted.mean_wait:
        delays = min(report.model.delay / report.predicted.mean_wait, 1)
        sentences.append(
            f"Outside delays are {share(delays)} of the waiting. The rest is for busy or absent people."
        )
    if parallel := [name for name, own in stations.items() if own.parallel]:
        sentences.append(f"Steps run side by side at {listing(parallel, _MOST_NAMED)}.")
    if batches := [f"{name} (up to {own.batch[1]})" for name, own in stations.items() if own.batch]:
        sentences.append(f"Work is done in batches at {listing(batches, _MOST_NAMED)}.")
    return sentences


def _order(priorities: Mapping[str, int]) -> str:
    levels = sorted(set(priorities.values()))
    return ", then ".join(
        " and ".join(name for name in priorities if priorities[name] == level) for level in levels
    )


def group_tables(report: Report) -> dict[str, list[list[str]]]:
    """Each has a header and rows."""
    groups: list[Any] = [*(report.by_station or {}).values(), *(report.by_class or {}).values()]
    longest = max((group.observed.mean_wait or 0.0 for group in groups), default=0.0)
    clock, tables = Clock(report.unit_seconds, longest), {}
    waits: list[Column] = [
        ("Service", "observed.mean_service", Clock(report.unit_seconds).time),
        ("Mean wait", "observed.mean_wait", clock.time),
        ("Predicted", "predicted.mean_wait", clock.time),
        ("95% interval", "predicted.mean_wait_interval", lambda ends: clock.interval(*ends)),
    ]
    losses: list[Column] = [("Give up", "observed.p_abandon", share)] * bool(report.observed.p_abandon)
    if report.by_station:
        columns: list[Column] = [
            ("Visits", "observed.arrivals", "{:,}".format),
            ("Servers", "", lambda own: f"{'up to ' * own.servers_vary}{own.servers:,}"),
            ("Busy", "utilisation", share),
            ("Of all waiting", "share_of_waiting", share),
        ]
        verdicts = {True: "yes", False: "no", None: "untested"}
        last: Column = ("Replay agrees", "", lambda own: verdicts[own.explains_log])
        if report.by_pool:
            last = ("Outside delay", "delay", clock.time)
        tables["By station"] = _table("Station", report.by_station, columns + waits + losses + [last])
    if report.by_pool:
        columns = [
            ("People", "people", lambda people: f"{len(people):,}"),
            ("Hours a week", "hours_a_week", "{:,.0f}".format),
            ("Busy", "utilisation", share),
            ("Stations", "serves", lambda stations: f"{len(stations):,}"),
        ]
        tables["By pool"] = _table("Pool", report.by_pool, columns)
    if report.by_class:
        changed: list[Column] = [
            ("What if", "what_if.mean_wait", clock.time),
            ("Replayed", "replay.mean_wait", clock.time),
        ]
        counts: list[Column] = [("Arrivals", "observed.arrivals", "{:,}".format)]
        tables["By class"] = _table("Class", report.by_class, counts + waits + changed + losses)
    return tables


def _table(heading: str, groups: Mapping[str, object], columns: Sequence[Column]) -> list[list[str]]:
    """Without the columns that are empty."""

    def cell(group: object, path: str, say: Callable[[Any], str]) -> str:
        for name in filter(None, path.split(".")):
            if (group := getattr(group, name)) is None:
                return ""
        return say(group)

    cells = [[title, *(cell(group, path, say) for group in groups.values())] for title, path, say in columns]
    kept = [[heading, *groups], *(column for column in cells if any(column[1:]))]
    return [list(row) for row in zip(*kept, strict=True)]


def diagram(report: Report) -> Any:
    """A matplotlib figure of the flows and waits that a process log shows."""
    from queuecast.results.diagram import Box, draw_network  # matplotlib is slow to import

    seconds, boxes = report.unit_seconds or 1.0, {}
    flows: list[tuple[str | None, str | None, float]] = []
    for name, station in (report.by_station or {}).items():
        seen = station.observed
        wait = None if seen.mean_wait is None else seen.mean_wait * seconds
        boxes[name] = Box(station.servers, station.utilisation, wait, seen.p_abandon)
        served = seen.arrival_rate * (1 - seen.p_abandon) / seconds
        flows += [(None, name, station.enter * report.observed.arrival_rate / seconds)]
        flows += [(name, target, served * part) for target, part in station.next.items()]
        flows += [(name, None, served * round(1 - sum(station.next.values()), 9))]
    return draw_network(boxes, flows, "s" if report.unit_seconds else None)
