"""The case study's tables, after the paper's Tables 4 and 5, and its accuracy by sample size."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from queuecast.figures import new_figure, save_figure
from queuecast.files import PathLike, atomic
from queuecast.study.case_study.experiment import BY_MOMENTS, BY_SHAPE, EM, KNOWN_LOAD, KNOWN_RATE, LOAD
from queuecast.study.outputs import Comparison, write_comparison, write_table

_CITATION = (
    "Sherzer, Senderovich, Baron and Krass, Can machines solve general queueing systems? (2022), section 7"
)
# Quoted from the paper, for one law and 50,000 observations.
_PAPER_SAE = {EM: "0.094", BY_MOMENTS: "0.002", BY_SHAPE: ""}
_PAPER_SECONDS = {EM: "4,320", BY_MOMENTS: "0.42", BY_SHAPE: ""}


def write_report(cases: Sequence[PathLike], out: PathLike) -> None:
    rows = pd.concat(map(pd.read_parquet, cases), ignore_index=True).sort_values("size", kind="stable")
    largest = rows[(rows["size"] == rows["size"].max()) & (rows["known"] == KNOWN_RATE)].groupby(
        "route", sort=False
    )
    accuracy = _accuracy(rows)
    costs = largest[
        [name for name in rows if name.startswith("moment_") or name.endswith("_seconds")]
    ].median()
    percentiles = largest[[name for name in rows if name.startswith("pare_")]].mean()
    with atomic(out) as folder:
        folder.mkdir()
        write_table(accuracy, folder / "accuracy")
        write_table(costs.reset_index(), folder / "table_4_moment_errors_and_times")
        write_table(percentiles.reset_index(), folder / "table_5_percentile_errors")
        _figure(accuracy, folder / "accuracy.png")
        note = (
            f"The paper has one law and 50,000 times. Ours are medians over {rows['law'].nunique()} "
            f"laws from its sampler, with {rows['size'].max():,} observations each, at load {LOAD}."
        )
        write_comparison(
            folder, "From observed service times", _CITATION, _comparisons(accuracy, costs), note
        )


def _accuracy(rows: pd.DataFrame) -> pd.DataFrame:
    """A sample whose mean overloads the queue has no answer, and counts with the largest SAE there is, 2."""
    scored = rows.assign(
        sae=rows["sae"].fillna(2.0), overloaded=~rows["answered"], warned=rows["warned"].eq(True)
    )
    table = scored.groupby(["known", "size", "route"], sort=False).agg(
        median_sae=("sae", "median"),
        mean_sae=("sae", "mean"),
        sae_90th=("sae", lambda sae: sae.quantile(0.9)),
        overloaded=("overloaded", "sum"),
        warned=("warned", "sum"),
    )
    return table.reset_index().sort_values("known", kind="stable")


def _figure(accuracy: pd.DataFrame, path: Path) -> None:
    figure, axes = new_figure(1, 2)
    for panel, known in zip(axes, (KNOWN_RATE, KNOWN_LOAD), strict=True):
        routes = accuracy[accuracy["known"] == known].groupby("route", sort=False)
        for (route, line), marker in zip(routes, "os^", strict=True):
            panel.loglog(line["size"], line["median_sae"], marker=marker, fillstyle="none", label=route)
        panel.set(title=f"The {known} is known", xlabel="observed service times", ylabel="median SAE")
    axes[1].sharey(axes[0])
    axes[1].autoscale()
    axes[0].legend(frameon=False)
    save_figure(figure, path)


def _comparisons(accuracy: pd.DataFrame, costs: pd.DataFrame) -> list[Comparison]:
    sae = accuracy[accuracy["size"] == accuracy["size"].max()].set_index(["known", "route"])["median_sae"]
    seconds = costs["fit_seconds"] + costs["solve_seconds"]
    return [
        *(
            Comparison(f"SAE, {route}", paper, f"{sae[KNOWN_RATE, route]:.4f}")
            for route, paper in _PAPER_SAE.items()
        ),
        *(
            Comparison(f"SAE if the load is known, {route}", "", f"{sae[KNOWN_LOAD, route]:.4f}")
            for route in _PAPER_SAE
        ),
        *(
            Comparison(f"Seconds, {route}", paper, f"{seconds[route]:.2g}")
            for route, paper in _PAPER_SECONDS.items()
        ),
    ]
