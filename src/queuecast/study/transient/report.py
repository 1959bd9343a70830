"""The transient paper's moment sweep and Experiments 1-4 and 6, and our wider test sets."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.engines.neural.models import Model
from queuecast.engines.neural.transient.answers import validation_rank
from queuecast.figures import new_figure, save_figure
from queuecast.study.outputs import write_comparison, write_table
from queuecast.study.transient.comparison import CITATION, FOUR, comparison_rows, load_band, stretches

_HEADINGS = {"sae": "SAE", "noise": "label noise", "rem": "REM %", "fluid_rem": "fluid REM %"}
_HEADINGS |= {"whole_sae": "SAE from whole laws", "whole_rem": "REM % from whole laws"}


def write_report(scores: Mapping[str, pd.DataFrame], models: Mapping[str, Model], out: Path) -> None:
    """The experiments are answered from the paper's four moments, with whole laws in columns of their own."""
    main, scored = _main_scores(scores, models)
    sets = {str(split): frame for split, frame in scored.groupby("split")}
    first = "authors" if "authors" in sets else "test"
    _models_table(scores, models, out)
    _draw_moments({name: frame[frame.split == first] for name, frame in scores.items()}, models, out)
    for split in {first, "test"}:
        name = "experiment1" if split == first else "experiment1_our_laws"
        write_table(_summary(sets[split].assign(load=load_band(sets[split])), ["load"]), out / name)
    _plot_over_time(
        sets[first].assign(load=load_band(sets[first])), {"load": "Load"}, out / "experiment2.png"
    )
    if "grid" in sets:
        grid = sets["grid"].assign(load=sets["grid"].load.map("{:.1f}".format))
        write_table(_summary(grid, ["load"]), out / "experiment3")
        write_table(_summary(grid, ["arrival_scv", "service_scv"]), out / "experiment3_scv")
        groupings = {"load": "Load", "arrival_scv": "Arrival SCV", "service_scv": "Service SCV"}
        _plot_over_time(grid, groupings, out / "experiment4.png")
    if "long" in sets:
        long = sets["long"].assign(periods=stretches(sets["long"].time, 60))
        write_table(_summary(long, ["periods"]), out / "experiment6")
        _plot_over_time(long, {"split": "Test set"}, out / "experiment6.png")
    if "wide" in sets:
        staff = np.where(sets["wide"].servers == 1, "one", "several")
        write_table(_summary(sets["wide"].assign(servers=staff), ["servers", "start"]), out / "wide")
    if "day" in sets:
        write_table(
            _summary(sets["day"].assign(periods=stretches(sets["day"].time, 360)), ["periods"]), out / "day"
        )
    laws = "the families in the authors' code" if first == "authors" else "our own sampler"
    note = (
        f"Both sides read four moments; our model is {main}. Our test set 1 draws its laws from {laws}, "
        "with SCVs up to 20 where the paper's reach 106. We train on the families of test set 2 and "
        "recognise them by their moments; the paper does not. Its SAE includes label noise near 0.028, far "
        "more than ours, so much of the gap in SAE is not the models'."
    )
    write_comparison(out, "Time-varying queues", CITATION, comparison_rows(sets, first), note)


def _main_scores(scores: Mapping[str, pd.DataFrame], models: Mapping[str, Model]) -> tuple[str, pd.DataFrame]:
    """The best model on validation data of those scored from four moments, and its errors from them.

    Models that answer users come first, and among them moment models, as in `forecast`.
    """
    ranked = sorted(
        models, key=lambda name: (not models[name].card["answers"], *validation_rank(models[name]))
    )
    vague = [name for name in ranked if f"{FOUR}sae" in scores[name] or models[name].moments == 4] or ranked
    main = min(vague, key=lambda name: (not models[name].card["answers"], models[name].moments is None))
    scored = scores[main]
    scored = scored.assign(
        **{name.removeprefix(FOUR): scored[name] for name in scored if name.startswith(FOUR)}
    )
    whole = next((scores[name] for name in ranked if models[name].moments is None), None)
    if whole is not None:
        measures = [name for name in whole if name in ("sae", "rem") or name.startswith("pare")]
        keys = ["split", "row", "time"]
        scored = scored.join(whole.set_index(keys)[measures].add_prefix("whole_"), on=keys)
    return main, scored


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


def _models_table(scores: Mapping[str, pd.DataFrame], models: Mapping[str, Model], out: Path) -> None:
    rows = [
        {"model": name, "architecture": model.card["architecture"], "moments": model.moments or "whole laws"}
        | {"parameters": model.card["parameters"], "steps": model.card["settings"]["steps"], "set": split}
        | {"SAE": part.sae.mean(), "REM %": part.rem.mean(), "label noise": part.noise.mean()}
        | {f"SAE from {key.removesuffix(' sae')}": part[key].mean() for key in part if key.endswith(" sae")}
        for name, model in models.items()
        for split, part in scores[name].groupby("split")
    ]
    write_table(pd.DataFrame(rows), out / "models")


def _draw_moments(test: Mapping[str, pd.DataFrame], models: Mapping[str, Model], out: Path) -> None:
    figure, panel = new_figure()
    for name, model in models.items():
        errors = {int(key.split()[0]): test[name][key].mean() for key in test[name] if key.endswith(" sae")}
        if model.moments is None:
            panel.axhline(
                test[name].sae.mean(), color="grey", linestyle="--", label=f"{name}, from whole laws"
            )
        else:
            panel.plot(pd.Series(errors or {model.moments: test[name].sae.mean()}), "o-", label=name)
    panel.set(xlabel="Moments of each law", ylabel="SAE on test set 1", xticks=range(1, 6), yscale="log")
    panel.legend(frameon=False, fontsize="small")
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
