"""The laws in the flags of a command for a schedule file, whose time unit only that file tells."""

from queuecast.distributions.base import Distribution
from queuecast.reading.laws import Laws
from queuecast.reading.schedules.file import UnreadLaw


def flag_law(text: str | None, notes: list[str]) -> str | UnreadLaw | None:
    """`notes` gets what there is to say about a file of observed times."""
    if text is None or not text.strip().lower().startswith("observed"):
        return text

    def read(unit: str) -> Distribution:
        laws = Laws(unit)
        law = laws.law(text)
        notes.extend(laws.notes)
        return law

    return UnreadLaw(read)
