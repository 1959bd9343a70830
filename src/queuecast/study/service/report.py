"""The study's folder of the report."""

from collections.abc import Iterable

import pandas as pd

from queuecast.files import PathLike, atomic, read_json
from queuecast.study.outputs import Comparison, errors_beside, write_comparison, write_table
from queuecast.study.service import tables
from queuecast.study.service.figures import draw_distributions, draw_queue_length
from queuecast.study.service.settings import FORMAT, REAL, VERSION

PAPER = "Ojeda et al., Learning Deep Generative Models for Queuing Systems (2021)"
NOTE = (
    "Both sides read arrivals and covariates. The paper gives neither the parameters of its synthetic sets "
    "nor its real logs, so its figures are for other data of the same kind. It has no open jobs, so KS is "
    "here on the finished jobs of the last fifth of each data set. Our ATE is RAS without history and "
    "recurrence, not the model of Chapfuwa et al."
)
_NAMES = {"taxi": "Taxi trips", "issues": "GitHub issues", "questions": "Questions"}


def write_report(paths: Iterable[PathLike], folder: PathLike) -> None:
    records = [read_json(path, FORMAT, VERSION) for path in paths]
    results = {record["data"]: record["seeds"] for record in records}
    table = tables.table_one(results)
    with atomic(folder) as draft:
        draft.mkdir()
        write_table(table, draft / "table1")
        write_table(tables.all_scores(results), draft / "all_scores")
        write_table(tables.data_sets(results), draft / "data_sets")
        write_table(tables.arrival_fits(results), draft / "arrivals")
        for label, real in (("synthetic", False), ("real", True)):
            first = {name: runs[0] for name, runs in results.items() if (name in REAL) == real}
            if first:
                draw_distributions(first, draft / f"figure2_{label}.png")
        if "H-PT" in results:
            write_table(tables.queue_errors(results["H-PT"]), draft / "queue_length")
            draw_queue_length(results["H-PT"][0]["queue"], draft / "figure3.png")
        write_comparison(draft, "Generative service times", PAPER, _comparisons(table), NOTE)


def _comparisons(table: pd.DataFrame) -> list[Comparison]:
    rows = []
    for name, scores in table.set_index("model").groupby("data", sort=False):
        ras, default = scores.loc["ras"], scores.loc["default"]
        paper, title = (
            [] if pd.isna(ras["paper_ks"]) else [ras["paper_ks"]],
            _NAMES.get(str(name), f"Synthetic {name}"),
        )
        own = errors_beside(f"{title}: KS of RAS", paper, [ras["ks_finished"]], digits=3)
        gain = f"{default['crps_below_resampling_percent']:.1f}%"
        rows += [
            own.as_headline() if paper else own,
            Comparison(f"{title}: KS of our default model", "", f"{default['ks_finished']:.3f}"),
            Comparison(f"{title}: its CRPS below resampling", "", gain),
        ]
    return rows
