"""Steady-state results from a network's hazards."""

import math
from collections.abc import Sequence

import numpy as np

from queuecast.engines.neural.hazards import WAIT_EDGES, full_pmf, match_utilisation, wait_unit
from queuecast.engines.neural.models import Model
from queuecast.files import Arrays
from queuecast.results.stationary import QueueFacts, Result
from queuecast.results.waits import GridSurvival, Waits

LOAD, SERVERS, SLOW_SHARE = range(3)  # the columns of a setting; the share is NaN for identical servers
_WAIT_WIDTHS = np.r_[1.0, np.diff(WAIT_EDGES)]  # the first hazard is −log P(wait)
# The half-width of a mean wait's interval, on a log scale, is this many times the expected SAE over the root
# of the chance of a line. The factor gives 95% coverage on our own validation queues.
_INTERVAL_FACTOR, _LEAST_HALF_WIDTH, _MOST_HALF_WIDTH = 4.0, 0.004, 3.0


def network_inputs(setting: np.ndarray, laws: np.ndarray) -> np.ndarray:
    """One row for each queue: load, servers, their transforms, then the features of each law in turn."""
    load, servers, share = setting.T
    columns = [load, servers, np.log(load), np.log1p(-load), np.log(servers)]
    if laws.shape[1] == 3:
        columns += [share, np.log(share)]
    return np.hstack([np.array(columns).T, laws.reshape(len(laws), -1)], dtype=np.float32)


def run_network(model: Model, setting: np.ndarray, laws: np.ndarray) -> Arrays:
    """The outputs `count_hazards`, `wait_hazards` and `error` for each queue."""
    outputs = model.run(features=network_inputs(setting, np.nan_to_num(laws, posinf=5.0)))
    if laws.shape[1] < 3:
        outputs["count_hazards"] = match_utilisation(outputs["count_hazards"], *setting.T[:2])
    return outputs


def network_results(
    model: Model,
    setting: np.ndarray,
    laws: np.ndarray,
    gaps: np.ndarray,
    stations: Sequence[QueueFacts] | None = None,
) -> list[Result]:
    """A result for each queue, whose mean inter-arrival time is in `gaps`.

    The mean wait follows from the mean length of the line by Little's law.
    """
    outputs, edges = run_network(model, setting, laws), np.array(model.card["count_edges"])
    log_survival = -(outputs["wait_hazards"] * _WAIT_WIDTHS).cumsum(axis=1)
    units = wait_unit(setting[:, LOAD]) * gaps
    results = []
    for row, hazards in enumerate(outputs["count_hazards"]):
        pmf = full_pmf(hazards, edges)
        counts, servers = np.arange(len(pmf)), int(setting[row, SERVERS])
        line = float(pmf[servers:] @ counts[: max(len(pmf) - servers, 0)])
        grid = GridSurvival(WAIT_EDGES * units[row], log_survival[row])
        wait, error = line * gaps[row], float(outputs["error"][row])
        doubt = _INTERVAL_FACTOR * error / math.sqrt(max(pmf[servers + 1 :].sum(), 1e-12))
        factor = math.exp(min(_LEAST_HALF_WIDTH + doubt, _MOST_HALF_WIDTH))
        waits = Waits(
            float(np.exp(log_survival[row, 0])), wait, grid, interval=(wait / factor, wait * factor)
        )
        station = None if stations is None else stations[row]
        results.append(Result(pmf, float(pmf @ counts), waits, "neural", error, station=station))
    return results


def mean_of_quantiles(result: Result) -> float:
    """The mean wait by the model's law of the wait, which it learns apart from the count."""
    grid = result.waits.survival
    assert isinstance(grid, GridSurvival)
    logs, spans = grid.log_survival, grid.times[1:] - grid.times[:-1]
    drops = np.maximum(logs[:-1] - logs[1:], 1e-12)
    return float((np.exp(logs[:-1]) * -np.expm1(-drops) / drops) @ spans)
