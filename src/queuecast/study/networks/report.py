"""Run the studies of queueing networks, and write their tables."""

import math
from collections.abc import Mapping

import numpy as np

from queuecast.files import PathLike, atomic
from queuecast.study.networks import engines, logs, processes
from queuecast.study.networks.settings import Settings
from queuecast.study.outputs import Comparison, write_comparison, write_table

_LOANS = ("loans_earlier", "loans_later")
_LOGS_TO_A_RUN = 4  # an office's truth takes one pair of runs for so many of the setting `logs`


def run_networks(settings: Settings, datasets: Mapping[str, PathLike], seed: int, path: PathLike) -> None:
    """`datasets` holds the paths of those real logs that are given."""
    first, second = np.random.default_rng(seed).spawn(2)
    tables = {
        "engines": engines.engine_table(settings.networks, first),
        "line": engines.line_table(settings.line_customers, seed),
        "simulated_logs": logs.simulated_table(settings.logs, settings.cases, second),
    }
    tables["offices"] = processes.office_table(
        settings.cases, math.ceil(settings.logs / _LOGS_TO_A_RUN), seed
    )
    if "production" in datasets:
        tables["production"] = processes.production_table(datasets["production"], seed)
    if all(name in datasets for name in _LOANS):
        tables["loans"] = processes.loans_table(*(datasets[name] for name in _LOANS), seed=seed)
    rows = [
        Comparison(
            f"{row['Kind']}, error in a mean wait: ours, and QNA's",
            "",
            f"{row['Error %']:.1f}% / {row['QNA error %']:.0f}%",
        )
        for _, row in tables["engines"].iterrows()
    ]
    last = tables["line"].iloc[-1]
    rows.append(
        Comparison(
            "Wait at the last of nine stations", f"{last['Whitt and You']}", f"{last['queuecast']:.1f}"
        )
    )
    with atomic(path) as folder:
        for name, table in tables.items():
            write_table(table, folder / name)
        note = "The truth is exact, or for general laws a longer run. QNA knows nothing of priorities."
        write_comparison(
            folder, "Queueing networks and priorities", "Whitt (1983); Whitt and You (2022)", rows, note
        )
