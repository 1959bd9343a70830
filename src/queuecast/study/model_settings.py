"""The keys of `config.yaml` that say how a neural model is trained."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from queuecast.study.strict import Strict

Name = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]*$")]
MomentCount = Annotated[int, Field(ge=1, le=10)]


class Training(Strict):
    """`architecture` is "ours" or "paper". `searched` takes the search's best settings instead of these.

    `start_from` names another model of the system type, whose weights this one begins with. A `taught`
    model trains on the split of that name instead of `train`.
    """

    architecture: Literal["ours", "paper"] = "ours"
    steps: PositiveInt
    batch_size: PositiveInt = 512
    learning_rate: PositiveFloat = 0.003
    weight_decay: NonNegativeFloat = 0.01
    width: PositiveInt = 128
    depth: PositiveInt = 3
    searched: bool = False
    start_from: Name | None = None
    taught: bool = False


class ModelSettings(Training):
    """A model reads `moments` moments of each law, or their shapes if null. `ship` lets it answer users.

    `reuse` takes the package's shipped model of this name as it is, instead of training one.
    `resume_shipped` begins from that model's weights. With several `seeds`, copies named NAME-repeat-1 and
    so on train from the following seeds, to show the spread; each has its number as `repeat`.
    """

    moments: MomentCount | None = None
    ship: bool = False
    reuse: bool = False
    resume_shipped: bool = False
    seeds: PositiveInt = Field(1, exclude=True)  # not dumped, so that raising it keeps what is trained
    repeat: NonNegativeInt = 0


class Sweep(Training):
    """One model for each count of `moments`, named sweep-N, all trained alike; those in `ship` answer."""

    moments: list[MomentCount]
    ship: list[MomentCount] = []


class Search(Training):
    """Optuna tries `trials` settings of a model with `moments`, around the ones given here.

    Trials come in waves of `parallel` jobs, and each wave learns from the results of those before it.
    """

    trials: PositiveInt
    parallel: PositiveInt = 20
    moments: MomentCount | None = None

    @property
    def widths(self) -> list[int]:
        return sorted({-(-self.width // 2), self.width, self.width * 3 // 2})

    @property
    def depths(self) -> range:
        return range(max(self.depth - 1, 1), self.depth + 3)

    @property
    def batch_sizes(self) -> list[int]:
        return sorted({-(-self.batch_size // 2), self.batch_size, self.batch_size * 2})
