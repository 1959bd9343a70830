"""What every engine provides, and what it is asked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from queuecast.errors import random_generator
from queuecast.files import PathLike
from queuecast.model.periods import Periods

METHODS = ("auto", "exact", "neural", "simulate")


@dataclass(frozen=True)
class Request:
    """How to answer. `models` is a folder of the user's own neural models.

    A steady-state simulation has so many `customers`, or else runs to a precision that is `rough` or full.
    A search that needs no `intervals` saves some work on them. `step` and `replications` are a forecast's. A
    network is answered for the `periods` given, or else for its steady state or the hours of its cycle.
    """

    method: str = "auto"
    seed: int | None = None
    models: PathLike | None = None
    customers: int | None = None
    rough: bool = False
    intervals: bool = True
    step: float | None = None
    replications: int | None = None
    periods: Periods | None = None

    @property
    def forced(self) -> bool:
        """Whether the user named the engine, which then does its best, however slow or doubtful that is."""
        return self.method != "auto"

    @cached_property
    def rng(self) -> np.random.Generator:
        """One stream for all the forecasts of the request."""
        return random_generator(self.seed)


class Engine(Protocol):
    """A module with these two functions, for one kind of model."""

    def obstacle(self, model: Any, request: Request) -> str | None:
        """Why the engine cannot take the model, or should not unless it is forced. This must be quick."""

    def solve(self, models: Sequence[Any], request: Request) -> Iterable[Any]:
        """A result for each model that has no obstacle, in order. Unless it is forced, None declines one."""
