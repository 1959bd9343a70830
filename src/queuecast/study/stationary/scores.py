"""A steady-state model's errors on each queue of a test shard, beside those of the classical formulas."""

import numpy as np
import pandas as pd

from queuecast.engines.neural.hazards import WAIT_EDGES, wait_unit
from queuecast.engines.neural.models import Model
from queuecast.engines.neural.stationary import network_results
from queuecast.files import Arrays
from queuecast.results.stationary import Result
from queuecast.results.waits import GridSurvival
from queuecast.study.metrics import PERCENTILES, mean_count, pare, percentiles, relative_error, sae
from queuecast.study.samplers.storage import unpack
from queuecast.study.stationary.baselines import MEAN_WAIT
from queuecast.study.stationary.preprocessing import law_arrays, law_features, paper_inputs
from queuecast.study.stationary.sampling import PAPER_STATES

_MIN_LINE = 0.01  # a shorter line is too rare in a label for its relative error to mean anything
_MIN_P_WAIT = 0.1
_MEAN_ABSOLUTE = np.sqrt(2 / np.pi)  # of a standard normal


def score_model(model: Model, sample: Arrays, labels: Arrays) -> pd.DataFrame:
    """`rem` is the error of the mean number in the system, and `line` that of the mean number waiting."""
    data = law_arrays(sample, labels)
    setting, scvs = data["setting"], np.expm1(data["log_moments"][..., 1].astype(float)).round(5)
    load, servers = setting[:, 0], setting[:, 1].astype(int)
    columns = {"load": load, "servers": servers} | {f"scv_{role}": scv for role, scv in enumerate(scvs.T)}
    if model.card["architecture"] == "paper":
        inputs = paper_inputs(setting, data["log_moments"][..., : model.moments])
        answers = list(model.run(features=inputs)["pmf"])
    else:
        results = network_results(model, setting, law_features(data, model.moments), np.ones(len(load)))
        answers = [result.pmf for result in results]
        columns |= wait_errors(results, labels, np.outer(wait_unit(load), WAIT_EDGES))
    truths = unpack(labels, "pmf")
    mean, line = np.array([mean_count(truth) for truth in truths]), _lines(truths, servers)
    line[line < _MIN_LINE] = np.nan
    first = [sae(a[:PAPER_STATES], t[:PAPER_STATES]) for a, t in zip(answers, truths, strict=True)]
    columns |= count_errors(answers, labels)
    columns |= {"sae_first_70": np.array(first), "line": relative_error(_lines(answers, servers), line)}
    if scvs.shape[1] == 2:
        for name, formula in MEAN_WAIT.items():
            waiting = formula(load, servers, *scvs.T)
            columns[f"rem {name}"] = relative_error(waiting + servers * load, mean)
            columns[f"line {name}"] = relative_error(waiting, line)
    return pd.DataFrame(columns)


def _lines(pmfs: list[np.ndarray], servers: np.ndarray) -> np.ndarray:
    return np.array([mean_count(pmf[count:]) for pmf, count in zip(pmfs, servers, strict=True)])


def count_errors(answers: list[np.ndarray], labels: Arrays) -> Arrays:
    """SAE, REM and each PARE, with the part of each that is label noise."""
    truths = unpack(labels, "pmf")
    pairs, mean = list(zip(answers, truths, strict=True)), np.array([mean_count(truth) for truth in truths])
    columns = {
        "sae": np.array([sae(*pair) for pair in pairs]),
        "noise": labels["noise"],
        "rem": relative_error(np.array([mean_count(answer) for answer in answers]), mean),
        "rem_noise": 100 * _MEAN_ABSOLUTE * labels["mean_noise"] / mean,
    }
    errors, counts = np.array([pare(*pair) for pair in pairs]), [percentiles(truth) for truth in truths]
    noise = 100 * _MEAN_ABSOLUTE * labels["percentile_noise"] / np.maximum(counts, 1)
    for index, level in enumerate(PERCENTILES):
        columns |= {f"pare_{level:g}": errors[:, index], f"noise_{level:g}": noise[:, index]}
    return columns


def wait_errors(results: list[Result], labels: Arrays, times: np.ndarray) -> Arrays:
    """`times` are those of each label's `wait_survival`.

    The relative errors are only for queues in which at least a tenth of the customers wait.
    """
    survival = np.maximum(labels["wait_survival"].astype(float), 1e-30)
    busy = survival[:, 0] >= _MIN_P_WAIT
    grids = [GridSurvival(*pair) for pair in zip(times, np.log(survival), strict=True)]
    p95, means = np.array([grid.inverse(0.05) for grid in grids]), np.array([r.mean_wait for r in results])
    return {
        "expected_sae": np.array([result.error for result in results]),
        "p_wait_error": np.abs([result.p_wait for result in results] - survival[:, 0]),
        "mean_wait_error": relative_error(means, labels["mean_wait"] * busy),
        "wait_p95_error": relative_error(np.array([r.wait_quantile(0.95) for r in results]), p95 * busy),
    }
