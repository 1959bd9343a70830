"""Models learned from simulated logs, whose truth is known."""

from typing import Any

import numpy as np
import pandas as pd

from queuecast.engines.engine import Request
from queuecast.jobs.analyze import analyze
from queuecast.reading.operations.document import QueueingNetwork
from queuecast.solving.choice import answer
from queuecast.study.networks.cases import random_network, random_priorities
from queuecast.study.networks.simpy_log import process_log

_MOST_LOAD = 0.85
_CUSTOMERS = 500_000


def simulated_table(logs: int, cases: int, rng: np.random.Generator) -> pd.DataFrame:
    """`analyze` is told the columns, and nothing of the system."""
    rows = []
    for kind in ("One line with priorities", "A process log"):
        trials = pd.DataFrame(_trial(kind == "A process log", cases, rng) for _ in range(logs))
        rows.append({"Kind": kind, "Logs": logs} | {name: int(total) for name, total in trials.sum().items()})
    return pd.DataFrame(rows)


def _trial(process: bool, cases: int, rng: np.random.Generator) -> dict[str, int]:
    model = random_network(rng, True, _MOST_LOAD) if process else random_priorities(rng, False, _MOST_LOAD)
    network = QueueingNetwork(**model)
    log, truth = process_log(network, cases, rng), answer([network], Request(seed=1, customers=_CUSTOMERS))[0]
    pairs: list[tuple[Any, Any]]
    if process:
        stations = analyze(log, case="case", station="station", backtest=False).by_station or {}
        pairs = [(own, truth.stations[name]) for name, own in stations.items()]
        right = all(own.servers == true.servers for own, true in pairs)
    else:
        classes = analyze(log, class_="class", backtest=False).by_class or {}
        pairs = [(own, truth.customers[name]) for name, own in classes.items()]
        right = [own.priority for own in classes.values()] == [kind.priority for kind in network.classes]
    ends = [(own.predicted.mean_wait_interval, true.mean_wait) for own, true in pairs if own.predicted]
    return {
        "Servers or priorities all found": right,
        "Explained": bool(ends),
        "Intervals": len(ends),
        "Holding the truth": sum(low <= wait <= high for (low, high), wait in ends),
    }
