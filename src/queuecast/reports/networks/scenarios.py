"""Scenarios side by side, with each one's difference from the first."""

import math

from queuecast.reports.networks.tables import Rows, time_or_dash
from queuecast.results.comparison import Comparison, Difference, Part
from queuecast.units import number, percent, rate_text, time_text

_TIMES = {
    "mean_time": "mean time",
    "time_95": "95% time",
    "time_99": "99% time",
    "mean_wait": "mean wait",
    "overtime": "overtime",
}
_SHARES = {
    "p_within": "left within {}",
    "p_done_within": "served within {}",
    "p_abandon": "abandon",
    "p_block": "turned away",
}
_WITH_LOSSES = ("p_done_within", "throughput")  # which say nothing new otherwise


def scenario_rows(comparison: Comparison) -> Rows:
    """The figures end to end, each class's mean time, and the mean wait at each station and pool."""
    (first, base), differences = next(iter(comparison.results.items())), comparison.differences
    losses = any(result.p_block or result.p_abandon for result in comparison.results.values())
    figures = [figure for figure in (*_TIMES, *_SHARES, "throughput") if losses or figure not in _WITH_LOSSES]
    shown: list[tuple[Part, str]] = [((), figure) for figure in figures]
    shown += [(("customers", name), "mean_time") for name in base.customers if len(base.customers) > 1]
    shown += [
        ((group, name), "mean_wait") for group in ("stations", "pools") for name in getattr(base, group)
    ]
    rows = []
    for part, figure in shown:
        found = {name: parts.get(part, {}).get(figure) for name, parts in differences.items()}
        known = [each for each in found.values() if each is not None]
        if not any(each.first or each.other for each in known):
            continue
        words = (_TIMES | _SHARES).get(figure, figure).format(time_text(comparison.within or 0, base.unit))
        row = {
            "Figure": f"{part[1]}: {words}" if part else words.capitalize(),
            first: _text(figure, known[0].first, base.unit),
        }
        for place, (name, each) in enumerate(found.items(), 2):
            heading = "Difference ± 95%" if len(found) == 1 else f"Difference {place} ± 95%"
            row |= {
                name: _text(figure, each.other, base.unit) if each else "-",
                heading: _change(figure, each, base.unit) if each else "-",
            }
        rows.append(row)
    return rows


def _text(figure: str, value: float, unit: str | None, digits: int = 3) -> str:
    if figure in _TIMES or math.isnan(value):
        return time_or_dash(value, unit, digits)
    return percent(value) if figure in _SHARES else rate_text(value, unit, digits)


def _change(figure: str, change: Difference, unit: str | None) -> str:
    size = change.other - change.first
    if figure in _SHARES:
        return f"{100 * size:+.1f} ± {number(100 * change.half_width, 1)} points"
    if figure not in _TIMES:
        base = change.first or math.nan
        return f"{size / base:+.1%} ± {number(100 * change.half_width / base, 1)}%"
    sign = "-" if size < 0 else "+"
    return f"{sign}{_text(figure, abs(size), unit)} ± {_text(figure, change.half_width, unit, 2)}"
