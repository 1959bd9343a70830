"""The keys of `config.yaml` that say how a neural model is trained."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from queuecast.study.strict import Strict

Name = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]*$")]
MomentCount = Annotated[int, Field(ge=1, le=10)]


class Training(Strict):
    """`architecture` is "ours" or "paper". `searched` takes the search's best settings instead of these.

    `start_from` names another model of the system type, whose weights this one begins with. That model
    labels `teacher_share` of each batch.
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
    teacher_share: float = Field(0, ge=0, le=1)


class ModelSettings(Training):
    """A model reads `moments` moments of each law, or their shapes if null. `ship` lets it answer users.

    `reuse` takes the package's shipped model of this name as it is, instead of training one.
    """

    moments: MomentCount | None = None
    ship: bool = False
    reuse: bool = False


class Sweep(Training):
    """One model for each count of `moments`, named sweep-N, all trained alike; those in `ship` answer."""

    moments: list[MomentCount]
    ship: list[MomentCount] = []


class Search(Training):
    """Optuna tries `trials` settings of a model with `moments`, starting from the ones given here."""

    trials: PositiveInt
    moments: MomentCount | None = None
