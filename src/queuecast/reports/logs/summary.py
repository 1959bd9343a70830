"""A report in sentences and one table, for the terminal and for the page."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from queuecast.reports.logs.groups import group_tables, priority_sentences, waiting_sentences
from queuecast.reports.logs.report import Report, WhatIf
from queuecast.staffing.logs.advice import Advice
from queuecast.staffing.targets import Target
from queuecast.wording import Clock, listing, number, share

_UNIT_NAMES = {1e-9: "nanoseconds", 1e-6: "microseconds", 1e-3: "milliseconds", 1.0: "seconds"}
_UNIT_NAMES |= {60.0: "minutes", 3600.0: "hours", 86400.0: "days"}
_NO_FAULTS = ("blank", "filtered_out", "job_step", "never_served", "instant_event")
_MOST_LABELS = 5
_KINDS = {
    "stationary": "steady state",
    "schedule": "period by period",
    "pickup": "the odds of being picked up",
}


def reading_sentences(report: Report) -> list[str]:
    """The sheets, columns and unit that were used."""
    columns = []
    for role, column in report.columns.items():
        unit, labels = report.column_units.get(role), report.gave_up_labels
        note = f" in {_UNIT_NAMES[unit]}" if unit in _UNIT_NAMES else ""
        if role == "outcome":
            note = f" (gave up: {listing(labels, _MOST_LABELS) or 'none'})"
        columns.append(f"{role} {column!r}{note}")
    unit_name = _UNIT_NAMES.get(report.unit_seconds or 0, "the log's own, unnamed (see --unit)")
    sheets = f"Sheet{'s' * (len(report.sheets) > 1)}: {', '.join(map(repr, report.sheets))}."
    return [sheets] * bool(report.sheets) + [f"Columns: {', '.join(columns)}. Time unit: {unit_name}."]


def rows_sentence(report: Report) -> str:
    aside = []
    for reason, found in report.rows_set_aside.items():
        words = {
            "total": "Total row(s)",
            "job_step": "job step(s)",
            "instant_event": "event(s) that take no time",
        }
        what = words.get(reason, reason.replace("_", " "))
        line = f" ({'first on ' * (found['rows'] > 1)}line {found['first_line']})"
        aside.append(f"{found['rows']:,} {what}{line * (reason not in _NO_FAULTS)}")
    return f"{report.rows_read:,} rows read, {report.rows_used:,} used{'; ' * bool(aside)}{', '.join(aside)}."


def traffic_sentence(report: Report) -> str:
    seen, clock = report.observed, Clock(report.unit_seconds)
    factor, per = clock.per(seen.arrival_rate)
    sessions = f" in {seen.sessions:,} sessions" if seen.sessions > 1 else ""
    who = "cases" if report.by_station else "arrivals"
    text = f"{seen.arrivals:,} {who}{sessions}, {number(seen.arrival_rate * factor)} {per}."
    if report.by_station and seen.mean_time_in_system is not None:
        stay = clock.time(seen.mean_time_in_system)
        return f"{text} A case takes {stay} on average, and its wait is the sum over its steps."
    if seen.mean_service is not None:
        worked_out = ", as worked out" * ("mean_service" in seen.worked_out)
        return f"{text} Service takes {clock.time(seen.mean_service)} on average{worked_out}."
    if seen.mean_time_in_system is not None:
        return f"{text} A stay lasts {clock.time(seen.mean_time_in_system)} on average."
    if report.model is not None:
        return f"{text} Service takes {clock.time(report.model.mean_service)} on average, by the law given."
    return text


def model_sentence(report: Report) -> str:
    model, clock = report.model, Clock(report.unit_seconds)
    if model is None:
        return "No model could be fitted."
    if model.explains_log is False:
        return "No model explains this log, so only what was observed is shown. The first warning says why."
    head = f"Model{' (untested)' * (model.explains_log is None)}"
    if stations := report.by_station:
        pools = report.by_pool or {}
        loads = {name: pool.utilisation for name, pool in pools.items()}
        loads |= {name: station.utilisation for name, station in stations.items()}
        count = sum(len(pool.people) for pool in pools.values())
        people = f", {count} people in {len(pools)} pool(s)" if pools else ""
        bottleneck = f"The bottleneck is {max(loads, key=loads.__getitem__)}, {model.load:.0%} busy."
        return f"{head}: {len(stations)} station(s){people}. {bottleneck}"
    parts = [_KINDS[model.kind]]
    if model.servers is not None and model.load is not None:
        parts += [f"{'up to ' * model.servers_vary}{_servers(model.servers)}", f"load {model.load:.0%}"]
    if model.delay:
        parts.append(f"a delay of {clock.time(model.delay)} that no staff removes")
    limit = (
        f"; half would give up within {clock.time(model.median_patience)}" if model.median_patience else ""
    )
    return f"{head}: {', '.join(parts)}{limit}."


def backtest_sentences(report: Report) -> list[str]:
    if (test := report.backtest) is None:
        return []
    clock, model, calendar = Clock(report.unit_seconds), test.model, test.calendar
    figure = "mean wait" if test.figure == "mean_wait" else "mean time"
    return [
        f"Back-test: fitted on the first {test.rows_fitted:,}, it gave the rest a {figure} of "
        f"{clock.time(model.mean)}; they had {clock.time(test.observed)}.",
        f"It missed a {'day' if test.days else 'stretch'}'s mean by {clock.time(model.daily_error)} "
        f"on average, and the calendar's plain means by {clock.time(calendar.daily_error)}.",
    ]


def finding_sentences(report: Report) -> list[str]:
    """The observed shares in time, and where the waiting arises."""
    clock, sentences = Clock(report.unit_seconds), []
    for each in report.within:
        shares = {"had been served": each.service_level, "had finished": each.p_done_within}
        if each.p_wait_within != each.service_level:
            shares = {"had stopped waiting": each.p_wait_within} | shares
        if told := [f"{share(value)} {words}" for words, value in shares.items() if value is not None]:
            sentences.append(f"Observed within {clock.time(each.time)}: {', '.join(told)}.")
    places = {"station": "at {}", "class": "in class {}", "hours": "from {}"}
    if spots := [
        f"{share(spot.share_of_waiting)} {places[spot.kind].format(spot.name)} "
        f"({share(spot.share_of_arrivals)} of arrivals)"
        for spot in report.hotspots
    ]:
        sentences.append(f"Of all the waiting, {'; '.join(spots)}.")
    return sentences


def support_sentences(report: Report) -> list[str]:
    """What the log answers and what would settle the rest; nothing if a plain queue answers it all."""
    if (
        all(each.answered for each in report.supports)
        and not report.next_step
        and not (report.model and report.model.kind == "pickup")
    ):
        return []
    alike: dict[tuple[bool, str], list[str]] = {}
    for each in report.supports:
        alike.setdefault((each.answered, each.why), []).append(each.question)
    return [
        f"{'Can' if answered else 'Cannot'} answer on {', '.join(questions)}: {why}."
        for (answered, why), questions in alike.items()
    ] + [f"Next step: {report.next_step}"] * bool(report.next_step)


def _servers(count: int) -> str:
    return f"{count:,} server{'s' * (count != 1)}"


def change_words(what_if: WhatIf, servers: bool = True) -> str:
    factors = (("demand", what_if.demand), ("speed", what_if.speed))
    parts = [f"{name} {100 * (factor - 1):+.3g}%" for name, factor in factors if factor != 1]
    if servers and what_if.add_servers:
        parts.append(f"{_servers(abs(what_if.add_servers))} {'more' if what_if.add_servers > 0 else 'fewer'}")
    return ", ".join(parts)


def _target_words(target: Target, unit: float | None) -> str:
    if unit is None:
        return target.describe(None)
    mean_wait = target.mean_wait and target.mean_wait * unit
    return replace(
        target, within=target.within * unit, time_within=target.time_within * unit, mean_wait=mean_wait
    ).describe("s")


def staffing_sentences(report: Report, advice: Advice) -> list[str]:
    clock, target = Clock(report.unit_seconds), advice.target

    def outcome(figures: Any) -> str:
        parts = [f"{share(figures.share_within)} in time"] * bool(target.share or target.time_share)
        parts.append(f"mean wait {clock.time(figures.mean_wait)}")
        return ", ".join(parts + [f"{share(figures.p_abandon)} give up"] * bool(figures.p_abandon))

    change = change_words(report.what_if, servers=False) if report.what_if else ""
    varies = advice.by_weekday is not None or len(set(advice.by_slot or ())) > 1
    repaired = " Servers were added where they had missed the target." * advice.replay.repaired
    return [
        f"Target: {_target_words(target, report.unit_seconds)}.",
        f"It takes {_servers(advice.servers)}{' at the peak' * varies}{f' with {change}' if change else ''}.",
        f"Expected: {outcome(advice)}.",
        f"The log's own customers, replayed: {outcome(advice.replay)}.{repaired}",
    ]


def plans(advice: Advice) -> dict[str, list[int]]:
    """The distinct plans, each under the weekdays that share it, or under "" if all do."""
    if advice.by_weekday is None:
        return {"": advice.by_slot} if advice.by_slot else {}
    days: dict[tuple[int, ...], list[str]] = {}
    for weekday, plan in advice.by_weekday.items():
        days.setdefault(tuple(plan), []).append(weekday)
    return {", ".join(names): list(plan) for plan, names in days.items()}


def comparison(report: Report) -> list[list[str]]:
    """A header and rows, with a column each for what was observed, worked out, predicted and replayed."""
    seen, what_if = vars(report.observed) | {"mean_time": report.observed.mean_time_in_system}, report.what_if
    clock, longer = (Clock(report.unit_seconds, seen[name]) for name in ("mean_wait", "wait_90"))
    worked_out = report.observed.worked_out
    columns = {
        "Observed": {name: value for name, value in seen.items() if name not in worked_out},
        "Worked out": {name: seen[name] for name in worked_out},
    }
    records: dict[str, object] = {"Predicted": report.predicted}
    records |= {"What if": what_if.predicted, "Replayed": what_if.replay} if what_if else {}
    columns |= {title: vars(record) for title, record in records.items() if record}
    figures: list[tuple[str, str, Callable[[Any], str]]] = [
        *([("Mean time of a case", "mean_time", clock.time)] if report.by_station else []),
        ("Mean wait", "mean_wait", clock.time),
        ("  95% interval", "mean_wait_interval", lambda ends: clock.interval(*ends)),
        ("Share who wait", "p_wait", share),
        ("9 in 10 wait at most", "wait_90", longer.time),
        *([("Share who give up", "p_abandon", share)] if report.observed.p_abandon else []),
        ("Mean number present", "mean_in_system", number),
        *([] if report.by_station else [("Share of time busy", "utilisation", share)]),
    ]
    columns = {
        title: values
        for title, values in columns.items()
        if any(values.get(f[1]) is not None for f in figures)
    }
    rows = [["", *columns]]
    for title, name, say in figures:
        values = [column.get(name) for column in columns.values()]
        if any(value is not None for value in values):
            rows.append([title, *("" if value is None else say(value) for value in values)])
    return rows


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = []
    for title, *cells in rows:
        figures = "".join(cell.rjust(width + 3) for cell, width in zip(cells, widths[1:], strict=True))
        lines.append((title.ljust(widths[0]) + figures).rstrip())
    return lines


def summary_text(report: Report) -> str:
    lines = [
        *reading_sentences(report),
        rows_sentence(report),
        traffic_sentence(report),
        model_sentence(report),
        *priority_sentences(report),
        *waiting_sentences(report),
        *backtest_sentences(report),
    ]
    if what_if := report.what_if:
        overloaded = " (overloaded)" if (what_if.replay or report.predicted) and not what_if.predicted else ""
        lines.append(f"What if: {change_words(what_if)}{overloaded}.")
    if len(rows := comparison(report)) > 1:
        lines += ["", *_aligned(rows)]
    for rows in group_tables(report).values():
        lines += ["", *_aligned(rows)]
    for sentences in (finding_sentences(report), support_sentences(report)):
        lines += ["", *sentences] * bool(sentences)
    if (advice := report.staffing) is not None:
        lines += ["", *staffing_sentences(report, advice)]
        for days, plan in plans(advice).items():
            labels = report.profile["label"]
            steps = [
                f"{labels[i]}: {count}" for i, count in enumerate(plan) if i == 0 or count != plan[i - 1]
            ]
            if days or len(steps) > 1:
                lines.append(f"Servers {f'on {days} ' if days else ''}from {', '.join(steps)}")
    return "\n".join(lines)
