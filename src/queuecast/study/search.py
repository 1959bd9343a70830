"""The search for training settings, judged on validation data alone.

Trials come in waves. `propose` picks a wave's settings from the results of all earlier waves, and each trial
is then a job of its own. Nothing is shared but files, and the outcome does not depend on the order of jobs.
"""

import csv
import hashlib
import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from queuecast.errors import QueuecastError
from queuecast.files import PathLike, atomic, read_json, write_json
from queuecast.study.model_settings import ModelSettings, Search
from queuecast.study.runs import Run, read_runs, write_runs

if TYPE_CHECKING:
    from queuecast.study.models import Job

_SEARCHED = ("learning_rate", "weight_decay", "width", "depth", "batch_size")
_ERROR = "final_validation_sae"
_FORMAT, _VERSION = "search wave", 1
_PARENT = "search"


def propose(search: Search, seed: int, earlier: Sequence[PathLike], out: PathLike) -> None:
    """Write the settings of the wave that follows the `earlier` trials. Trial 0 has the given settings."""
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    space = {
        "learning_rate": FloatDistribution(search.learning_rate / 5, search.learning_rate * 5, log=True),
        "weight_decay": FloatDistribution(0, max(0.1, search.weight_decay)),
        "width": CategoricalDistribution(search.widths),
        "depth": IntDistribution(min(search.depths), max(search.depths)),
        "batch_size": CategoricalDistribution(search.batch_sizes),
    }
    # The constant liar keeps the trials of one wave apart.
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=seed + len(earlier), constant_liar=True)
    )
    for run in (read_runs(record)[0] for record in earlier):
        tried = {key: run.params[key] for key in _SEARCHED}
        study.add_trial(optuna.trial.create_trial(params=tried, distributions=space, value=_error(run)))
    if not earlier:
        study.enqueue_trial({key: getattr(search, key) for key in _SEARCHED})
    write_json(out, {"trials": [study.ask(space).params for _ in range(search.parallel)]}, _FORMAT, _VERSION)


def run_trial(
    job: "Job", search: Search, number: int, wave: PathLike, code: str, checkpoints: PathLike
) -> Run:
    """Train the job's share of a trial. Every trial sees the same number of examples."""
    tried = read_json(wave, _FORMAT, _VERSION)["trials"][number % search.parallel]
    settings = _changed(ModelSettings(**search.model_dump(exclude={"trials", "parallel"})), tried)
    identity = (search.model_dump(exclude={"trials"}), code, job.identity())
    parent = (_PARENT, hashlib.sha256(repr(identity).encode()).hexdigest())
    run = Run(f"{job.system}-search", f"trial-{number}", {}, {}, parent=parent)
    with job.training(run, settings, code, checkpoints) as (_, done, journal):
        if job.until == 1:
            journal.finish(metrics={_ERROR: done.curves["validation_sae"][-1][1]})
    return journal.run


def conclude(
    search: Search, trials: Sequence[PathLike], out: PathLike, journal: PathLike | None = None
) -> None:
    """Write the trials' records, the best first, and last the run of the search itself."""
    runs = sorted((read_runs(record)[0] for record in trials), key=_error)
    best = runs[0]
    if math.isinf(_error(best)):
        raise QueuecastError(f"every trial of {best.experiment} diverged: lower its learning_rate")
    table = Path(out).with_suffix(".csv")
    with atomic(table) as draft, draft.open("w", newline="") as file:
        rows = ([run.name, _error(run), *(run.params[key] for key in _SEARCHED)] for run in runs)
        csv.writer(file).writerows([["trial", _ERROR, *_SEARCHED], *rows])
    assert best.parent is not None
    # More trials extend the same run, so its results are metrics, which can change.
    results = {_ERROR: _error(best), "trials": len(runs)} | {f"best_{k}": best.params[k] for k in _SEARCHED}
    whole = Run(best.experiment, _PARENT, search.model_dump(exclude={"trials"}), results, key=best.parent[1])
    whole = replace(
        whole,
        artifacts=[str(table)],
        datasets=best.datasets,
        started=min(run.started or math.inf for run in runs),
        ended=max(run.ended or 0 for run in runs),
    )
    if journal is not None:
        write_runs(journal, [whole])
    write_runs(out, [*runs, whole])


def search_settings(job: "Job", search: Search, out: PathLike) -> None:
    """The whole search in one job, as the rule in a folder from release 0.1.0 asks for it."""
    with tempfile.TemporaryDirectory() as scratch:
        wave, records = Path(scratch, "wave.json"), list[Path]()
        for number in range(search.trials):
            if number % search.parallel == 0:
                propose(search, job.seed, records, wave)
            records.append(Path(scratch, f"{number}.json"))
            write_runs(records[-1], [run_trial(job, search, number, wave, "", Path(scratch, "checkpoints"))])
        conclude(search, records, out)


def with_best_trial(settings: ModelSettings, trials: PathLike) -> ModelSettings:
    """`settings` with the searched values of the best trial, which is the first on record."""
    return _changed(settings, read_runs(trials)[0].params)


def _changed(settings: ModelSettings, values: dict[str, Any]) -> ModelSettings:
    """`settings` with the searched `values`, and the steps that keep the number of examples."""
    steps = -(-settings.steps * settings.batch_size // values["batch_size"])
    return settings.model_copy(update={key: values[key] for key in _SEARCHED} | {"steps": steps})


def _error(trial: Run) -> float:
    """Infinite if the trial diverged."""
    error = trial.metrics[_ERROR]
    return error if math.isfinite(error) else math.inf
