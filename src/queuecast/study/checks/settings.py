"""Settings of the checks on the samplers and the simulator."""

from pydantic import PositiveInt

from queuecast.study.strict import Strict


class Settings(Strict):
    laws: PositiveInt  # drawn from each sampler
    kernel_customers: PositiveInt
    simpy_customers: PositiveInt
