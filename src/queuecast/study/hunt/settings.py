"""Settings of the hunt for wrong answers."""

from pydantic import PositiveInt

from queuecast.study.strict import Strict


class Settings(Strict):
    queues: PositiveInt  # of each kind
    customers: PositiveInt  # the most that a simulated truth may take
