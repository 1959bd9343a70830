"""Figures 2 and 3 of Ojeda et al. (2021), from the first seed of each data set."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from queuecast.figures import new_figure, save_figure
from queuecast.study.service.settings import REAL
from queuecast.study.service.tables import Run, best_of


def draw_distributions(runs: dict[str, Run], path: Path) -> None:
    """For each data set, a histogram and a Q-Q plot of the test durations and three models' draws."""
    figure, axes = new_figure(len(runs), 2, (9, 0.4 + 2.5 * len(runs)))
    for (name, run), (left, right) in zip(runs.items(), np.reshape(axes, (-1, 2)), strict=True):
        unit = " (s)" if name in REAL else ""
        observed = run["observed"]["quantiles"]
        left.stairs(run["observed"]["histogram"], run["edges"], fill=True, color="0.85", label="test jobs")
        right.plot(observed, observed, color="0.6", linewidth=1)
        best = best_of(run, "ns")
        labels = {"ras": "ras", best: best, "default": f"default ({run['winner']})"}
        for i, (model, label) in enumerate(labels.items()):
            shape = run["models"][model]
            left.stairs(shape["histogram"], run["edges"], color=f"C{i}", label=label, linewidth=1.3)
            right.plot(observed, shape["quantiles"], "os^"[i], color=f"C{i}", markersize=3)
        left.set(title=name, xscale="log", xlabel=f"duration{unit}", ylabel="share of jobs")
        left.legend(fontsize=7, frameon=False)
        right.set(xscale="log", yscale="log", xlabel=f"observed quantile{unit}", ylabel="generated quantile")
    save_figure(figure, path)


def draw_queue_length(queue: dict[str, Any], path: Path) -> None:
    figure, axes = new_figure()
    every = math.ceil(len(queue["times"]) / 40)
    axes.plot(queue["times"], queue["formula"], label="formula (equation 14)")
    axes.plot(queue["times"][::every], queue["simulation"][::every], "o", markersize=3, label="simulation")
    axes.plot(queue["times"], queue["ras"], "--", label="RAS")
    axes.set(title="Hawkes/PH/∞", xlabel="time", ylabel="mean number in service")
    axes.legend(frameon=False)
    save_figure(figure, path)
