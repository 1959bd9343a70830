"""An analysis as one self-contained HTML page."""

import math
from collections.abc import Callable, Mapping
from pathlib import PurePath

import numpy as np

from queuecast.figures import COLOURS, new_figure, svg_base64
from queuecast.pages import render_page
from queuecast.reports.logs import groups, summary
from queuecast.reports.logs.report import Report
from queuecast.wording import Clock, number, share

_BARS = "#b9c4cf"
_STYLES = {"Model": ("-", COLOURS[0]), "What if": ("--", COLOURS[1]), "Needed": ("-", COLOURS[2])}


def page_text(analysis: Report) -> str:
    return render_page(
        "queuecast.reports.logs",
        analysis=analysis,
        name=PurePath(analysis.source).name,
        answers=answers(analysis),
        reading=summary.reading_sentences(analysis),
        rows=summary.rows_sentence(analysis),
        model=summary.model_sentence(analysis),
        comparison=summary.comparison(analysis),
        groups=groups.group_tables(analysis),
        priorities=groups.priority_sentences(analysis),
        diagram=_diagram(analysis),
        charts=_charts(analysis),
        profile=_profile(analysis),
    )


def answers(analysis: Report) -> dict[str, str]:
    clock, seen, what_if = Clock(analysis.unit_seconds), analysis.observed, analysis.what_if
    text = summary.traffic_sentence(analysis)
    if seen.mean_wait is not None:
        verb = "works out at" if seen.worked_out else "is"
        text += f" The average wait {verb} {clock.time(seen.mean_wait)}"
        text += f", and {share(seen.p_abandon)} give up." if seen.p_abandon else "."
    found = {
        "What happened": " ".join(
            [text, *summary.finding_sentences(analysis), *groups.waiting_sentences(analysis)]
        )
    }
    if what_if is not None and (what_if.replay or analysis.predicted):
        text = "The servers could not keep up, and the queue would grow without end."
        if after := what_if.predicted:
            likely = clock.interval(*after.mean_wait_interval)
            text = f"The average wait would be {clock.time(after.mean_wait)} (likely {likely})"
            text += f", and {share(after.p_abandon)} would give up." if after.p_abandon else "."
        if after and analysis.by_station:
            text += f" A case would take {clock.time(after.mean_time)}."
        if what_if.replay is not None:
            text += f" The log's own customers, replayed, would wait {clock.time(what_if.replay.mean_wait)}."
        found[f"What if: {summary.change_words(what_if)}"] = text
    if analysis.staffing is not None:
        found["Staffing"] = " ".join(summary.staffing_sentences(analysis, analysis.staffing))
    more = {
        "How well it predicts": summary.backtest_sentences,
        "What this log can tell": summary.support_sentences,
    }
    return found | {title: text for title, say in more.items() if (text := " ".join(say(analysis)))}


def pictures(analysis: Report) -> dict[str, str]:
    """By title, as SVG in base 64."""
    return _diagram(analysis) | _charts(analysis)


def _diagram(analysis: Report) -> dict[str, str]:
    title = "The flows and waits that were observed"
    return {title: svg_base64(groups.diagram(analysis))} if analysis.by_station else {}


def _charts(analysis: Report) -> dict[str, str]:
    profile, clock, seen = analysis.profile, Clock(analysis.unit_seconds), analysis.observed
    factor, per = clock.per(seen.arrival_rate)
    size, unit = clock.scale(seen.mean_wait or 0)
    plan = analysis.staffing and (
        analysis.staffing.by_slot or [analysis.staffing.servers] * len(profile["label"])
    )

    def lines(name: str) -> dict[str, object]:
        return {"Model": profile.get(f"predicted_{name}"), "What if": profile.get(f"what_if_{name}")}

    servers = {"Model": profile.get("predicted_servers"), "Needed": plan}
    wanted: list[tuple[str, str, float, Mapping[str, object]]] = [
        (f"Arrivals {per}", "arrival_rate", factor, {}),
        (f"Average wait ({unit or 'log units'})", "mean_wait", 1 / size, lines("mean_wait")),
        ("Servers: busy on average, and on duty", "mean_busy", 1, servers),
        ("Customers present, waiting or being served", "mean_in_system", 1, {}),
        *([("Customers who give up (%)", "p_abandon", 100, lines("p_abandon"))] if seen.p_abandon else []),
    ]
    return {title: _chart(analysis, key, scale, more) for title, key, scale, more in wanted if key in profile}


def _chart(analysis: Report, key: str, scale: float, lines: Mapping[str, object]) -> str:
    """An SVG image, in base 64: bars for what was observed, and lines for the model."""
    figure, axes = new_figure(size=(5.2, 2.9))
    arrivals = np.array(analysis.profile["arrivals"])
    busy = np.flatnonzero(arrivals >= 0.02 * np.median(arrivals))
    shown = slice(busy[0], busy[-1] + 1)  # strays before opening and after closing would set the scale
    labels = analysis.profile["label"][shown]
    edges = np.arange(len(labels) + 1)
    label = "Worked out" if key in analysis.observed.worked_out else "Observed"
    axes.bar(edges[:-1] + 0.5, scale * np.array(analysis.profile[key])[shown], 0.85, color=_BARS, label=label)
    for name, values in lines.items():
        if values is not None:
            heights, (style, colour) = scale * np.array(values)[shown], _STYLES[name]
            axes.stairs(heights, edges, baseline=None, ls=style, color=colour, lw=2, label=name)
    stride = math.ceil(len(labels) * (max(map(len, labels)) + 2) / 52)
    axes.set_xticks(edges[:-1:stride], labels[::stride])
    axes.set_ylim(bottom=0)
    axes.grid(axis="x", visible=False)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderaxespad=0)
    return svg_base64(figure)


def _profile(analysis: Report) -> list[list[str]]:
    profile, clock = dict(analysis.profile), Clock(analysis.unit_seconds)
    known: list[tuple[str, str, Callable[[float], str]]] = [
        ("Arrivals", "arrivals", number),
        ("Service", "mean_service", clock.time),
        ("Wait", "mean_wait", clock.time),
        ("Model's wait", "predicted_mean_wait", clock.time),
        ("What-if wait", "what_if_mean_wait", clock.time),
        ("Servers busy", "mean_busy", "{:.1f}".format),
    ]
    if analysis.staffing:
        for days, plan in summary.plans(analysis.staffing).items():
            profile[f"needed {days}"] = plan
            known.append((f"Servers needed {days}".strip(), f"needed {days}", number))
        if analysis.staffing.target.share is not None:
            profile["replayed"] = analysis.staffing.replay.by_slot
            known.append(("In time when replayed", "replayed", share))
    columns = [["From", *profile["label"]]]
    for title, key, say in known:
        if key in profile:
            title += " (worked out)" * (key in analysis.observed.worked_out)
            columns.append([title, *("" if math.isnan(value) else say(value) for value in profile[key])])
    return [list(row) for row in zip(*columns, strict=True)]
