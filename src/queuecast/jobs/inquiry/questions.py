"""What a user asks of a log."""

from dataclasses import dataclass, field

from queuecast.distributions.base import Distribution
from queuecast.learning.logs.models import Change
from queuecast.reading.logs.arrivals import ArrivalsFile, Spells
from queuecast.staffing.targets import Target


@dataclass(frozen=True)
class Questions:
    """`servers` were at work in the log, and `law` is that of service if the log has none.

    `within` is a time for the shares of waits and stays that are no longer. `spells` are the roster's, and
    `given` has the arrivals to predict.
    """

    servers: int | None = None
    law: Distribution | None = None
    change: Change = field(default_factory=Change)
    target: Target | None = None
    within: float | None = None
    spells: Spells | None = None
    given: ArrivalsFile | None = None
    backtest: bool = True
