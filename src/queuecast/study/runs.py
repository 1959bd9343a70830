"""Records of training runs. Jobs write them, and `tracking` imports them into MLflow."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from queuecast.files import PathLike, read_json, write_json

_FORMAT, _VERSION = "run records", 2
RUNNING, FINISHED, FAILED, KILLED = "RUNNING", "FINISHED", "FAILED", "KILLED"  # as MLflow spells them
Curves = dict[str, list[tuple[int, float]]]


@dataclass(frozen=True)
class Run:
    """`name` is unique in its experiment. `curves` hold (step, value) pairs; `artifacts` are paths.

    Version 2 added the fields from `key` on. `key` tells one training from another of the same name.
    `started`, `ended` and the second of each (step, time) in `times` are Unix times. Each of `datasets` has
    a `name`, `digest`, `source`, `rows` and `context`. `parent` is the name and key of the run above.
    """

    experiment: str
    name: str
    params: dict[str, Any]
    metrics: dict[str, float]
    curves: Curves = field(default_factory=dict)
    artifacts: list[str] = field(default_factory=list)
    key: str = ""
    status: str = FINISHED
    started: float | None = None
    ended: float | None = None
    times: list[tuple[int, float]] = field(default_factory=list)
    datasets: list[dict[str, Any]] = field(default_factory=list)
    parent: tuple[str, str] | None = None


def write_runs(path: PathLike, runs: Sequence[Run]) -> None:
    """Artifacts are noted relative to the record, so that the results folder can move."""
    folder = Path(path).parent
    stored = (
        replace(run, artifacts=[os.path.relpath(file, folder) for file in run.artifacts]) for run in runs
    )
    write_json(path, {"runs": [asdict(run) for run in stored], "artifacts_from": "."}, _FORMAT, _VERSION)


def read_runs(path: PathLike) -> list[Run]:
    stored = read_json(path, _FORMAT, _VERSION)
    # Version 1 noted artifacts relative to the working directory.
    folder = Path(path).parent / stored["artifacts_from"] if "artifacts_from" in stored else Path()
    return [
        Run(**run | {"artifacts": [os.path.normpath(folder / file) for file in run["artifacts"]]})
        for run in stored["runs"]
    ]
