"""The sizes of the arrival-rate experiments."""

from pydantic import Field

from queuecast.study.strict import Strict


class Settings(Strict):
    runs: int = Field(ge=2)  # of stochastic approximation on one data set of the true model
    mismatch_runs: int = Field(ge=2)  # the same, with the second server
    draws: int = Field(ge=1)  # the paper's M: simulated times for each wait and iteration
    data_sets: int = Field(ge=2)  # fitted deterministically, for coverage, the model test and Figure 5
    long_run: int = Field(ge=1000)  # customers behind each mean wait of the two-server queue
