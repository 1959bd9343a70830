"""The sizes of the log studies."""

from pydantic import Field

from queuecast.study.strict import Strict


class Settings(Strict):
    trials: int = Field(ge=1)  # simulated logs, dealt in turn to the known systems
    customers: int = Field(ge=10_000)  # simulated for each prediction of a call-centre week
