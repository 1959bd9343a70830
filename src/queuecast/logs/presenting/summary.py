"""An analysis in sentences and one table, for the terminal and for the page."""

from queuecast.logs.modelling.advice import Advice
from queuecast.logs.modelling.observed import Observed
from queuecast.logs.modelling.prediction import Prediction
from queuecast.logs.modelling.report import Report, WhatIf
from queuecast.logs.wording import Clock, number, share


def rows_sentence(analysis: Report) -> str:
    aside = ", ".join(
        f"{r['rows']:,} {name.replace('_', ' ')}" for name, r in analysis.rows_set_aside.items()
    )
    return f"{analysis.rows_read:,} rows read, {analysis.rows_used:,} used" + (
        f"; {aside}." if aside else "."
    )


def traffic_sentence(analysis: Report) -> str:
    seen, clock = analysis.observed, Clock(analysis.unit_seconds)
    factor, per = clock.per(seen.arrival_rate)
    sessions = f" in {seen.sessions:,} sessions" if seen.sessions > 1 else ""
    length = (
        f"A stay lasts {clock.time(seen.mean_time_in_system)}"
        if seen.mean_service is None
        else f"Service takes {clock.time(seen.mean_service)}"
    )
    rate = number(seen.arrival_rate * factor)
    return f"{seen.arrivals:,} arrivals{sessions}, {rate} {per}. {length} on average."


def model_sentence(analysis: Report) -> str:
    model = analysis.model
    if model is None:
        return "No model could be fitted."
    kind = "steady state" if model.kind == "stationary" else "period by period"
    servers = f"{'up to ' * model.servers_vary}{_servers(model.servers)}"
    patience = model.median_patience
    limit = f"; half would give up within {Clock(analysis.unit_seconds).time(patience)}" if patience else ""
    return f"Model: {kind}, {servers}, load {model.load:.0%}{limit}."


def _servers(count: int) -> str:
    return f"{count:,} server{'s' * (count != 1)}"


def change_words(what_if: WhatIf, servers: bool = True) -> str:
    parts = [
        f"{name} {100 * (f - 1):+.3g}%"
        for name, f in (("demand", what_if.demand), ("speed", what_if.speed))
        if f != 1
    ]
    if servers and what_if.add_servers:
        parts.append(f"{_servers(abs(what_if.add_servers))} {'more' if what_if.add_servers > 0 else 'fewer'}")
    return ", ".join(parts)


def staffing_sentence(analysis: Report, advice: Advice) -> str:
    clock, target, goals = Clock(analysis.unit_seconds), advice.target, []
    outcome = [f"mean wait {clock.time(advice.mean_wait)}"]
    if target.share is not None:
        goals.append(f"{100 * target.share:g}% waiting at most {clock.time(target.within)}")
        outcome.insert(0, f"{share(advice.share_within)} within that time")
    if target.mean_wait is not None:
        goals.append(f"a mean wait of at most {clock.time(target.mean_wait)}")
    if target.abandon is not None:
        goals.append(f"at most {100 * target.abandon:g}% giving up")
    if advice.p_abandon:
        outcome.append(f"{share(advice.p_abandon)} give up")
    change = change_words(analysis.what_if, servers=False) if analysis.what_if else ""
    varies = advice.by_slot is not None and len(set(advice.by_slot)) > 1
    return (
        f"For {' and '.join(goals)}{f' with {change}' if change else ''}: {_servers(advice.servers)}"
        f"{' at the peak' * varies}. Expected: {', '.join(outcome)}."
    )


def comparison(analysis: Report) -> list[list[str]]:
    """A header and rows, with a column each for observation, prediction and what-if."""
    clock = Clock(analysis.unit_seconds)
    columns: dict[str, Observed | Prediction] = {"Observed": analysis.observed}
    if analysis.predicted:
        columns["Predicted"] = analysis.predicted
    if analysis.what_if and analysis.what_if.predicted:
        columns["What if"] = analysis.what_if.predicted
    figures = [
        ("Mean wait", "mean_wait", clock.time),
        ("  95% interval", "mean_wait_interval", lambda ends: clock.interval(*ends)),
        ("Share who wait", "p_wait", share),
        ("9 in 10 wait at most", "wait_90", clock.time),
        *([("Share who give up", "p_abandon", share)] if analysis.observed.p_abandon else []),
        ("Mean number present", "mean_in_system", number),
        ("Share of time busy", "utilisation", share),
    ]
    rows = [["", *columns]]
    for title, name, say in figures:
        values = [getattr(column, name, None) for column in columns.values()]
        if any(value is not None for value in values):
            rows.append([title, *("" if value is None else say(value) for value in values)])
    return rows


def summary_text(analysis: Report) -> str:
    lines = [rows_sentence(analysis), traffic_sentence(analysis), model_sentence(analysis)]
    if analysis.what_if:
        overloaded = "" if analysis.what_if.predicted else " (overloaded)"
        lines.append(f"What if: {change_words(analysis.what_if)}{overloaded}.")
    rows = comparison(analysis)
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines.append("")
    for title, *cells in rows:
        lines.append(
            (
                title.ljust(widths[0])
                + "".join(c.rjust(w + 3) for c, w in zip(cells, widths[1:], strict=True))
            ).rstrip()
        )
    if (advice := analysis.staffing) is not None:
        lines += ["", staffing_sentence(analysis, advice)]
        plan = advice.by_slot or []
        steps = [
            f"{label}: {n}"
            for i, (label, n) in enumerate(zip(analysis.profile["label"], plan, strict=False))
            if i == 0 or n != plan[i - 1]
        ]
        lines += ["Servers from " + ", ".join(steps)] if len(steps) > 1 else []
    return "\n".join(lines)
