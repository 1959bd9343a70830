"""The roles that columns can play in a log, and the record of which column was given which."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from queuecast.errors import QueuecastError
from queuecast.reading.logs.names import suggests
from queuecast.reading.logs.values import Column, Interval, interval_between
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


@dataclass
class Choice:
    """`columns` names the column of each role that has one, and `sample` has some cells of every column.

    Where an event has its date and its clock time in two columns, the first gets the role "EVENT date". A
    log with starts and waits may have no arrival. `guessed` has the roles that no name suggested, and
    `length_unit` is the seconds in the unit that the times prove for a column of lengths. `explained` has
    the unused columns that need no further mention, since a note names them or they repeat what is known.
    """

    sample: dict[str, Column]
    columns: dict[str, str]
    guessed: set[str] = field(default_factory=set)
    length_unit: float | None = None
    explained: set[str] = field(default_factory=set)
    notes: list[Note] = field(default_factory=list)

    def __getitem__(self, role: str) -> Column:
        return self.sample[self.columns[role]]

    def has(self, *roles: str) -> bool:
        return all(role in self.columns for role in roles)

    def interval(self, first: str, second: str) -> Interval | None:
        """The time between two events, if the log has both."""
        return interval_between(self[first], self[second]) if self.has(first, second) else None

    @property
    def first_event(self) -> Column:
        return self["arrival" if self.has("arrival") else "start"]

    @property
    def unused(self) -> list[Column]:
        return [column for name, column in self.sample.items() if name not in self.columns.values()]

    def named_like(self, role: str) -> list[Column]:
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
