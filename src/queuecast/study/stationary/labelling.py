"""Labels for a sample: exact for most M/G/1 queues, and otherwise simulated or taught by a model."""

from functools import cache
from typing import Any

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.named import exponential
from queuecast.distributions.phase_type import PhaseType
from queuecast.engines.exact.mph1 import solve_mph1, wait_survival_doubling
from queuecast.engines.neural.domain import outside_domain
from queuecast.engines.neural.hazards import WAIT_EDGES, WAIT_FINENESS, WAIT_OCTAVES, full_pmf, wait_unit
from queuecast.engines.neural.models import SHIPPED, Model, find_models
from queuecast.engines.neural.stationary import run_network
from queuecast.engines.simulation.alias import alias_table
from queuecast.engines.simulation.estimates import NO_PATIENCE, Estimates, estimate, relaxation
from queuecast.errors import QueuecastError
from queuecast.files import Arrays
from queuecast.model.queue import Queue
from queuecast.study.descent import taught_by
from queuecast.study.metrics import PERCENTILES, percentiles
from queuecast.study.samplers.storage import pack, unpack_laws
from queuecast.study.stationary.poisson_labels import PoissonSolver
from queuecast.study.stationary.preprocessing import law_descriptions
from queuecast.study.stationary.sampling import service_means


def label_queues(
    sample: Arrays, rng: np.random.Generator, effort: float, labeller: str, teacher: Model | None = None
) -> Arrays:
    """A simulated label serves effort · τ^(2/3) customers, where τ is the queue's relaxation count.

    That power gives the least mean noise for a fixed total of customers. The laws' features are kept with the
    labels, since every model's training and scoring needs them.
    """
    laws = [*unpack_laws(sample), exponential(1.0)]
    known = law_descriptions(laws[:-1])
    if teacher is None and sample.get("taught", False):
        teacher = _shipped_teacher(sample["uses"].shape[1])
    taught = {} if teacher is None else _taught_labels(teacher, sample, known["shape_features"])
    table = cache(lambda index: alias_table(laws[index]))
    solver = cache(lambda index: PoissonSolver.of(laws[index]))
    labels = []
    for row, (uses, (load, servers, share)) in enumerate(zip(sample["uses"], sample["setting"], strict=True)):
        if row in taught:
            labels.append(taught[row])
            continue
        if len(uses) == 1 and isinstance(phases := laws[uses[0]], PhaseType):
            labels.append(kept_figures(_exact_label(load, phases)))
            continue
        if len(uses) == 1 and (mixture := solver(uses[0])) is not None:
            labels.append(_mixture_label(load, mixture, laws[uses[0]].scv))
            continue
        arrival, *services = [len(laws) - 1, *uses] if len(uses) == 1 else uses
        means = service_means(load, servers, share)
        scvs = np.array([laws[index].scv for index in services])
        memory = relaxation(load, laws[arrival].scv + scvs.mean()) + ((1 + scvs) * means).max()
        warm_up, customers = int(10 * memory + 200), int(max(effort * memory ** (2 / 3), 100))
        if labeller == "simpy":
            scaled = [laws[index].with_mean(mean) for index, mean in zip(services, means, strict=True)]
            run = _simpy_label(laws[arrival], scaled, int(servers), warm_up, customers, rng)
        else:
            work = np.stack([table(i) * [1, mean, mean] for i, mean in zip(services, means, strict=True)])
            grid = (float(wait_unit(load)), WAIT_OCTAVES, WAIT_FINENESS)
            tables = (table(arrival)[None], work, NO_PATIENCE)
            run = estimate(tables, int(servers), warm_up, customers, rng, grid)
        labels.append(kept_figures(run))
    return known | label_arrays(labels) | ({} if teacher is None else taught_by(teacher, len(taught)))


def label_arrays(labels: list[dict[str, Any]]) -> Arrays:
    pmfs = pack("pmf", [label["pmf"] for label in labels], np.float32)
    return pmfs | {name: np.array([label[name] for label in labels]) for name in labels[0] if name != "pmf"}


def _shipped_teacher(roles: int) -> Model:
    system = {1: "mg1", 2: "ggc", 3: "unequal"}[roles]
    for model in find_models(system, SHIPPED):
        if model.moments is None:
            return model
    raise QueuecastError(f"`simulated_rows` needs a shipped whole-law model for {system}, and there is none")


def _taught_labels(teacher: Model, sample: Arrays, features: np.ndarray) -> dict[int, dict[str, Any]]:
    """The answers of a whole-law model, for the rows inside its domain.

    Its error is a fraction of a short simulation's noise and of what a few moments leave open.
    """
    setting, laws = sample["setting"], features[sample["uses"]]
    outputs, edges = run_network(teacher, setting, laws), np.array(teacher.card["count_edges"])
    survival = np.exp(-(outputs["wait_hazards"] * np.r_[1.0, np.diff(WAIT_EDGES)]).cumsum(axis=1))
    outside = outside_domain(teacher.domain, setting, laws)
    return {
        row: _noiseless(full_pmf(hazards, edges), survival[row], np.nan)
        for row, hazards in enumerate(outputs["count_hazards"])
        if row not in outside
    }


def _mixture_label(load: float, solver: PoissonSolver, scv: float) -> dict[str, Any]:
    survival = np.r_[load, solver.wait_survival(load, WAIT_EDGES[1:] / (1 - load))]
    return _noiseless(solver.pmf(load), survival, load**2 * (1 + scv) / (2 * (1 - load)))


def _noiseless(pmf: np.ndarray, wait_survival: np.ndarray, mean_wait: float) -> dict[str, Any]:
    noise = {"noise": 0.0, "mean_noise": 0.0, "percentile_noise": np.zeros(len(PERCENTILES))}
    return {"pmf": pmf, "wait_survival": wait_survival.astype(np.float32), "mean_wait": mean_wait} | noise


def kept_figures(run: Estimates) -> dict[str, Any]:
    """`noise` is the label's expected SAE; the others are standard errors of its mean and percentiles."""
    counts = percentiles(run.pmf)
    return {
        "pmf": run.pmf,
        "wait_survival": run.wait_survival.astype(np.float32),
        "mean_wait": run.mean_wait,
        "noise": run.error,
        "mean_noise": run.mean_error,
        "percentile_noise": run.cdf_errors(counts) / run.pmf[counts],
    }


def _exact_label(load: float, law: PhaseType) -> Estimates:
    rate, unit = load / law.mean, wait_unit(load) * law.mean / load
    result = solve_mph1(rate, law)
    survival = wait_survival_doubling(rate, law, unit * WAIT_EDGES[1:3], 2 * WAIT_OCTAVES + 1).ravel()
    no_noise = np.zeros((0, len(result.pmf)))
    return Estimates(result.pmf, np.r_[load, survival[:-1]], result.mean_wait * rate, 0.0, no_noise)


def _simpy_label(
    arrival: Distribution,
    services: list[Distribution],
    servers: int,
    warm_up: int,
    customers: int,
    rng: np.random.Generator,
) -> Estimates:
    from queuecast.study.stationary.simpy_model import simpy_estimates

    queue = Queue(arrival, services, servers)
    return simpy_estimates(queue, warm_up, customers, rng, WAIT_EDGES * wait_unit(queue.load))
