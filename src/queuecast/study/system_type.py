"""What a kind of queue supplies so that the shared rules can sample, label, train and report it."""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from queuecast.files import Arrays
from queuecast.study.sources import STAGE_METHODS
from queuecast.study.strict import Strict

if TYPE_CHECKING:
    import pandas as pd

    from queuecast.engines.neural.models import Model
    from queuecast.study.model_settings import ModelSettings
    from queuecast.study.network import Network

TRAINING_SPLITS = ("train", "taught")


class _OwnFiles:
    """For each stage, the files that define a system type, as `code_hash` takes them."""

    def __get__(self, _: object, kind: type) -> dict[str, tuple[str, ...]]:
        classes = [each for each in kind.__mro__ if issubclass(each, SystemType)]
        files = dict.fromkeys(getattr(inspect.getmodule(each), "__file__", None) for each in classes)
        return {stage: tuple(f"{file}::{stage}" for file in files if file) for stage in STAGE_METHODS}


class SystemType(ABC):
    """The Snakefile imports this, so torch, pandas and matplotlib are imported inside the methods."""

    Domain: ClassVar[type[Strict]]  # the settings under `domain`; by default, the shipped models' range
    sampling_keys: ClassVar[tuple[str, ...]] = ()  # those of them that do not change the range
    test_splits: ClassVar[tuple[str, ...]] = ("test",)
    teachable: ClassVar[bool] = False  # whether it has `teach`, and samples the split `taught`
    # For the stages sample, label, preprocess, train, evaluate and report: the files whose change, or a
    # change in what they import, reruns the stage. Set it only for what no import reveals.
    sources: ClassVar[Any] = _OwnFiles()

    @abstractmethod
    def sample(self, split: str, rows: range, rng: np.random.Generator, domain: Any) -> Arrays:
        """The systems numbered `rows` of a split."""

    @abstractmethod
    def label(self, sample: Arrays, rng: np.random.Generator, effort: float, labeller: str) -> Arrays:
        """Their true distributions. `labeller` is "numba" or "simpy"."""

    def teach(
        self, teacher: Model, sample: Arrays, rng: np.random.Generator, effort: float, labeller: str
    ) -> Arrays:
        """As `label`, but by a model where it can answer. The labels include those of `taught_by`."""
        raise NotImplementedError

    @abstractmethod
    def preprocess(self, sample: Arrays, labels: Arrays, domain: Any) -> Arrays:
        """What networks train on. The shards' arrays are joined along their first axis and memory-mapped."""

    @abstractmethod
    def network(self, settings: ModelSettings, train: Arrays, domain: Any) -> Network:
        """An untrained network."""

    @abstractmethod
    def score(self, model: Model, sample: Arrays, labels: Arrays) -> pd.DataFrame:
        """Errors on a test shard, with at least the column `sae`; also `rem` and `noise` if they apply."""

    @abstractmethod
    def report(self, scores: Mapping[str, pd.DataFrame], models: Mapping[str, Model], out: Path) -> None:
        """Write tables, figures and a comparison into `out`. Each model's scores have a column `split`."""
