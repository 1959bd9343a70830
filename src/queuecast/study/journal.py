"""The record of a run, which its job keeps current so that MLflow can show the run while it trains."""

import hashlib
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from queuecast.files import PathLike
from queuecast.study.data import read_manifest
from queuecast.study.runs import FAILED, FINISHED, RUNNING, Curves, Run, read_runs, write_runs


class Journal:
    """A context around a training, or a part of one. With no `path`, the record is kept in `run` alone.

    With `resume` it goes on with the run that an earlier job left at `path`, instead of starting a new one.
    """

    def __init__(self, path: PathLike | None, run: Run, resume: bool = False) -> None:
        self._path = path
        if resume and path is not None and Path(path).exists():
            self.run = replace(read_runs(path)[0], status=RUNNING, ended=None)
        else:
            self.run = replace(run, key=run.key or uuid.uuid4().hex, status=RUNNING, started=time.time())

    def __enter__(self) -> Self:
        self._update()
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if kind is not None:
            self._update(status=FAILED, ended=time.time())

    def note(self, curves: Curves) -> None:
        """Record the learning curves so far. Their new points are stamped with the present time."""
        steps = {step for curve in curves.values() for step, _ in curve}
        times = dict.fromkeys(steps, time.time()) | dict(self.run.times)
        self._update(
            curves={name: list(curve) for name, curve in curves.items()}, times=sorted(times.items())
        )

    def finish(self, **changes: Any) -> Run:
        """End the run, with `changes` to its fields."""
        self._update(**{"status": FINISHED, "ended": time.time()} | changes)
        return self.run

    def _update(self, **changes: Any) -> None:
        self.run = replace(self.run, **changes)
        if self._path is not None:
            write_runs(self._path, [self.run])


class Series(Journal):
    """A run of several trainings in turn. Each is a run beneath it, with a journal in `folder`."""

    def __init__(self, folder: PathLike | None, run: Run) -> None:
        self._folder, self._trainings = folder, dict[str, Journal]()
        super().__init__(self._journal_of(run.name), run)

    def note_training(self, name: str, curves: Curves, over: bool) -> None:
        """The first note under a name starts that run."""
        journal = self._training(name)
        if curves != journal.run.curves:
            journal.note(curves)
        if over:
            journal.finish()

    def finish_with(self, scored: Sequence[Run]) -> list[Run]:
        """End the series, giving its trainings the params and metrics of the records of their names."""
        runs = []
        for record in scored:
            journal = self._training(record.name)
            results = {"params": record.params, "metrics": record.metrics, "curves": record.curves}
            runs.append(journal.finish(ended=journal.run.ended or time.time(), **results))
        return [*runs, self.finish()]

    def _training(self, name: str) -> Journal:
        if name not in self._trainings:
            whole = self.run
            run = Run(whole.experiment, name, {}, {}, datasets=whole.datasets, parent=(whole.name, whole.key))
            self._trainings[name] = Journal(self._journal_of(name), run)
        return self._trainings[name]

    def _journal_of(self, name: str) -> Path | None:
        return None if self._folder is None else Path(self._folder, f"{name}.json")


@contextmanager
def completing(journal: PathLike, record: PathLike, datasets: Sequence[dict[str, Any]]) -> Iterator[Path]:
    """Yield a path for the record of a model's scores, which joins its journal and becomes `record`."""
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=Path(record).parent) as scratch:
        draft = Path(scratch, "record.json")
        yield draft
        (scored,) = read_runs(draft)
    run = read_runs(journal)[0] if Path(journal).exists() else scored
    run = replace(
        run,
        params=scored.params | run.params,
        metrics=scored.metrics,
        artifacts=scored.artifacts,
        datasets=[*(used for used in run.datasets if used["context"] != "testing"), *datasets],
    )
    write_runs(journal, [run])
    write_runs(record, [run])


def training_set(system: str, folder: PathLike, context: str) -> dict[str, Any]:
    """The description of a preprocessed folder, for a run's `datasets`."""
    arrays = read_manifest(folder)
    rows = next(iter(arrays.values()))["shape"][0]
    return dataset(f"{system}-{Path(folder).name}", folder, repr(arrays).encode(), rows, context)


def testing_sets(system: str, labels: Sequence[PathLike], sizes: Mapping[str, int]) -> list[dict[str, Any]]:
    """The descriptions of the test sets, with so many rows, whose shards of labels these are."""
    found = []
    for folder in dict.fromkeys(Path(shard).parent for shard in labels):
        shards = (Path(shard) for shard in labels if Path(shard).parent == folder)
        content = b"".join(hashlib.sha256(shard.read_bytes()).digest() for shard in shards)
        found.append(dataset(f"{system}-{folder.name}", folder, content, sizes[folder.name], "testing"))
    return found


def dataset(name: str, source: PathLike, content: bytes, rows: int, context: str) -> dict[str, Any]:
    digest = hashlib.sha256(content).hexdigest()[:16]
    return {"name": name, "digest": digest, "source": str(source), "rows": rows, "context": context}
