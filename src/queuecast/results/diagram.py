"""A diagram of a queueing network: its stations in columns, and arrows as wide as their flows."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from queuecast.figures import COLOURS
from queuecast.units import number, rate_text, time_text

Flows = Sequence[tuple[str | None, str | None, float]]  # from, to and rate; None is the outside
_COLUMN, _ROW = 2.5, 1.75  # inches
_MOST_COLUMNS = 5  # a longer line goes on in a further band below
_MOST_ARROWS, _MOST_LABELS = 60, 24
_BOX, _LINE = 1.3, 0.165  # the width of a box and the height of a line in it, in inches
_NAME_WIDTH = 16
_GREY = "#52606d"


class Box(NamedTuple):
    """What is written on a station. `lost` is the share who are turned away or give up."""

    servers: float
    utilisation: float
    mean_wait: float | None
    lost: float = 0.0


def draw_network(boxes: Mapping[str, Box], flows: Flows, unit: str | None) -> Figure:
    """Of very many flows only the largest are drawn, and the figure says so."""
    shown = sorted((flow for flow in flows if flow[2] > 0), key=lambda flow: -flow[2])
    places = _places(list(boxes), shown)
    right, bottom = np.abs(list(places.values())).max(axis=0)
    figure = Figure(figsize=(right + _COLUMN + 0.8, bottom + _ROW + 0.7))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-_COLUMN / 2 - 0.5, right + _COLUMN / 2 + 0.3))
    axes.set(ylim=(-bottom - _ROW / 2 - 0.4, _ROW / 2 + 0.3))
    axes.axis("off")
    busiest = max(boxes, key=lambda name: boxes[name].utilisation)
    frames = {
        name: _draw_box(axes, places[name], name, box, name == busiest, unit) for name, box in boxes.items()
    }
    for count, (source, target, rate) in enumerate(shown[:_MOST_ARROWS]):
        label = rate_text(rate, unit, 3) if unit else f"{rate:.3g}"
        _draw_arrow(
            axes, places, frames, (source, target), rate / shown[0][2], label * (count < _MOST_LABELS)
        )
    if len(shown) > _MOST_ARROWS:
        figure.text(0.01, 0.01, f"The {_MOST_ARROWS} largest of {len(shown)} flows", color=_GREY)
    return figure


def _places(names: list[str], flows: Flows) -> dict[str, np.ndarray]:
    """A station stands one column after the one that sends it the most, among those placed before it."""
    columns: dict[str | None, int] = {None: -1}
    while link := next((f for f in flows if f[0] in columns and f[1] not in columns), None):
        columns[link[1]] = columns[link[0]] + 1
    groups: dict[int, list[str]] = {}
    for name in names:
        groups.setdefault(columns.get(name, 0), []).append(name)
    places, top = {}, 0.0
    for first in range(0, max(groups) + 1, _MOST_COLUMNS):
        band = [groups.get(column, []) for column in range(first, first + _MOST_COLUMNS)]
        height, backwards = max(map(len, band)), first // _MOST_COLUMNS % 2
        for column, members in enumerate(band[::-1] if backwards else band):
            for row, name in enumerate(members):
                places[name] = np.array([column * _COLUMN, -(top + row + (height - len(members)) / 2) * _ROW])
        top += height
    return places


def _draw_box(axes: Any, place: np.ndarray, name: str, box: Box, busiest: bool, unit: str | None) -> Any:
    lines = textwrap.wrap(name, _NAME_WIDTH, max_lines=2, placeholder="…")
    if box.servers < math.inf:
        wait = (
            "unknown"
            if box.mean_wait is None or math.isnan(box.mean_wait)
            else time_text(box.mean_wait, unit, 3)
        )
        lines += [f"{number(box.servers, 3)} × {box.utilisation:.0%} busy", f"wait {wait}"]
    else:
        lines.append("no wait")
    lines += [f"{box.lost:.1%} lost"] * (box.lost > 0) + ["bottleneck"] * busiest
    edge, face = (COLOURS[1], "#fdeee3") if busiest else (COLOURS[0], "#eef4f9")
    size = np.array([_BOX, _LINE * len(lines)])
    frame = FancyBboxPatch(
        tuple(place - size / 2), size[0], size[1], boxstyle="round,pad=0.08", ec=edge, fc=face, lw=1 + busiest
    )
    axes.text(*place, "\n".join(lines), ha="center", va="center", size=9.5, parse_math=False)
    return axes.add_patch(frame)


def _draw_arrow(
    axes: Any,
    places: Mapping[str, np.ndarray],
    frames: Mapping[str, Any],
    ends: tuple[str | None, str | None],
    weight: float,
    label: str,
) -> None:
    """Arrivals come from the upper left, and those who are done leave to the lower right."""
    source, target = ends
    centre, bend = places[str(target if source is None else source)], 0.0
    if source is None:
        start, end = centre + (-1.35, 0.6), centre
        spot = start + (0, 0.12)
    elif target is None:
        start, end = centre, centre + (1.05, -0.8)
        spot = end + (0.05, -0.12)
    elif source == target:
        top = centre + (0, frames[source].get_height() / 2 + 0.09)
        start, end, bend = top + (0.25, 0), top - (0.25, 0), 1.0
        spot = top + (0, 0.35)
    else:
        start, end = centre, places[target]
        across, down = end - start
        bend = 0.0 if 0 < across <= _COLUMN else 0.3 if abs(across) > _COLUMN or not across else 0.45
        spot = (start + end) / 2 + bend / 2 * np.array([down, -across])
    arrow = FancyArrowPatch(
        tuple(start),
        tuple(end),
        patchA=frames.get(source or ""),
        patchB=frames.get(target or ""),
        connectionstyle=f"arc3,rad={bend}",
        arrowstyle="-|>",
        mutation_scale=13,
        linewidth=0.6 + 2.4 * weight,
        color=_GREY,
    )
    axes.add_patch(arrow)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.text(*spot, label, ha="center", va="center", size=8, color=_GREY, bbox=backing if label else None)
