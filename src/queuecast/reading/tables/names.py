"""The words in a column's name, and the unit that they state. Every reader matches columns by these."""

import re

from queuecast.units import UNITS

# The parts of the time for which a call takes its agent, as exports name them.
HANDLING_PARTS = {
    "talk": r"talk|talking|att|acd|conversation",
    "hold": r"hold|held|on hold",
    "wrap": r"wrap|wrap ?up|acw|after (\w+ )?work|nachbearbeitung\w*",
}
_NO_UNIT = re.compile(r"\b[hms]+(:[hms]+)+|\b[dms]['’ _](?=[^\W\d_])|['’]s\b", re.IGNORECASE)
_FOREIGN_UNITS = ((r"minu[tu]|menit", 60.0), (r"se[cgk][ou]nd|detik", 1.0))


def words(name: str) -> list[str]:
    """The words of "AvgHandleTime_sec" are avg, handle, time and sec."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W\d_]+|\d+|%", spaced.casefold())


def unit_in_name(name: str) -> float | None:
    """The seconds in the unit that a name such as "wait (min)" states.

    "h:mm" is a format, and the letter in "temps d'attente" or "agent's time" is none.
    """
    said = words(_NO_UNIT.sub("", name))
    for word in reversed(said[1:] or said):
        if unit := UNITS.get(word) or next((s for stem, s in _FOREIGN_UNITS if re.match(stem, word)), None):
            return unit
    return None
