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


class GGc(SystemType):
    """GI/GI/c: renewal arrivals and identical servers."""

    name = "ggc"
    roles = 2  # laws in a queue
    Domain = sampling.Domain
    teachable = True
    sampling_keys = ("simulated_rows",)
    test_splits: ClassVar[tuple[str, ...]] = ("test", "authors", "grid", "extreme")

    def sample(self, split: str, rows: range, rng: np.random.Generator, domain: Any) -> Arrays:
        if split in ("test", "authors", "extreme"):
            return sampling.grouped_queues(rows, self.roles, rng, domain, split)
        if split == "grid":
            return sampling.grid_queues(rows, self.roles, rng, domain)
        return sampling.paired_queues(split, rows, self.roles, rng, domain)

    def label(self, sample: Arrays, rng: np.random.Generator, effort: float, labeller: str) -> Arrays:
        from queuecast.study.stationary.labelling import label_queues

        return label_queues(sample, rng, effort, labeller)

    def teach(
        self, teacher: Model, sample: Arrays, rng: np.random.Generator, effort: float, labeller: str
    ) -> Arrays:
        from queuecast.study.stationary.labelling import label_queues

        return label_queues(sample, rng, effort, labeller, teacher)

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

    def sample(self, split: str, rows: range, rng: np.random.Generator, domain: Any) -> Arrays:
        return sampling.poisson_queues(split, len(rows), rng, domain)
