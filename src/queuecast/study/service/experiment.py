"""Trains every model on the past of one data set and scores it on the last fifth."""

from functools import partial
from typing import Any

import numpy as np

from queuecast.files import PathLike, write_json
from queuecast.service_times.catalogue import MODELS
from queuecast.service_times.contest import ContestResult, Watch, hold_contest
from queuecast.service_times.jobs import Jobs, plain_jobs
from queuecast.service_times.sampler import Sampler
from queuecast.service_times.scores import as_watched, finished_ks, score
from queuecast.service_times.ticks import spread_ties
from queuecast.service_times.training import Curve
from queuecast.study.journal import Series, dataset
from queuecast.study.runs import Run, write_runs
from queuecast.study.service.datasets import real_jobs
from queuecast.study.service.settings import FORMAT, VERSION, Settings
from queuecast.study.service.synthetic import (
    ARRIVALS,
    PHASE_TYPE,
    count_in_system,
    mean_in_system,
    synthetic_jobs,
)

TEST_SHARE = 0.2
SHARES = np.linspace(0.01, 0.99, 50)
QUEUE_TIMES = np.linspace(0, 20, 81)


def run_data_set(
    name: str,
    log: PathLike | None,
    settings: Settings,
    first_seed: int,
    results: PathLike,
    runs: PathLike,
    journals: PathLike | None = None,
) -> None:
    """Write the results of all seeds, and their records for MLflow. Without `log`, `name` is simulated."""
    real, seeds, records = None if log is None else real_jobs(name, log), [], []
    for seed in range(first_seed, first_seed + (1 if name in settings.one_seed else settings.seeds)):
        rng = np.random.default_rng([seed, *name.encode()])
        jobs = synthetic_jobs(name, settings.rows, rng) if real is None else real
        used = dataset(name, log or "simulated", jobs.observed.tobytes(), len(jobs), "training")
        contest = Run("service", f"{name}-{seed}", {"data": name, "seed": seed}, {}, datasets=[used])
        with Series(journals, contest) as series:
            seeds.append(run_seed(name, jobs, seed, settings, partial(_note, series, name, seed)))
            records += series.finish_with(_records(name, seeds[-1], settings.effort))
    write_json(results, {"data": name, "seeds": seeds}, FORMAT, VERSION)
    write_runs(runs, records)


def _note(series: Series, data: str, seed: int, model: str, curve: Curve, over: bool) -> None:
    series.note_training(f"{data}-{model}-{seed}", {"validation_loss": curve}, over)


def run_seed(name: str, jobs: Jobs, seed: int, settings: Settings, watch: Watch) -> dict[str, Any]:
    """Scores, learning curves and the data of the figures, as plain JSON values."""
    past, test = jobs.hold_out(TEST_SHARE)
    outcome = hold_contest(past, list(MODELS), settings.effort, seed, watch=watch)
    rng = np.random.default_rng(seed)
    seen = np.log10(test.observed[test.observed > 0])
    edges = 10 ** np.linspace(np.quantile(seen, 0.002) - 0.2, seen.max() + 0.2, 36)
    samplers = {model: entry.sampler for model, entry in outcome.entries.items()}
    models: dict[str, dict[str, Any]] = {}
    for model, sampler in {**samplers, "default": outcome.winner}.items():
        draws = sampler.draw(test, settings.draws, rng)
        scores = score(draws, test) | {"ks_finished": finished_ks(draws, test)}
        models[model] = {"test": scores, **_shape(as_watched(draws, test), edges)}
    for model, entry in outcome.entries.items():
        models[model] |= {"validation": entry.scores, "curve": entry.curve}
    return {
        "seed": seed,
        "rows": len(jobs),
        "open": int(jobs.censored.sum()),
        "mean": float(test.observed.mean()),
        "winner": outcome.winner.name,
        "models": models,
        "edges": edges.tolist(),
        "observed": _shape(test.observed, edges),
        "arrivals": _arrival_fit(outcome, past, test, rng),
        "queue": queue_lengths(samplers["ras"], settings.paths, rng) if name == "H-PT" else None,
    }


def queue_lengths(ras: Sampler, paths: int, rng: np.random.Generator) -> dict[str, list[float]]:
    """Figure 3: E Q(t) by formula, and on fresh arrival paths with true and with generated durations."""
    counts = np.zeros((2, paths, len(QUEUE_TIMES)))
    for path in range(paths):
        arrival = ARRIVALS["H"].sample(rng, end=QUEUE_TIMES[-1])
        if len(arrival):
            jobs = plain_jobs(arrival, PHASE_TYPE.sample(rng, len(arrival)))
            counts[0, path] = count_in_system(arrival, jobs.duration, QUEUE_TIMES)
            counts[1, path] = count_in_system(arrival, ras.draw(jobs, 1, rng)[:, 0], QUEUE_TIMES)
    return {
        "times": QUEUE_TIMES.tolist(),
        "formula": mean_in_system(ARRIVALS["H"], PHASE_TYPE, QUEUE_TIMES).tolist(),
        "simulation": counts[0].mean(axis=0).tolist(),
        "ras": counts[1].mean(axis=0).tolist(),
    }


def _records(name: str, result: dict[str, Any], effort: float) -> list[Run]:
    def record(model: str, metrics: dict[str, float], curve: list[tuple[int, float]]) -> Run:
        params = {
            "data": name,
            "model": model,
            "seed": result["seed"],
            "rows": result["rows"],
            "effort": effort,
        }
        return Run("service", f"{name}-{model}-{result['seed']}", params, metrics, {"validation_loss": curve})

    arrivals = result["arrivals"]
    runs = [record("arrivals", {"test_log_likelihood_over_poisson": arrivals["gain"]}, arrivals["curve"])]
    for model, found in result["models"].items():
        parts = ("validation", "test")
        metrics = {f"{part}_{key}": value for part in parts for key, value in found.get(part, {}).items()}
        runs.append(record(model, metrics, found.get("curve", [])))
    return runs


def _shape(durations: np.ndarray, edges: np.ndarray) -> dict[str, list[float]]:
    shares = np.histogram(durations, edges)[0] / durations.size
    return {"quantiles": np.quantile(durations, SHARES).tolist(), "histogram": shares.tolist()}


def _arrival_fit(outcome: ContestResult, past: Jobs, test: Jobs, rng: np.random.Generator) -> dict[str, Any]:
    """The point process beside a Poisson process of the past's rate, and the gaps that it generates."""
    process, spread = outcome.winner.arrivals, spread_ties(test.arrival, rng)
    gaps = np.diff(spread)
    known, generated = np.diff(past.arrival), np.diff(process.sample(2_000, 64, rng))
    poisson = -np.log(known.mean()) - gaps.mean() / known.mean()
    return {
        "gain": process.log_likelihood(spread) - float(poisson),
        "mean_ratio": float(generated.mean() / known.mean()),
        "drift": float(process.drift),
        "scv": float(known.var() / known.mean() ** 2),
        "generated_scv": float(generated.var() / generated.mean() ** 2),
        "curve": outcome.arrival_curve,
    }
