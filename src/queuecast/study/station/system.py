"""The station system type."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from queuecast.files import Arrays
from queuecast.study.station import sampling
from queuecast.study.system_type import SystemType

if TYPE_CHECKING:
    import pandas as pd

    from queuecast.engines.neural.models import Model
    from queuecast.study.model_settings import ModelSettings
    from queuecast.study.network import Network


class Station(SystemType):
    """GI/GI/c/K+GI. A moment model reads moments of arrivals and service, and the whole law of patience."""

    Domain = sampling.Domain

    def sample(self, split: str, rows: range, rng: np.random.Generator, domain: Any) -> Arrays:
        return sampling.sample_stations(len(rows), rng, domain)

    def label(self, sample: Arrays, rng: np.random.Generator, effort: float, labeller: str) -> Arrays:
        from queuecast.study.station.labelling import label_stations

        return label_stations(sample, rng, effort, labeller)

    def preprocess(self, sample: Arrays, labels: Arrays, domain: Any) -> Arrays:
        from queuecast.study.station.preprocessing import training_arrays

        return training_arrays(sample, labels)

    def network(self, settings: ModelSettings, train: Arrays, domain: Any) -> Network:
        from queuecast.study.station.network import StationNetwork

        return StationNetwork(settings, train, domain)

    def score(self, model: Model, sample: Arrays, labels: Arrays) -> pd.DataFrame:
        from queuecast.study.station.scores import score_model

        return score_model(model, sample, labels)

    def report(self, scores: Mapping[str, pd.DataFrame], models: Mapping[str, Model], out: Path) -> None:
        from queuecast.study.station.report import write_report

        write_report(scores, models, out)
