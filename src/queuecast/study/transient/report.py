"""The transient paper's moment sweep and Experiments 1-4 and 6, and our wider test sets."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from queuecast.figures import new_figure, save_figure
from queuecast.neural.models import Model
from queuecast.study.outputs import Comparison, write_comparison, write_table

CITATION = "Sherzer, Baron, Krass and Resheff (2024), Approximating G(t)/GI/1 queues with deep learning"
# The paper's Tables 2, 3 and 6: SAE and REM in percent.
_SET_1 = {"0.5-0.6": (0.044, 2.71), "0.6-0.7": (0.045, 2.26), "0.7-0.8": (0.046, 2.06)}
_SET_1 |= {"0.8-0.9": (0.047, 1.92), "0.9-1.0": (0.048, 1.82)}
_SET_2 = {"0.5": (0.037, 1.77), "0.6": (0.038, 1.40), "0.7": (0.040, 1.27)}
_SET_2 |= {"0.8": (0.041, 1.18), "0.9": (0.042, 1.14), "1.0": (0.044, 1.15)}
_LONG = {"1-60": (0.042, 2.23), "61-120": (0.05, 2.46), "121-180": (0.055, 2.67)}
_HEADINGS = {
    "sae": "SAE",
    "noise": "label noise",
    "rem": "REM %",
    "moments_sae": "SAE from 4 moments",
    "moments_rem": "REM % from 4 moments",
    "fluid_rem": "fluid REM %",
}


def write_report(scores: Mapping[str, pd.DataFrame], models: Mapping[str, Model], out: Path) -> None:
    """The experiments are those of the best model that answers users, or else of the best model."""
    test = {name: frame[frame.split == "test"] for name, frame in scores.items()}
    main = min(models, key=lambda name: (not models[name].card["answers"], test[name].sae.mean()))
    sets = {str(split): frame for split, frame in scores[main].groupby("split")}
    _sweep(test, models, out)
    rows = [_comparison("SAE on test set 1", "0.043", test[main], "{sae:.4f}")]
    groups = [f"{low:.1f}-{low + 0.1:.1f}" for low in np.floor(10 * test[main].load) / 10]
    rows += _experiment(test[main].assign(load=groups), "load", _SET_1, "Test set 1", out / "experiment1")
    _plot_over_time(test[main].assign(load=groups), {"load": "Load"}, out / "experiment2.png")
    if "grid" in sets:
        grid = sets["grid"].assign(load=sets["grid"].load.map("{:.1f}".format))
        rows += _experiment(grid, "load", _SET_2, "Test set 2", out / "experiment3")
        write_table(_summary(grid, ["arrival_scv", "service_scv"]), out / "experiment3_scv")
        groupings = {"load": "Load", "arrival_scv": "Arrival SCV", "service_scv": "Service SCV"}
        _plot_over_time(grid, groupings, out / "experiment4.png")
    if "long" in sets:
        long = sets["long"].assign(periods=_stretches(sets["long"].time, 60))
        rows += _experiment(long, "periods", _LONG, "Experiment 6", out / "experiment6")
        _plot_over_time(long, {"split": "Test set"}, out / "experiment6.png")
    if "wide" in sets:
        staff = np.where(sets["wide"].servers == 1, "one", "several")
        write_table(_summary(sets["wide"].assign(servers=staff), ["servers", "start"]), out / "wide")
    if "day" in sets:
        write_table(
            _summary(sets["day"].assign(periods=_stretches(sets["day"].time, 360)), ["periods"]), out / "day"
        )
    note = f"The model is {main}, trained on {models[main].card['training_rows']:,} schedules."
    write_comparison(out, "Time-varying queues", CITATION, rows, note)


def _stretches(times: pd.Series, length: int) -> pd.Categorical:
    index = np.ceil(times / length).astype(int) - 1
    return pd.Categorical.from_codes(
        index, [f"{i * length + 1}-{(i + 1) * length}" for i in range(index.max() + 1)]
    )


def _summary(scores: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Mean errors by group, with the half-width of the 95% interval of the REM over its schedules."""
    figures = [name for name in _HEADINGS if name in scores] + [
        name for name in scores if name.startswith("pare")
    ]
    groups = scores.groupby([*keys, "row"])[figures].mean().groupby(keys)
    table = groups.mean()
    table.insert(figures.index("rem") + 1, "± %", 1.96 * groups.rem.sem())
    table.insert(0, "schedules", groups.size())
    return table.reset_index().rename(
        columns=lambda name: _HEADINGS.get(name, name.replace("pare_", "PARE "))
    )


def _comparison(figure: str, paper: str, scores: pd.DataFrame, form: str) -> Comparison:
    ours = form.format(sae=scores.sae.mean(), rem=scores.rem.mean())
    return Comparison(figure, paper, ours, f"{scores.noise.mean():.4f}")


def _experiment(
    scores: pd.DataFrame, key: str, paper: Mapping[Any, tuple[float, float]], title: str, path: Path
) -> list[Comparison]:
    write_table(_summary(scores, [key]), path)
    return [
        _comparison(
            f"{title}, {key} {name}: SAE and REM",
            "{}, {}%".format(*paper[name]),
            group,
            "{sae:.4f}, {rem:.2f}%",
        )
        for name, group in scores.groupby(key)
    ]


def _sweep(test: Mapping[str, pd.DataFrame], models: Mapping[str, Model], out: Path) -> None:
    rows = [
        {"model": name, "architecture": model.card["architecture"], "moments": model.moments or "whole laws"}
        | {"parameters": model.card["parameters"], "CPU seconds": model.card["cpu_seconds"]}
        | {"SAE": test[name].sae.mean(), "REM %": test[name].rem.mean()}
        for name, model in models.items()
    ]
    write_table(pd.DataFrame(rows), out / "models")
    swept = [(row["moments"], row["SAE"]) for row in rows if str(row["model"]).startswith("sweep-")]
    if swept:
        figure, panel = new_figure()
        counts, errors = zip(*sorted(swept), strict=True)
        panel.plot(counts, errors, "o-")
        panel.set(xlabel="Moments of each law", ylabel="SAE on test set 1", xticks=counts, ylim=(0, None))
        save_figure(figure, out / "moments.png")


def _plot_over_time(scores: pd.DataFrame, groupings: Mapping[str, str], path: Path) -> None:
    """SAE, REM and the 99th percentile's error against time: a row of panels for each grouping."""
    measures = {"sae": "SAE", "rem": "REM %", "pare_99": "PARE of the 99th percentile, %"}
    figure, axes = new_figure(len(groupings), len(measures), (11, 0.4 + 2.6 * len(groupings)))
    for (key, title), panels in zip(groupings.items(), np.atleast_2d(axes), strict=True):
        for (measure, label), panel in zip(measures.items(), panels, strict=True):
            for name, group in scores.groupby(key):
                panel.plot(group.groupby("time")[measure].mean(), linewidth=1, label=str(name))
            panel.set(xlabel="Period", ylabel=label, ylim=(0, None))
        panels[0].legend(title=title, frameon=False, fontsize="small", ncols=3)
    save_figure(figure, path)
