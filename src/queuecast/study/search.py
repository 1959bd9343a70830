"""The search for training settings, judged on validation data alone."""

from typing import Any

import optuna

from queuecast.files import PathLike
from queuecast.study.model_settings import ModelSettings, Search
from queuecast.study.models import Job
from queuecast.study.runs import Run, read_runs, write_runs

_SEARCHED = ("learning_rate", "weight_decay", "width", "depth", "batch_size")


def search_settings(job: Job, search: Search, out: PathLike) -> None:
    """Try settings around those given, each on the same number of examples, and record every trial."""
    start, runs = search.model_dump(exclude={"trials"}), []

    def objective(trial: optuna.Trial) -> float:
        rate, width, batch = search.learning_rate, search.width, search.batch_size
        tried: dict[str, Any] = {
            "learning_rate": trial.suggest_float("learning_rate", rate / 5, rate * 5, log=True),
            "weight_decay": trial.suggest_float("weight_decay", 0, max(0.1, search.weight_decay)),
            "width": trial.suggest_categorical("width", [-(-width // 2), width, width * 3 // 2]),
            "depth": trial.suggest_int("depth", max(search.depth - 1, 1), search.depth + 2),
            "batch_size": trial.suggest_categorical("batch_size", [-(-batch // 2), batch, batch * 2]),
        }
        settings = ModelSettings(**start | tried | {"steps": -(-search.steps * batch // tried["batch_size"])})
        _, curves = job.fit(settings)
        error = curves["validation_sae"][-1][1]
        metrics = {"final_validation_sae": error}
        runs.append(
            Run(f"{job.system}-search", f"trial-{trial.number}", settings.model_dump(), metrics, curves)
        )
        return error

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=job.seed))
    study.enqueue_trial({key: start[key] for key in _SEARCHED})
    study.optimize(objective, search.trials)
    write_runs(
        out, [runs[study.best_trial.number], *(runs[t.number] for t in study.trials if t != study.best_trial)]
    )


def with_best_trial(settings: ModelSettings, trials: PathLike) -> ModelSettings:
    """`settings` with the searched values of the best trial, which is the first on record."""
    best = read_runs(trials)[0].params
    steps = -(-settings.steps * settings.batch_size // best["batch_size"])
    return settings.model_copy(update={key: best[key] for key in _SEARCHED} | {"steps": steps})
