"""`predict`: many GI/GI/c queues at once, from arrays of moments to an array of probabilities."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from queuecast.distributions.moments import unit_log_moments
from queuecast.engines.exact.mg1 import looks_poisson
from queuecast.engines.neural.domain import doubted, outside_domain
from queuecast.engines.neural.features import moment_features
from queuecast.engines.neural.hazards import first_states
from queuecast.engines.neural.models import Model
from queuecast.engines.neural.selection import ranked_models
from queuecast.engines.neural.stationary import run_network
from queuecast.errors import QueuecastError, finite_array
from queuecast.files import PathLike
from queuecast.limits import MAX_MOMENTS

STATES = 500
_CHUNK = 2560  # rows at a time: enough to keep several threads busy, with small intermediate arrays


def predict(
    arrival_moments: ArrayLike, service_moments: ArrayLike, servers: ArrayLike, models: PathLike | None = None
) -> np.ndarray:
    """P(N = n) for n = 0..499 from the networks, one row a queue; the last column is P(N ≥ 499).

    The moments are raw, with shape (N, n), and `servers` has shape (N,). A Python warning tells of rows
    outside the training domain, and of rows with more than 0.1% in the last column.
    """
    logs, setting = _checked(arrival_moments, service_moments, servers)
    pmf, count = np.empty((len(setting), STATES), np.float32), logs.shape[2]
    features, left = moment_features(logs), np.ones(len(setting), bool)
    general = ranked_models("ggc", count, models)
    if not general:
        raise QueuecastError(f"there is no neural model for {count} moment(s) of each law")
    poisson = (setting[:, 1] == 1) & looks_poisson(logs[:, 0])
    for model in [*ranked_models("mg1", count, models), *general]:
        single = model.card["system"] == "mg1"
        rows = np.flatnonzero(left & poisson if single else left)
        laws = features[rows, int(single) :, : (model.moments or 0) - 1]
        problems = outside_domain(model.domain, setting[rows], laws) if len(rows) else {}
        out = pmf if len(rows) == len(pmf) else np.empty((len(rows), STATES), np.float32)
        errors = _fill(out, model, setting[rows], laws)
        if out is not pmf:
            pmf[rows] = out
        problems = doubted(model.card, errors) | problems
        left[np.delete(rows, list(problems))] = False
    if problems:
        first = min(problems)
        message = (
            f"{len(problems)} row(s) are outside the neural model's training domain; in row {rows[first]}, "
        )
        warnings.warn(f"{message}{problems[first]}. solve_many would use another method.", stacklevel=2)
    long_tails = np.count_nonzero(pmf[:, -1] > 1e-3)
    if long_tails:
        message = (
            f"{long_tails} row(s) have over 0.1% at {STATES - 1} or more customers, all in the last column"
        )
        warnings.warn(f"{message}; solve_many gives whole tails.", stacklevel=2)
    return pmf


def _fill(out: np.ndarray, model: Model, setting: np.ndarray, laws: np.ndarray) -> np.ndarray:
    """Write each queue's probabilities to `out`, and return the errors that the neural model expects."""
    edges, errors = np.array(model.card["count_edges"]), np.empty(len(setting))
    for start in range(0, len(setting), _CHUNK):
        part = slice(start, start + _CHUNK)
        outputs = run_network(model, setting[part], laws[part])
        first_states(outputs["count_hazards"], edges, out[part])
        errors[part] = outputs["error"]
    return errors


def _checked(
    arrival_moments: ArrayLike, service_moments: ArrayLike, servers: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The unit-mean log moments, by row and law, and the networks' setting."""
    arrival = finite_array(arrival_moments, "arrival_moments", 2)
    service = finite_array(service_moments, "service_moments", 2)
    counts = finite_array([servers] * len(arrival) if np.ndim(servers) == 0 else servers, "servers", 1)
    if not len(arrival) == len(service) == len(counts):
        lengths = f"{len(arrival)}, {len(service)} and {len(counts)}"
        raise QueuecastError(
            f"arrival_moments, service_moments and servers must be equally long, not {lengths}"
        )
    known = min(arrival.shape[1], service.shape[1])
    if known < 1 or max(arrival.shape[1], service.shape[1]) > MAX_MOMENTS:
        raise QueuecastError(f"give 1 to {MAX_MOMENTS} moments of each law")
    invalid = (counts < 1) | (counts % 1 != 0)
    if invalid.any():
        raise QueuecastError(
            f"servers must be whole and at least 1, but row {invalid.argmax()} has {counts[invalid][0]:g}"
        )
    logs = [
        unit_log_moments(arrival, "the arrival moments"),
        unit_log_moments(service, "the service moments"),
    ]
    load = service[:, 0] / arrival[:, 0] / counts
    if (load >= 1).any():
        raise QueuecastError(
            f"row {load.argmax()} is unstable: its load is {load.max():.4g} and must be below 1"
        )
    return np.stack([part[:, :known] for part in logs], axis=1), np.c_[
        load, counts, np.full(len(load), np.nan)
    ]
