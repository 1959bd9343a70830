"""The settings of the service-time study."""

from typing import Literal

from pydantic import Field

from queuecast.study.strict import Strict

FORMAT, VERSION = "service-time results", 1
REAL = ("taxi", "issues", "questions")


class Settings(Strict):
    synthetic: list[Literal["H-PT", "H-PS", "NH-PT", "NH-PS"]] = Field(
        ["H-PT", "H-PS", "NH-PT", "NH-PS"], min_length=1
    )
    rows: int = Field(ge=200, description="jobs in each synthetic set")
    seeds: int = Field(ge=1, description="each seed has its own synthetic data and initial weights")
    one_seed: list[Literal["H-PT", "H-PS", "NH-PT", "NH-PS", "taxi", "issues", "questions"]] = []
    effort: float = Field(gt=0, description="multiplies the training steps")
    draws: int = Field(ge=2, description="durations drawn for each test job")
    paths: int = Field(ge=2, description="replications behind the mean queue length")
