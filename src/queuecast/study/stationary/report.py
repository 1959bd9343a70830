"""The tables and figures of a steady-state system type."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.figures import new_figure, save_figure
from queuecast.neural.models import Model
from queuecast.neural.selection import preference
from queuecast.study.metrics import PERCENTILES
from queuecast.study.outputs import Comparison, write_comparison, write_table
from queuecast.study.stationary.groups import baseline_table, group_table
from queuecast.study.stationary.paper_figures import MEAN_PARE, MG1_PAPER, MULTI_SERVER_PAPER, group_rem

Scores = Mapping[str, pd.DataFrame]
_TITLES = {"mg1": "M/G/1", "ggc": "GI/GI/c", "unequal": "Two unequal servers"}
_SETS = {"test": "Test set (i)", "grid": "Test set (ii)"}
_EXPERIMENTS = {("ggc", "test"): 1, ("ggc", "grid"): 2, ("unequal", "test"): 3, ("unequal", "grid"): 4}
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
    """The experiments' tables are for the model that `solve` prefers, so no test result chooses it."""
    main = min(models, key=lambda name: (not models[name].card["answers"], *preference(models[name])))
    paper = next((name for name, model in models.items() if model.card["architecture"] == "paper"), None)
    summary = _summary(system, scores, models)
    write_table(summary, out / "models")
    _draw_sweep(system, summary, out / "moments.png")
    calibrated = {name: scores[name] for name, model in models.items() if model.card["answers"]}
    if calibrated:
        write_table(_calibration(calibrated, out / "calibration.png"), out / "calibration")
    if system == "mg1":
        rows = _mg1_rows(scores, main)
    else:
        rows = []
        for split, own in scores[main].groupby("split", sort=False):
            theirs = None if paper is None else scores[paper].query("split == @split")
            rows += _experiment(system, str(split), own, theirs, out)
    note = f"Errors are those of our model {main} unless another is named; PARE and REM are in per cent."
    write_comparison(out, _TITLES[system], MG1_PAPER if system == "mg1" else MULTI_SERVER_PAPER, rows, note)


def _summary(system: str, scores: Scores, models: Mapping[str, Model]) -> pd.DataFrame:
    columns = _SUMMARY | ({"sae_first_70": "SAE, 70 states"} if system == "mg1" else {})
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
            rows.append({"set": split, "queues": len(part), **about, **errors})
    return pd.DataFrame(rows).sort_values("set", kind="stable", key=lambda sets: sets != "test")


def _draw_sweep(system: str, summary: pd.DataFrame, path: Path) -> None:
    test = summary[summary["set"] == "test"]
    sweep = test["model"].str.startswith("sweep-")
    figure, axes = new_figure(size=(6.4, 3.8))
    axes.plot(test["moments"][sweep], test["SAE"][sweep], "o-", label="sweep: equal, short training")
    for index, row in enumerate(test[~sweep].to_dict("records"), 1):
        if row["moments"] == "shape":
            axes.axhline(row["SAE"], color=f"C{index}", linestyle="--", label=row["model"])
        else:
            axes.plot(row["moments"], row["SAE"], "s", color=f"C{index}", label=row["model"])
    if test["SAE noise"].max() > 0:
        axes.axhline(test["SAE noise"].max(), color="grey", linestyle=":", label="label noise")
    axes.set(xlabel="moments of each law", ylabel="mean test SAE", yscale="log", title=_TITLES[system])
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


def _pare_rows(system: str, split: str, scores: pd.DataFrame, prefix: str) -> list[Comparison]:
    return [
        Comparison(
            f"{prefix}PARE at {level:g}%",
            f"{quoted:g}",
            f"{scores[f'pare_{level:g}'].mean():.2f}",
            f"{scores[f'noise_{level:g}'].mean():.2f}",
        )
        for level, quoted in zip(PERCENTILES, MEAN_PARE[system, split], strict=True)
    ]


def _mg1_rows(scores: Scores, main: str) -> list[Comparison]:
    rows = []
    for name, part in scores.items():
        if not name.startswith("sweep-"):
            test = part[part["split"] == "test"]
            rows.append(
                Comparison(f"SAE on 70 states, {name}", "0.0009", f"{test['sae_first_70'].mean():.5f}", "0")
            )
            rows.append(Comparison(f"SAE with the tail, {name}", "", f"{test['sae'].mean():.5f}", "0"))
    return rows + _pare_rows("mg1", "test", scores[main].query("split == 'test'"), "")


def _experiment(
    system: str, split: str, own: pd.DataFrame, theirs: pd.DataFrame | None, out: Path
) -> list[Comparison]:
    name, prefix = f"experiment-{_EXPERIMENTS[system, split]}", f"{_SETS[split]}: "
    table, quoted = group_table(system, split, own, theirs), group_rem(system, split)["network"]
    write_table(table, out / name)
    if system == "ggc":
        write_table(baseline_table(split, own, "rem"), out / f"{name}-baselines-in-system")
        write_table(baseline_table(split, own, "line"), out / f"{name}-baselines-waiting")
    worst = table.loc[table["REM"].idxmax()]
    rows = [
        Comparison(f"{prefix}SAE", "", f"{own['sae'].mean():.4f}", f"{own['noise'].mean():.4f}"),
        Comparison(
            f"{prefix}REM, mean of groups",
            f"{np.mean(quoted):.2f}",
            f"{table['REM'].mean():.2f}",
            f"{table['REM noise'].mean():.2f}",
        ),
        Comparison(
            f"{prefix}REM, worst group",
            f"{max(quoted):.2f}",
            f"{worst['REM']:.2f}",
            f"{worst['REM noise']:.2f}",
        ),
    ]
    return rows + _pare_rows(system, split, own, prefix)
