"""A figure of a network's day or week: who is present, where they wait, and how busy the servers are."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from queuecast.figures import COLOURS, new_figure
from queuecast.units import unit_seconds
from queuecast.wording import Clock

_MOST_TICKS = 8
_TICK_STEPS = (1, 2, 3, 6, 12, 24, 48, 96)  # in periods, which suit hours and their halves and quarters


def draw_periods(
    everyone: Any, waiting: Mapping[str, Any], serving: Mapping[str, Any], unit: str | None
) -> Figure:
    """The parts are those of a `NetworkResult`: all customers, where they wait, and the servers."""
    figure, (present, waits, busy) = new_figure(3, size=(8, 7.5))
    starts = list(everyone.periods)

    def column(part: Any, name: str) -> np.ndarray:
        return np.array([getattr(period, name) for period in part.periods.values()], float)

    present.stairs(column(everyone, "mean"), baseline=None, lw=2)
    present.set_ylabel("Mean number present")
    longest = max((np.nanmax(column(part, "mean_wait"), initial=0) for part in waiting.values()), default=0.0)
    size, unit_name = Clock(unit_seconds(unit) if unit else None).scale(longest)
    colours: dict[str, str] = {}
    for name in [*waiting, *serving]:
        colours.setdefault(name, COLOURS[len(colours) % len(COLOURS)])
    for name, part in waiting.items():
        waits.stairs(column(part, "mean_wait") / size, baseline=None, lw=2, color=colours[name])
        low, high = np.nan_to_num(column(part, "mean_wait_interval").T / size)
        waits.stairs(high, baseline=low, fill=True, alpha=0.2, color=colours[name], label="_band")
    waits.set_ylabel("Mean wait" + (f" ({unit_name})" if unit_name else ""))
    for name, part in serving.items():
        busy.stairs(100 * column(part, "utilisation"), baseline=None, lw=2, color=colours[name])
    busy.set_ylabel("Servers busy (%)")
    for panel, names in ((waits, waiting), (busy, serving)):
        lines = [patch for patch in panel.patches if not patch.get_fill()]
        for text in panel.legend(lines, list(names), frameon=False, ncols=5).get_texts() if lines else ():
            text.set_parse_math(False)
    every = next(
        (step for step in _TICK_STEPS if len(starts) <= _MOST_TICKS * step), len(starts) // _MOST_TICKS
    )
    for panel in figure.axes:
        panel.set_xticks(range(0, len(starts), every), starts[::every])
        panel.set(xlim=(0, len(starts)), ylim=(0, 1.25 * panel.get_ylim()[1]))
    return figure
