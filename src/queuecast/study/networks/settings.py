"""The sizes of the studies of queueing networks."""

from pydantic import Field

from queuecast.study.strict import Strict


class Settings(Strict):
    networks: int = Field(ge=1)  # random ones of each kind
    line_customers: int = Field(ge=10_000)  # simulated for the line of nine stations
    logs: int = Field(ge=1)  # simulated logs of each kind
    cases: int = Field(ge=300)  # in each of those
