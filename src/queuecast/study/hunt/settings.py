"""Settings of the hunt for wrong answers."""

from pydantic import PositiveInt

from queuecast.study.sources import PACKAGE
from queuecast.study.strict import Strict


class Settings(Strict):
    queues: PositiveInt  # of each kind
    customers: PositiveInt  # the most that a simulated truth may take


def shipped_cards() -> list[str]:
    """The cards of the models that `auto` answers with, as `code_hash` takes them."""
    return sorted(str(card.relative_to(PACKAGE)) for card in PACKAGE.glob("neural/shipped/*/*.json"))
