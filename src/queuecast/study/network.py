"""What the trainer needs from a network."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from queuecast.engines.neural.models import Model
from queuecast.errors import QueuecastError
from queuecast.files import Arrays
from queuecast.study.model_settings import ModelSettings

Batch = dict[str, Tensor]


class Network(nn.Module, ABC):
    """`forward` maps one float tensor, `features`, to the tensors named in `outputs`; it becomes the ONNX."""

    outputs: ClassVar[tuple[str, ...]]
    dynamic_axes: ClassVar[tuple[str, ...]] = ("batch",)  # the leading axes of the input and every output
    gradient_clip: ClassVar[float | None] = None

    def __init__(self, settings: ModelSettings) -> None:
        super().__init__()
        self.settings = settings
        self.coarse = False  # set by the trainer, for the steps that may round to bfloat16

    def precision(self) -> AbstractContextManager[Any]:
        """The context for the large matrix products of `forward`, which are then up to three times faster."""
        return torch.autocast("cpu", torch.bfloat16) if self.coarse else nullcontext()

    @abstractmethod
    def batch(self, data: Arrays, rows: np.ndarray) -> Batch:
        """Rows of preprocessed data as tensors, one of them named `features`."""

    @abstractmethod
    def loss(self, batch: Batch) -> Tensor: ...

    @abstractmethod
    def sae(self, batch: Batch) -> Tensor:
        """The error of each row."""

    @abstractmethod
    def card(self, train: Arrays) -> dict[str, Any]:
        """The card's `domain`, and whatever else answering needs."""

    def rows(self, data: Arrays) -> int:
        return len(next(iter(data.values())))

    def draw(self, data: Arrays, rng: np.random.Generator) -> Batch:
        """A random training batch."""
        return self.batch(data, np.sort(rng.integers(self.rows(data), size=self.settings.batch_size)))

    def optimisers(self) -> list[torch.optim.Optimizer]:
        """Optimisers that between them hold every parameter once."""
        rate, decay = self.settings.learning_rate, self.settings.weight_decay
        return [torch.optim.AdamW(self.parameters(), rate, weight_decay=decay, fused=True)]

    def rate_factor(self, progress: float) -> float:
        """The learning rate's multiplier as training goes from 0 to 1: a warm-up, then linear decay."""
        return min(progress / 0.02, 1 - progress) + 1e-3

    def start_from(self, parent: Model, train: Arrays) -> None:
        """Begin from a trained model of the same width and depth, instead of from random weights."""
        raise QueuecastError(f"{type(self).__name__} cannot use `start_from`")

    def calibrate(self, validation: Arrays) -> dict[str, Any]:
        """Fit the error estimate to validation data after training, and return entries for the card."""
        return {}
