"""Records of training runs. Jobs write them, and one local rule imports them into MLflow."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from queuecast.files import PathLike, read_json, write_json

_FORMAT, _VERSION = "run records", 1


@dataclass(frozen=True)
class Run:
    """`name` is unique in its experiment. `curves` hold (step, value) pairs; `artifacts` are paths."""

    experiment: str
    name: str
    params: dict[str, Any]
    metrics: dict[str, float]
    curves: dict[str, list[tuple[int, float]]] = field(default_factory=dict)
    artifacts: list[str] = field(default_factory=list)


def write_runs(path: PathLike, runs: Sequence[Run]) -> None:
    write_json(path, {"runs": [asdict(run) for run in runs]}, _FORMAT, _VERSION)


def read_runs(path: PathLike) -> list[Run]:
    return [Run(**run) for run in read_json(path, _FORMAT, _VERSION)["runs"]]
