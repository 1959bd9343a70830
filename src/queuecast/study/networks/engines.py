"""The event simulator and QNA, beside exact answers and a published simulation."""

import numpy as np
import pandas as pd

from queuecast.engines.engine import Request
from queuecast.engines.exact.network import obstacle
from queuecast.engines.simulation.events.lengths import FULL
from queuecast.reading.operations.document import QueueingNetwork
from queuecast.results.network import NetworkResult
from queuecast.solving.stationary import simulate, solve
from queuecast.study.networks.baselines import qna_waits
from queuecast.study.networks.cases import LINE_WAITS, line_of_nine, random_network, random_priorities

_KINDS = {
    "Jackson networks": lambda rng: random_network(rng, general=False),
    "Priorities": lambda rng: random_priorities(rng, preemptive=False),
    "Preemptive priorities": lambda rng: random_priorities(rng, preemptive=True),
    "Networks with general laws": lambda rng: random_network(rng, general=True),
}
_LONGER = 5  # the run that stands in for a truth, over the longest that `solve` makes


def engine_table(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Errors in the mean wait of each station, or of each class where there are several."""
    rows = []
    for kind, draw in _KINDS.items():
        cases = (_errors(QueueingNetwork(**draw(rng)), rng) for _ in range(count))
        ours, covered, qna = np.concatenate(list(cases), axis=1)
        errors = {
            "Error %": ours.mean(),
            "Worst %": ours.max(),
            "QNA error %": qna.mean(),
            "QNA worst %": qna.max(),
        }
        rows.append({"Kind": kind, "Waits": len(ours), "Interval holds": int(covered.sum())} | errors)
    return pd.DataFrame(rows)


def _errors(network: QueueingNetwork, rng: np.random.Generator) -> np.ndarray:
    def parts(result: NetworkResult) -> list:
        return list((result.customers if len(network.classes) > 1 else result.stations).values())

    ours, longer = (int(seed) for seed in rng.integers(2**63, size=2))
    exact = obstacle(network, Request()) is None
    truth = parts(
        solve(network)
        if exact
        else simulate(network, int(_LONGER * FULL.budget / network.traffic.visits.sum(axis=1).max()), longer)
    )
    waits = np.array([part.mean_wait for part in truth])
    found = parts(simulate(network, seed=ours))
    low, high = np.array([part.mean_wait_interval for part in found]).T
    misses = [
        100 * np.abs(np.divide(answers, waits) - 1)
        for answers in ([p.mean_wait for p in found], qna_waits(network))
    ]
    return np.array([misses[0], (low <= waits) & (waits <= high), misses[1]])


def line_table(customers: int, seed: int) -> pd.DataFrame:
    network = QueueingNetwork(**line_of_nine())
    result = simulate(network, customers, seed)
    ours = [visit.mean_wait for visit in result.stations.values()]
    return pd.DataFrame(
        {
            "Station": list(result.stations),
            "Whitt and You": LINE_WAITS,
            "queuecast": ours,
            "QNA": qna_waits(network),
        }
    )
