"""Settings of the transient paper's Experiment 5 and its applications (§8)."""

from pydantic import Field, PositiveInt

from queuecast.study.strict import Strict


class Settings(Strict):
    """`capacities` service rates are searched, and simulations that judge the network have `replications`.

    Each of `trials` systems is forecast from `samples` observations of its laws and of its initial state.
    """

    capacities: int = Field(ge=4)
    replications: PositiveInt
    samples: int = Field(ge=100)
    trials: PositiveInt
