"""The example's inputs. The costs and ranges are the paper's; it names no laws, so those are ours."""

from pydantic import Field

from queuecast.study.strict import Strict


class Settings(Strict):
    """The arguments of `optimize`."""

    arrival: str = "gamma(mean=1, scv=2)"
    service: str = "lognormal(mean=1, scv=1.5)"
    cost: str = "500 * (1 + rate)^5 * servers + 100 * in_system"
    servers: tuple[int, int] = (1, 10)
    rates: tuple[float, float] = (0.1, 0.3)
    steps: int = Field(201, ge=2)
