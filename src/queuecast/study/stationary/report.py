"""The tables and figures of a steady-state system type."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.engines.neural.models import Model
from queuecast.engines.neural.selection import preference
from queuecast.figures import new_figure, save_figure
from queuecast.study.metrics import PERCENTILES
from queuecast.study.outputs import Comparison, write_comparison, write_table
from queuecast.study.stationary.comparison import Sides, experiment_rows, mg1_rows
from queuecast.study.stationary.examples import draw_errors, draw_examples
from queuecast.study.stationary.groups import baseline_table, group_table
from queuecast.study.stationary.paper_figures import MG1_PAPER, MULTI_SERVER_PAPER

Scores = Mapping[str, pd.DataFrame]
_TITLES = {"mg1": "M/G/1", "ggc": "GI/GI/c", "unequal": "Two unequal servers"}
_EXPERIMENTS = {("ggc", "test"): 1, ("ggc", "grid"): 2, ("unequal", "test"): 3, ("unequal", "grid"): 4}
_MG1_MOMENTS, _MULTI_SERVER_MOMENTS = 5, 4  # behind the papers' tables
_MG1_LAWS = {
    "authors": "on laws drawn and filtered as in the authors' code",
    "test": "on the far wilder laws of the paper's Algorithms 1 to 3",
    "wide": "on our own wide laws",
}
_SUMMARY = {
    "sae": "SAE",
    "noise": "SAE noise",
    "rem": "REM",
    "rem_noise": "REM noise",
    **{f"pare_{level:g}": f"PARE {level:g}" for level in PERCENTILES},
    "p_wait_error": "P(wait) error",
    "mean_wait_error": "mean wait error %",
    "wait_p95_error": "95% wait error %",
}


def write_report(system: str, scores: Scores, models: Mapping[str, Model], out: Path) -> None:
    """Each kind of model is represented by the best on validation data, so no test result chooses it."""
    extras = {"sae_first_70": "SAE, 70 states"} if system == "mg1" else {}
    summary = write_models(_TITLES[system], scores, models, extras, out)
    like_paper = _like_paper(summary)
    moments = _MG1_MOMENTS if system == "mg1" else _MULTI_SERVER_MOMENTS
    names = [_best(models, "ours", moments), _best(models, "ours", None), _best(models, "paper", moments)]
    sets = {
        str(split): Sides(
            *(
                None if name is None else scores[name].query("split == @split", local_dict={"split": split})
                for name in names
            )
        )
        for split in summary["set"].unique()
    }
    # Without a model of the paper's moments, the tables by group are for the best that there is.
    main = names[0] or min(models, key=lambda name: rank(models[name]))
    by_split = dict(list(scores[main].groupby("split")))
    if system == "mg1":
        if models[main].card["architecture"] == "ours":
            draw_examples(models[main], out / "examples.png")
        draw_errors(by_split[like_paper], out / "errors.png")
        rows = mg1_rows(sets[like_paper], {_MG1_LAWS[split]: sides for split, sides in sets.items()})
        note = (
            f"Both sides read five moments, and have exact labels. Ours are scored {_MG1_LAWS[like_paper]}."
        )
    else:
        rows = []
        for design, split in (("test", like_paper), ("grid", "grid")):
            if split in sets:
                rows += _experiment(system, design, by_split[split], sets[split], out)
        laws = "the families in the authors' code" if like_paper == "authors" else "our own sampler"
        note = (
            f"Both sides read four moments. Our test set (i) draws its laws from {laws}, and may be easier "
            "than theirs. We train on the families of test set (ii), and the paper does not. Our labels are "
            "shorter than its 60 million customers."
        )
    write_comparison(out, _TITLES[system], MG1_PAPER if system == "mg1" else MULTI_SERVER_PAPER, rows, note)


def write_models(
    title: str, scores: Scores, models: Mapping[str, Model], extras: Mapping[str, str], out: Path
) -> pd.DataFrame:
    """The table of all models, which is returned, their errors by moments, and their calibration.

    `extras` are further scores for that table, with their headings.
    """
    summary = _summary(scores, models, _SUMMARY | dict(extras))
    write_table(summary, out / "models")
    _draw_moments(title, summary, _like_paper(summary), out / "moments.png")
    calibrated = {name: scores[name] for name, model in models.items() if model.card["answers"]}
    if calibrated:
        write_table(_calibration(calibrated, out / "calibration.png"), out / "calibration")
    return summary


def _like_paper(summary: pd.DataFrame) -> str:
    return "authors" if (summary["set"] == "authors").any() else "test"


def rank(model: Model) -> tuple[bool, float, float]:
    return not model.card["answers"], *preference(model)


def _best(models: Mapping[str, Model], architecture: str, moments: int | None) -> str | None:
    alike = [
        name for name, m in models.items() if (m.card["architecture"], m.moments) == (architecture, moments)
    ]
    return min(alike, key=lambda name: rank(models[name]), default=None)


def _summary(scores: Scores, models: Mapping[str, Model], columns: Mapping[str, str]) -> pd.DataFrame:
    rows = []
    for name, model in models.items():
        about = {
            "model": name,
            "architecture": model.card["architecture"],
            "moments": model.moments or "shape",
        }
        about |= {"parameters": model.card["parameters"], "steps": model.card["settings"]["steps"]}
        for split, part in scores[name].groupby("split", sort=False):
            errors = part.reindex(columns=list(columns)).mean().rename(columns)
            rows.append(
                {"set": split, "queues": len(part), **about, **errors, "worst SAE": part["sae"].max()}
            )
    return pd.DataFrame(rows).sort_values("set", kind="stable", key=lambda sets: sets != "test")


def _draw_moments(title: str, summary: pd.DataFrame, split: str, path: Path) -> None:
    test = summary[summary["set"] == split]
    whole = test["moments"] == "shape"
    figure, axes = new_figure(size=(6.4, 3.8))
    for architecture, part in test[~whole].groupby("architecture"):
        label = "ours" if architecture == "ours" else "the paper's architecture, as trained here"
        axes.plot(part.groupby("moments")["SAE"].min(), "o-", label=label)
    if whole.any():
        axes.axhline(test["SAE"][whole].min(), color="C2", linestyle="--", label="ours, whole laws")
    if test["SAE noise"].max() > 0:
        axes.axhline(test["SAE noise"].max(), color="grey", linestyle=":", label="label noise")
    axes.set(xlabel="moments of each law", ylabel="mean test SAE", yscale="log", title=title)
    axes.legend(fontsize=8)
    save_figure(figure, path)


def _calibration(scores: Scores, path: Path) -> pd.DataFrame:
    """Test queues in fifths by `result.error`: the SAE that it and the label noise predict, and that seen."""
    figure, axes = new_figure(size=(4.6, 3.8))
    tables = []
    for name, part in scores.items():
        predicted = np.hypot(part["expected_sae"], part["noise"])
        columns = {
            "fifth": 1 + (5 * (part["expected_sae"].rank(method="first") - 1) // len(part)).astype(int),
            "result.error": part["expected_sae"],
            "with label noise": predicted,
            "SAE seen": part["sae"],
            "share within 3 times": part["sae"] <= 3 * predicted,
        }
        table = pd.DataFrame(columns).groupby("fifth").mean().reset_index()
        axes.loglog(table["with label noise"], table["SAE seen"], "o-", markersize=4, label=name)
        tables.append(table.assign(model=name)[["model", *table]])
    axes.plot(axes.get_xlim(), axes.get_xlim(), color="grey", linestyle=":")
    axes.set(xlabel="result.error, with label noise", ylabel="SAE seen", title="Calibration on test queues")
    axes.legend(fontsize=8)
    save_figure(figure, path)
    return pd.concat(tables)


def _experiment(system: str, design: str, own: pd.DataFrame, sides: Sides, out: Path) -> list[Comparison]:
    name = f"experiment-{_EXPERIMENTS[system, design]}"
    rivals = {"whole laws": sides.whole, "paper's architecture": sides.retrained}
    write_table(
        group_table(system, design, own, {k: v for k, v in rivals.items() if v is not None}), out / name
    )
    if system == "ggc":
        write_table(baseline_table(design, own, "rem"), out / f"{name}-baselines-in-system")
        write_table(baseline_table(design, own, "line"), out / f"{name}-baselines-waiting")
    return experiment_rows(system, design, sides)
