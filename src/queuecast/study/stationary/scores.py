"""A steady-state model's errors on each queue of a test shard, beside those of the classical formulas."""

import numpy as np
import pandas as pd

from queuecast.approximations.stationary import MEAN_WAIT
from queuecast.files import Arrays
from queuecast.neural.hazards import WAIT_EDGES, wait_unit
from queuecast.neural.models import Model
from queuecast.neural.stationary import network_results
from queuecast.results.stationary import Result
from queuecast.results.waits import GridSurvival
from queuecast.study.metrics import PERCENTILES, mean_count, pare, percentiles, relative_error, sae
from queuecast.study.samplers.storage import unpack
from queuecast.study.stationary.preprocessing import law_arrays, law_features, paper_inputs
from queuecast.study.stationary.sampling import PAPER_STATES

_MIN_LINE = 0.01  # a shorter line is too rare in a label for its relative error to mean anything
_MIN_P_WAIT = 0.1
_MEAN_ABSOLUTE = np.sqrt(2 / np.pi)  # of a standard normal


def score_model(model: Model, sample: Arrays, labels: Arrays) -> pd.DataFrame:
    """`rem` is the error of the mean number in the system, and `line` that of the mean number waiting."""
    data, truths = law_arrays(sample, labels), unpack(labels, "pmf")
    setting, scvs = data["setting"], np.expm1(data["log_moments"][..., 1].astype(float)).round(5)
    load, servers = setting[:, 0], setting[:, 1].astype(int)
    columns = {"load": load, "servers": servers} | {f"scv_{role}": scv for role, scv in enumerate(scvs.T)}
    if model.card["architecture"] == "paper":
        answers = list(
            model.run(features=paper_inputs(setting, data["log_moments"][..., : model.moments]))["pmf"]
        )
    else:
        results = network_results(model, setting, law_features(data, model.moments), np.ones(len(load)))
        answers = [result.pmf for result in results]
        columns |= _wait_errors(results, labels, load) | {
            "expected_sae": np.array([r.error for r in results])
        }
    pairs = list(zip(answers, truths, strict=True))
    mean, line = np.array([mean_count(truth) for truth in truths]), _lines(truths, servers)
    line[line < _MIN_LINE] = np.nan
    columns |= {
        "sae": np.array([sae(*pair) for pair in pairs]),
        "sae_first_70": np.array([sae(a[:PAPER_STATES], t[:PAPER_STATES]) for a, t in pairs]),
        "noise": labels["noise"],
        "rem": relative_error(np.array([mean_count(answer) for answer in answers]), mean),
        "rem_noise": 100 * _MEAN_ABSOLUTE * labels["mean_noise"] / mean,
        "line": relative_error(_lines(answers, servers), line),
    }
    errors = np.array([pare(*pair) for pair in pairs])
    noise = (
        100 * _MEAN_ABSOLUTE * labels["percentile_noise"] / np.maximum([percentiles(t) for t in truths], 1)
    )
    for index, level in enumerate(PERCENTILES):
        columns |= {f"pare_{level:g}": errors[:, index], f"noise_{level:g}": noise[:, index]}
    if scvs.shape[1] == 2:
        for name, formula in MEAN_WAIT.items():
            waiting = formula(load, servers, *scvs.T)
            columns[f"rem {name}"] = relative_error(waiting + servers * load, mean)
            columns[f"line {name}"] = relative_error(waiting, line)
    return pd.DataFrame(columns)


def _lines(pmfs: list[np.ndarray], servers: np.ndarray) -> np.ndarray:
    return np.array([mean_count(pmf[count:]) for pmf, count in zip(pmfs, servers, strict=True)])


def _wait_errors(results: list[Result], labels: Arrays, load: np.ndarray) -> Arrays:
    """The relative errors are only for queues in which at least a tenth of the customers wait."""
    survival = np.maximum(labels["wait_survival"].astype(float), 1e-30)
    busy = survival[:, 0] >= _MIN_P_WAIT
    p95 = np.array([GridSurvival(WAIT_EDGES, row).inverse(0.05) for row in np.log(survival)]) * wait_unit(
        load
    )
    return {
        "p_wait_error": np.abs([result.p_wait for result in results] - survival[:, 0]),
        "mean_wait_error": relative_error(
            np.array([r.mean_wait for r in results]), labels["mean_wait"] * busy
        ),
        "wait_p95_error": relative_error(np.array([r.wait_quantile(0.95) for r in results]), p95 * busy),
    }
