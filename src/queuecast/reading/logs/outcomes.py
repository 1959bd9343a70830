"""Which labels of an outcome column mean that the customer gave up."""

import re
from collections.abc import Collection, Sequence

from queuecast.errors import QueuecastError
from queuecast.reading.logs.names import says
from queuecast.reading.tables.names import words
from queuecast.wording import listing

STAYED, GAVE_UP, UNSERVED = range(3)
"""One who GAVE_UP may have reached a server first, as the times will show. One who is UNSERVED did not."""

_UNSERVED = re.compile(
    r"\b(did ?n.?t|did not|not|never) (wait|stay|seen|served|answer)|\bun(answered|served|seen)|no ?answer|"
    r"\b(left|leave|went) (without|before) (being )?(seen|serv|treat|triage|exam|assess)|\b(lwbs|dnw|lwt)\b"
)
_GAVE_UP = re.compile(
    r"\bh[au]ng|abandon|\baband?\b|reneg|\bba[u]?lk|reject|gave ?up|missed|cancel|walk(ed)? ?(out|away)|"
    r"left without|left (the )?(queue|line)|^(left|lost|dropped)$"
)
_SERVED_NAME = re.compile(r"^(is |was |call )?(answered|served|seen|handled|connected|attended)\b")
# In such a column, "cancel order" may be what the customer came for.
_ERRAND = r"\b(reason|type|topic|category|subject|activity|step|task|request|issue|concept)\b"
_YES = frozenset(["1", "1.0", "true", "yes", "y", "t", "ja", "oui", "si", "sí"])
_NO = frozenset(["0", "0.0", "false", "no", "n", "f", "nein", "non"])
_MOST_LABELS = 60
MOST_LISTED = 12


def _meaning(text: str) -> int:
    spelled = " ".join(words(text))
    return UNSERVED if _UNSERVED.search(spelled) else GAVE_UP if _GAVE_UP.search(spelled) else STAYED


def _is_yes_or_no(labels: Collection[str]) -> bool:
    return len(labels) > 0 and set(labels) <= _YES | _NO


def meanings(name: str, labels: Sequence[str]) -> list[int]:
    """What each label, in lower case, means in a column of this name."""
    if not _is_yes_or_no(labels):
        return [_meaning(label) for label in labels]
    if _SERVED_NAME.search(" ".join(words(name))):
        return [UNSERVED if label in _NO else STAYED for label in labels]
    return [_meaning(name) if label in _YES else STAYED for label in labels]


def has_giving_up(labels: Collection[str]) -> bool:
    return len(labels) <= _MOST_LABELS and any(map(_meaning, labels))


def tells_outcome(name: str, labels: Collection[str]) -> bool:
    """Whether the name and the labels alone say of some customers, or could say, that they gave up."""
    if _is_yes_or_no(labels):
        return any(meanings(name, ["yes", "no"]))
    return has_giving_up(labels) and not says(name, _ERRAND)


def named_meanings(name: str, labels: Sequence[str], chosen: Sequence[str]) -> list[int]:
    """The meanings when the user has `chosen` the labels of those who were never served."""
    if absent := [label for label in chosen if label not in labels]:
        raise QueuecastError(f"{name!r} never holds {absent[0]!r}; it holds {listing(labels, MOST_LISTED)}")
    return [UNSERVED if label in chosen else STAYED for label in labels]
