"""The paper's Tables I to IV and Figures 1 to 5, and the coverage of the deterministic fit."""

from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.figures import COLOURS, new_figure, save_figure
from queuecast.files import PathLike, atomic, read_json
from queuecast.study.outputs import Comparison, write_comparison, write_table
from queuecast.study.rate.experiments import FORMAT, MISMATCH_P, MISMATCH_RATE, TRUE_RATE, VERSION, Record
from queuecast.study.rate.queues import single_server_wait

_CITATION = "Dieleman, Heidergott and Peng, Data-Driven Fitting of the M/G/1 Queue (2019)"
# Quoted from the paper, for 100 and 1,000 customers; waits start with the one at the true rate.
_PAPER_MEANS, _PAPER_DEVIATIONS = (0.505, 0.393), (0.00248, 0.00194)
_PAPER_WAITS, _PAPER_MISMATCH_WAITS = (4.579, 11.884, 4.337), (3.883, 2.931, 3.135)
_PAPER_MISSES, _PAPER_LIMIT = (0.0591, 0.0511), 0.38
_TOLERATED = 0.1  # the relative error in the rate up to which the paper accepts the model
_RATE_SOURCES = ("true rate", "fit to 100 customers", "fit to 1,000 customers")


def write_report(experiments: PathLike, out: PathLike) -> None:
    record = read_json(experiments, FORMAT, VERSION)
    tables = _tables(record)
    with atomic(out) as folder:
        folder.mkdir()
        for name, table in tables.items():
            write_table(table, folder / name)
        _histograms(record, folder / "figures_1_to_4.png")
        _mismatch_figure(tables["figure_5"], folder / "figure_5.png")
        note = (
            "Both sides read waits, and know the service law. Tables I and III rest on single data sets, "
            "so the paper's and ours differ by sampling error. "
            f"Coverage and Figure 5 use {record['by_p'][0]['data_sets']} data sets a point."
        )
        write_comparison(folder, "The arrival rate from waiting times", _CITATION, _comparisons(tables), note)


def _tables(record: Record) -> dict[str, pd.DataFrame]:
    true, mismatch = _run_summary(record["true"]), _run_summary(record["mismatch"])
    true_rates, mismatch_rates = [TRUE_RATE, *true["mean"]], [MISMATCH_RATE, *mismatch["mean"]]
    by_p = pd.DataFrame(record["by_p"]).drop(columns=["arrival_scv", "customers"])
    return {
        "table_1": true.assign(paper_mean=_PAPER_MEANS, paper_deviation=_PAPER_DEVIATIONS),
        "table_2": _waits(true_rates).assign(paper=_PAPER_WAITS),
        "table_3": mismatch.assign(miss=(mismatch["mean"] - MISMATCH_RATE).abs(), paper_miss=_PAPER_MISSES),
        "table_4": _waits(mismatch_rates).assign(
            two_server_wait=record["two_server_waits"], paper=_PAPER_MISMATCH_WAITS
        ),
        "coverage": pd.DataFrame(record["coverage"]).drop(columns="p"),
        "figure_5": by_p.assign(miss=(by_p["mean"] - MISMATCH_RATE).abs()),
    }


def _run_summary(cases: list[Record]) -> pd.DataFrame:
    """The paper's interval over runs, which shows optimiser noise, beside the likelihood's own."""
    rows = []
    for case in cases:
        mean, deviation = np.mean(case["runs"]), np.std(case["runs"], ddof=1)
        rows.append(
            {
                "customers": case["customers"],
                "runs": len(case["runs"]),
                "mean": mean,
                "deviation": deviation,
                "runs_low": mean - 1.96 * deviation,
                "runs_high": mean + 1.96 * deviation,
                "deterministic": case["rate"],
                "low": case["interval"][0],
                "high": case["interval"][1],
            }
        )
    return pd.DataFrame(rows)


def _waits(rates: list[float]) -> pd.DataFrame:
    waits = [single_server_wait(rate) for rate in rates]
    return pd.DataFrame({"source": _RATE_SOURCES, "rate": rates, "single_server_wait": waits})


def _cubic(by_p: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    grid = np.linspace(0, 1, 201)
    return grid, np.polynomial.Polynomial.fit(by_p["p"], by_p["miss"], 3)(grid)


def _histograms(record: Record, path: Path) -> None:
    figure, axes = new_figure(2, 2)
    experiments = (
        ("true", "True model", TRUE_RATE),
        ("mismatch", f"Second server, p = {MISMATCH_P}", MISMATCH_RATE),
    )
    for row, (key, title, rate) in zip(axes, experiments, strict=True):
        for panel, case in zip(row, record[key], strict=True):
            panel.hist(case["runs"], bins="auto", label="stochastic approximation")
            panel.axvline(case["rate"], color=COLOURS[1], label="deterministic maximum")
            panel.set(title=f"{title}, {case['customers']:,} customers", ylabel="runs")
            panel.set_xlabel(f"estimated rate (true rate {rate})")
            panel.locator_params(axis="x", nbins=5)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    save_figure(figure, path)


def _mismatch_figure(by_p: pd.DataFrame, path: Path) -> None:
    figure, (miss, power) = new_figure(1, 2)
    errors = 1.96 * by_p["deviation"] / np.sqrt(by_p["data_sets"])
    miss.errorbar(by_p["p"], by_p["miss"], errors, fmt="o", label="mean estimate, 95% interval")
    miss.plot(*_cubic(by_p), label="cubic fit")
    miss.axhline(_TOLERATED * MISMATCH_RATE, color=COLOURS[-1], linestyle=":", label="10% of the rate")
    miss.set(xlabel="probability p that server 2 opens", ylabel="distance from the true rate")
    miss.legend(frameon=False)
    power.plot(by_p["p"], by_p["rejected"], "o-")
    power.set(
        xlabel="probability p that server 2 opens", ylabel="share rejected by the model test", ylim=(0, 1.03)
    )
    save_figure(figure, path)


def _comparisons(tables: dict[str, pd.DataFrame]) -> list[Comparison]:
    rows = []
    for one, three in zip(tables["table_1"].itertuples(), tables["table_3"].itertuples(), strict=True):
        size = f"{one.customers:,} customers"
        rows += [
            Comparison(
                f"Table I: estimate of {TRUE_RATE} (deviation over runs), {size}",
                f"{one.paper_mean} ({one.paper_deviation})",
                f"{one.mean:.3f} ({one.deviation:.5f})",
            ).as_headline(),
            Comparison(
                f"Table III: miss with a second server, {size}", str(three.paper_miss), f"{three.miss:.4f}"
            ),
        ]
    rows.sort(key=lambda row: row.figure.split(":")[0])
    grid, cubic = _cubic(tables["figure_5"])
    beyond = grid[cubic > _TOLERATED * MISMATCH_RATE]
    return [
        *rows,
        Comparison(
            "Table II: mean wait at the true rate",
            str(_PAPER_WAITS[0]),
            f"{single_server_wait(TRUE_RATE):.3f}",
        ),
        Comparison(
            "Table IV: mean wait with a second server, at the true rate",
            str(_PAPER_MISMATCH_WAITS[0]),
            f"{tables['table_4']['two_server_wait'][0]:.3f}",
        ),
        Comparison(
            "Figure 5: p at which the rate is 10% off",
            str(_PAPER_LIMIT),
            f"{beyond[0]:.2f}" if len(beyond) else "none",
        ).as_headline(),
        Comparison(
            "Coverage of the 95% interval, 1,000 customers", "", f"{tables['coverage']['covered'][1]:.1%}"
        ),
    ]
