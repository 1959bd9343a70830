"""The transient system type."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from queuecast.files import Arrays
from queuecast.study.system_type import SystemType
from queuecast.study.transient import splits

if TYPE_CHECKING:
    import pandas as pd

    from queuecast.engines.neural.models import Model
    from queuecast.study.model_settings import ModelSettings
    from queuecast.study.network import Network


class Transient(SystemType):
    """G(t)/GI/c from any start. A label's `effort` is its number of replications."""

    Domain = splits.Domain
    sampling_keys = ("paper_share",)
    test_splits = splits.TEST_SPLITS

    def sample(self, split: str, rows: range, rng: np.random.Generator, domain: Any) -> Arrays:
        return splits.sample_split(split, rows, rng, domain)

    def label(self, sample: Arrays, rng: np.random.Generator, effort: float, labeller: str) -> Arrays:
        from queuecast.study.transient.labels import label_schedules

        return label_schedules(sample, rng, max(round(effort), 2), labeller)

    def preprocess(self, sample: Arrays, labels: Arrays, domain: Any) -> Arrays:
        from queuecast.study.transient.preprocessing import training_arrays

        return training_arrays(sample, labels)

    def network(self, settings: ModelSettings, train: Arrays, domain: Any) -> Network:
        from queuecast.study.transient.chain_network import ChainNetwork
        from queuecast.study.transient.paper_network import PaperNetwork

        return (PaperNetwork if settings.architecture == "paper" else ChainNetwork)(settings, train, domain)

    def score(self, model: Model, sample: Arrays, labels: Arrays) -> pd.DataFrame:
        from queuecast.study.transient.scores import score_model

        return score_model(model, sample, labels)

    def report(self, scores: Mapping[str, pd.DataFrame], models: Mapping[str, Model], out: Path) -> None:
        from queuecast.study.transient.report import write_report

        write_report(scores, models, out)
