"""Settings of the hunt for wrong answers."""

from pydantic import PositiveInt

from queuecast.study.sources import shipped_files
from queuecast.study.strict import Strict


class Settings(Strict):
    queues: PositiveInt  # of each kind
    customers: PositiveInt  # the most that a simulated truth may take


def shipped_cards() -> list[str]:
    """The shipped models, for the rule in a folder from release 0.2.0."""
    return shipped_files()
