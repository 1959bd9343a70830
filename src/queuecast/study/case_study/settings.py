"""The sizes of the case study."""

from typing import Annotated

from pydantic import Field

from queuecast.study.strict import Strict


class Settings(Strict):
    laws: int = Field(ge=1)
    sample_sizes: list[Annotated[int, Field(ge=10)]] = Field(min_length=1)
    phases: int = Field(ge=1, le=100)  # of the EM fit
