"""Copy a finished run's report into results/published/ and its answering models into the package."""

import argparse
import shutil
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from queuecast.engines.neural.models import SHIPPED, Model, find_models
from queuecast.errors import QueuecastError
from queuecast.files import atomic
from queuecast.study.cost_estimate import cpu_seconds
from queuecast.study.descent import ancestors
from queuecast.study.outputs import write_table


def publish(run: Path, published: Path, shipped: Path, names: Sequence[str] = ()) -> None:
    """Copy the sections of the report that have these `names`, or all. A system type's brings its models."""
    sections = [run / "report" / name for name in names] or sorted(run.glob("report/[!.]*"))
    for section in sections or [run / "report"]:
        if not any(section.glob("*")):
            raise QueuecastError(f"there is nothing to publish in {section}: the run has not made it")
    systems = {
        section.name: find_models(section.name, run / "models")
        for section in sections
        if (run / "models" / section.name).is_dir()
    }
    made = {Model(card).card["sha256"] for card in run.glob("trained/*/*.json")}
    for system, models in systems.items():
        for model in models:
            _check_descent(f"{system}/{model.name}", model, made)
    for section in sections:
        with atomic(published / section.name) as draft:
            shutil.copytree(section, draft, ignore=shutil.ignore_patterns(".*"))
    for system, models in systems.items():
        with atomic(shipped / system) as draft:
            draft.mkdir()
            for model in models:
                shutil.copy(model.path, draft)
                shutil.copy(model.path.with_suffix(".json"), draft)
    if systems:
        write_table(_cpu_minutes(run), published / "run/cpu_minutes")


def _check_descent(name: str, model: Model, made: set[str]) -> None:
    """Publishing replaces the shipped models, so a model that came from one could never be made again."""
    if any(card["sha256"] not in made for card in ancestors(model.card)):
        raise QueuecastError(
            f"cannot publish {name}: it descends from a model that this run did not make. "
            "Run it without `reuse`, `resume_shipped` and `simulated_rows`"
        )


def _cpu_minutes(run: Path) -> pd.DataFrame:
    """By rule, from Snakemake's benchmark files, and last the sum."""
    minutes = {
        entry.stem: cpu_seconds(entry.glob("*.tsv") if entry.is_dir() else [entry]) / 60
        for entry in sorted(run.glob("benchmarks/[!.]*"))
    }
    minutes["all"] = sum(minutes.values())
    return pd.DataFrame({"rule": list(minutes), "CPU minutes": [round(each, 1) for each in minutes.values()]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the folder of a finished run")
    parser.add_argument("sections", nargs="*", help="system types and studies; by default all that are done")
    flags = parser.parse_args()
    try:
        publish(flags.run, Path("results/published"), SHIPPED, flags.sections)
    except QueuecastError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
