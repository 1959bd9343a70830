"""The three steady-state system types."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from queuecast.files import Arrays
from queuecast.study.stationary import sampling
from queuecast.study.stationary.preprocessing import training_arrays
from queuecast.study.system_type import SystemType

if TYPE_CHECKING:
    import pandas as pd

    from queuecast.engines.neural.models import Model
    from queuecast.study.model_settings import ModelSettings
    from queuecast.study.network import Network

_HERE = "study/stationary"
_LAWS = tuple(f"distributions/{name}.py" for name in ("base", "named", "mixture", "phase_type"))
_SIMULATOR = tuple(
    f"engines/simulation/{name}.py" for name in ("kernel", "draws", "alias", "estimates", "runs")
)


class GGc(SystemType):
    """GI/GI/c: renewal arrivals and identical servers."""

    name = "ggc"
    roles = 2  # laws in a queue
    Domain = sampling.Domain
    sampling_keys = ("simulated_rows",)
    test_splits: ClassVar[tuple[str, ...]] = ("test", "authors", "grid")
    sources: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "sample": ("study/samplers", f"{_HERE}/sampling.py"),
        "label": (
            f"{_HERE}/labelling.py",
            f"{_HERE}/simpy_model.py",
            "engines/neural/features.py",
            *_SIMULATOR,
            *_LAWS,
        ),
        "preprocess": (
            f"{_HERE}/preprocessing.py",
            "engines/neural/features.py",
            "engines/neural/hazards.py",
        ),
        "train": (
            f"{_HERE}/gated_network.py",
            f"{_HERE}/hazard_network.py",
            f"{_HERE}/paper_network.py",
            "engines/neural/stationary.py",
            "engines/neural/domain.py",
        ),
        "evaluate": (
            f"{_HERE}/scores.py",
            "study/metrics.py",
            "engines/neural/stationary.py",
            "engines/approximations/stationary.py",
        ),
        "report": (
            f"{_HERE}/report.py",
            f"{_HERE}/groups.py",
            f"{_HERE}/paper_figures.py",
            f"{_HERE}/comparison.py",
            f"{_HERE}/examples.py",
        ),
    }

    def sample(self, split: str, rows: range, rng: np.random.Generator, domain: Any) -> Arrays:
        if split in ("test", "authors"):
            return sampling.grouped_queues(rows, self.roles, rng, domain, authors=split == "authors")
        if split == "grid":
            return sampling.grid_queues(rows, self.roles, rng, domain)
        return sampling.paired_queues(split, rows, self.roles, rng, domain)

    def label(self, sample: Arrays, rng: np.random.Generator, effort: float, labeller: str) -> Arrays:
        from queuecast.study.stationary.labelling import label_queues

        return label_queues(sample, rng, effort, labeller)

    def preprocess(self, sample: Arrays, labels: Arrays, domain: Any) -> Arrays:
        return training_arrays(sample, labels, domain.max_servers)

    def network(self, settings: ModelSettings, train: Arrays, domain: Any) -> Network:
        from queuecast.study.stationary.hazard_network import HazardNetwork
        from queuecast.study.stationary.paper_network import PaperNetwork

        return (PaperNetwork if settings.architecture == "paper" else HazardNetwork)(settings, train, domain)

    def score(self, model: Model, sample: Arrays, labels: Arrays) -> pd.DataFrame:
        from queuecast.study.stationary.scores import score_model

        return score_model(model, sample, labels)

    def report(self, scores: Mapping[str, pd.DataFrame], models: Mapping[str, Model], out: Path) -> None:
        from queuecast.study.stationary.report import write_report

        write_report(self.name, scores, models, out)


class Unequal(GGc):
    """GI/GI_i/2: two servers, each with its own law."""

    name = "unequal"
    roles = 3


class MG1(GGc):
    """M/G/1: Poisson arrivals and one server."""

    name = "mg1"
    test_splits = ("test", "authors", "wide")
    sources = {
        **GGc.sources,
        "sample": (*GGc.sources["sample"], f"{_HERE}/poisson_labels.py"),
        "label": (
            *GGc.sources["label"],
            f"{_HERE}/poisson_labels.py",
            "engines/exact/mph1.py",
            "engines/exact/tails.py",
        ),
    }

    def sample(self, split: str, rows: range, rng: np.random.Generator, domain: Any) -> Arrays:
        return sampling.poisson_queues(split, len(rows), rng, domain)
