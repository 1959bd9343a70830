"""The roles that columns can play in a log, and the record of which column was given which."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from queuecast.errors import QueuecastError
from queuecast.reading.logs.names import suggests
from queuecast.reading.logs.values import Interval, interval_between, mark_lengths
from queuecast.reading.tables.columns import ColumnSample, Matcher
from queuecast.reading.tables.reader import Table

EVENTS = ("arrival", "start", "end", "left")
LENGTHS = ("wait", "duration", "hold", "wrap", "stay", "time to leave")
LABELS = ("outcome", "agent")
GROUPS = ("class", "case", "station", "lifecycle")
ROLES = (*EVENTS, *LENGTHS, "date", *LABELS, *GROUPS)


@dataclass(frozen=True)
class Note:
    """A remark on how a log was read, with the columns by role that would give the other reading.

    The `flags` are offered after the words of `condition`, but only once `read_log` has tried them.
    """

    text: str
    flags: Mapping[str, str] = field(default_factory=dict)
    condition: str = "If so"


class UndecidedError(QueuecastError):
    """The columns of `table` could not be chosen, for the reason in `note`."""

    def __init__(self, table: Table, note: Note) -> None:
        super().__init__(note.text)
        self.table, self.note = table, note


class Choice(Matcher):
    """The columns of a log. Where an event's date has a column of its own, that has the role "EVENT date".

    A log with starts and waits may have no arrival.
    """

    def __init__(self, table: Table, roles: dict[str, str] | None = None) -> None:
        super().__init__(table, roles)
        mark_lengths(self.sample.values())
        self.guessed: set[str] = set()  # the roles that no name suggested
        self.length_unit: float | None = None  # in seconds, if the times prove it for a column of lengths
        self.explained: set[str] = set()  # unused columns that a note names, or that repeat what is known
        self.notes: list[Note] = []

    def interval(self, first: str, second: str) -> Interval | None:
        """The time between two events, if the log has both."""
        return interval_between(self[first], self[second]) if self.has(first, second) else None

    @property
    def first_event(self) -> ColumnSample:
        return self["arrival" if self.has("arrival") else "start"]

    def named_like(self, role: str) -> list[ColumnSample]:
        """The unused columns whose names suggest the role, the likeliest first."""
        fitting = (column for column in self.unused if suggests(column.name, role))
        return sorted(fitting, key=lambda column: -suggests(column.name, role))

    def offer(self, text: str, role: str, name: str, condition: str = "If so") -> None:
        """Note that the column of this name might play the role."""
        self.notes.append(Note(text, {role: name}, condition))
        self.explained.add(name)

    def mention_rivals(self, role: str, rivals: list[str]) -> None:
        if rivals:
            read = (
                f"The {role} was read from {self[role].name!r}" if self.has(role) else f"No {role} was read"
            )
            self.offer(f"{read}, but {' or '.join(map(repr, rivals))} would fit too.", role, rivals[0])
            self.explained.update(rivals)
