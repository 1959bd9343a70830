"""The core-hours of the paper scale, from the CPU time of a finished run at another scale.

Usage: python -m queuecast.study.cost_estimate results/release [--configfile FILE]. Each stage's measured time
is multiplied by how much its work grows. Costs that do not grow, such as start-up, are multiplied too.
"""

import argparse
import csv
import math
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import yaml

from queuecast.engines.neural.models import Model
from queuecast.errors import QueuecastError
from queuecast.study.model_settings import Training
from queuecast.study.settings import Config, SystemSettings, load_config

# The settings whose product a study's time follows; other studies cost the same at every scale.
_STUDY_WORK = {
    "rate": ("runs", "draws"),
    "case_study": ("laws",),
    "service": ("effort", "seeds"),
    "transient": ("replications", "trials"),
    "hunt": ("queues", "customers"),
    "checks": ("simpy_customers",),
}
_DENSE_SECONDS, _SAMPLE_SECONDS = 15, 30


def core_hours(config: Config, run: Path, scale: str = "paper") -> pd.DataFrame:
    """One row for each system type and study of `scale`. A stage that `run` has not measured is NaN."""
    if run.name not in config.scales or not (run / "benchmarks").is_dir():
        raise QueuecastError(f"{run} is not the folder of a finished run, such as results/release")
    measured, wanted = (config.model_copy(update={"scale": name}) for name in (run.name, scale))
    rows = {
        name: _system_seconds(name, measured.systems[name], system, run) if name in measured.systems else {}
        for name, system in wanted.systems.items()
    }
    for name in wanted.scales[scale].studies:
        small, large = measured.study(name), wanted.study(name)
        if large is not None:
            files = (path for start in run.glob(f"benchmarks/{name}*") for path in (start, *start.glob("*")))
            keys = _STUDY_WORK.get(name, ())
            growth = math.prod(getattr(large, key) / getattr(small, key, math.nan) for key in keys)
            rows[f"{name} study"] = {"other": growth * cpu_seconds(path for path in files if path.is_file())}
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(rows)) / 3600
    totals = [sum(stages.values()) / 3600 if stages else math.nan for stages in rows.values()]
    return table.assign(total=totals)


def cpu_seconds(benchmarks: Iterable[Path]) -> float:
    """The CPU time in Snakemake's benchmark files, or NaN without any.

    After a job's first 15 seconds Snakemake looks only every 30, so the time is extended from its last look.
    """
    times = []
    for path in benchmarks:
        row = next(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))
        wall = float(row["s"])
        unseen = max(wall - _DENSE_SECONDS, 0) % _SAMPLE_SECONDS
        times.append(
            wall if row["cpu_time"] in ("-", "NA") else float(row["cpu_time"]) * wall / (wall - unseen)
        )
    return sum(times) if times else math.nan


def _system_seconds(name: str, small: SystemSettings, large: SystemSettings, run: Path) -> dict[str, float]:
    def measured(stage: str, pattern: str) -> float:
        return cpu_seconds(run.glob(f"benchmarks/{stage}/{name}-{pattern}.tsv"))

    # Training labels that a shipped model gave say nothing of what simulating them costs.
    taught = {"train"} if small.domain.get("simulated_rows") is not None else set()
    labels = 0.0
    for split, wanted in large.splits.items():
        like = split if split in small.splits.keys() - taught else "test"
        growth = wanted.size * wanted.effort / (small.splits[like].size * small.splits[like].effort)
        labels += growth * measured("label", f"{like}-[0-9]*")
    sizes = [sum(split.size for split in system.splits.values()) for system in (small, large)]
    scored = [
        len(s.all_models()) * sum(s.splits[split].size for split in s.test_splits) for s in (small, large)
    ]
    cards = [Model(path).card for path in run.glob(f"models/{name}/*.json")]
    return {
        "labels": labels,
        "training": sum(_training_seconds(model, cards) for model in large.all_models().values()),
        "search": 0.0
        if large.search is None
        else large.search.trials * _training_seconds(large.search, cards),
        "other": (measured("sample", "*") + measured("preprocess", "*")) * sizes[1] / sizes[0]
        + measured("evaluate", "*") * scored[1] / scored[0],
    }


def _training_seconds(wanted: Training, cards: list[dict]) -> float:
    """At the rate of the longest measured training of the same architecture. Cards hold exact CPU times."""

    def work(settings: dict) -> float:
        return settings["steps"] * settings["batch_size"] * settings["width"] ** 2 * settings["depth"]

    alike = [card for card in cards if card["architecture"] == wanted.architecture]
    if not alike:
        return math.nan
    longest = max(alike, key=lambda card: card["cpu_seconds"])
    return longest["cpu_seconds"] * work(wanted.model_dump()) / work(longest["settings"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the folder of a finished run")
    parser.add_argument("--configfile", type=Path, default="config.yaml")
    flags = parser.parse_args()
    try:
        table = core_hours(load_config(yaml.safe_load(flags.configfile.read_text("utf-8"))), flags.run)
    except (QueuecastError, OSError) as error:
        parser.error(str(error))
    print(table.astype(object).where(table.notna(), None).to_markdown(floatfmt=",.1f", missingval=""))
    print(f"\nIn all: {table['total'].sum():,.0f} core-hours.")
    if len(missing := table.index[table["total"].isna()]):
        print(f"Left out of that, because {flags.run} has not measured all of it: {', '.join(missing)}.")


if __name__ == "__main__":
    main()
