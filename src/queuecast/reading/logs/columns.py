"""Which column of a log plays which role."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.reading.logs.choice import EVENTS, ROLES, Choice, Note, UndecidedError
from queuecast.reading.logs.events import ORDERED, choose_events, name_score, time_columns
from queuecast.reading.logs.lengths import choose_lengths
from queuecast.reading.logs.names import (
    LIKELY,
    core,
    is_no_event,
    is_usual,
    names_a_time,
    names_service,
    says,
    suggests,
)
from queuecast.reading.logs.outcomes import has_giving_up, tells_outcome
from queuecast.reading.logs.values import ENOUGH_ROWS, interval_between
from queuecast.reading.tables.columns import ColumnSample
from queuecast.reading.tables.reader import Table
from queuecast.reading.tables.times import CLOCK, DATE, EMPTY, NUMBER, STAMP, UNREADABLE
from queuecast.wording import Clock, listing

_COUNT = r"\b(volume|calls|offered|count|arrivals|contacts|customers|visits|demand)\b"
_SHORTEST_INTERVAL = 300  # seconds, in a report
_MOST_LABELS, _MOST_LABEL_COLUMNS = 12, 6  # of the unused columns that may tell classes or outcomes
_MOST_LISTED = 8


def choose_columns(table: Table, named: Mapping[str, str | None]) -> Choice:
    """The roles as named, and the rest by the columns' names and values."""
    given = _named_columns(table, named)
    choice = Choice(table, given)
    _begin_when_eligible(choice)
    _choose_events(choice)
    choose_lengths(choice, given)
    _keep_misfits(choice)
    _choose_left(choice)
    _choose_dates(choice)
    _choose_labels(choice)
    if "arrival" not in given:
        _refuse_a_report(choice)
        _doubt_the_arrival(choice)
    used = set(choice.roles.values())
    choice.notes = [note for note in choice.notes if used.isdisjoint(note.flags.values())]
    return choice


def in_order_of_role(columns: Mapping[str, str]) -> dict[str, str]:
    return dict(sorted(columns.items(), key=lambda item: ROLES.index(item[0].removesuffix(" date"))))


def _named_columns(table: Table, named: Mapping[str, str | None]) -> dict[str, str]:
    given = {role: table.require(name) for role, name in named.items() if name and role != "duration"}
    if duration := named.get("duration"):
        parts = table.require_sum(duration, "--duration")
        given |= {"duration" if part == "talk" else part: name for part, name in parts.items()}
    return given


def _begin_when_eligible(choice: Choice) -> None:
    """A scheduler's job that is held, or depends on another, joins the line only once it is eligible."""
    timed = [column.name for column in time_columns(choice.sample) if column in choice.unused]
    submit = next((name for name in timed if suggests(name, "arrival") > LIKELY), None)
    eligible = next((name for name in timed if says(name, "eligible")), None)
    if not (submit and eligible) or choice.has("arrival"):
        return
    hold = interval_between(choice.sample[submit], choice.sample[eligible])
    if hold is None or hold.backwards > 0.5:
        return
    choice.roles["arrival"] = eligible
    choice.explained.add(submit)
    if (held := hold.lengths[hold.lengths > hold.error]).size:
        text = (
            f"Waits count from {eligible!r}. Before that, {len(held) / hold.rows:.0%} of the jobs were held "
            f"for {Clock(1.0).time(held.mean())} on average, which more servers would not shorten."
        )
        choice.offer(text, "arrival", submit, "To count the hold as waiting")


def _choose_events(choice: Choice) -> None:
    found, columns = choice.roles, choice.sample
    given: dict[str, ColumnSample | None] = {role: choice[role] for role in ORDERED if role in found}
    for event, length in (("start", "wait"), ("end", "duration")):
        if length in found:  # naming a length overrides the search for its event
            given.setdefault(event, None)
    events = choose_events(columns, given, {*found.values(), *choice.explained})
    if events is None:
        usual = [name for name in columns if is_usual(name, "arrival") and columns[name].kind != NUMBER]
        if not usual:
            raise _no_choice(choice, "no column that holds arrival times")
        found["arrival"] = usual[0]  # reading it will say what is wrong with it
        return
    chosen = {role: column.name for role, column in events.columns.items() if role not in given}
    choice.guessed = events.unnamed
    if any(events.rivals.get(role) for role in choice.guessed):
        if not any(name_score(column) for column in events.columns.values()):
            problem = "several columns of times, and their names do not tell them apart"
            raise _no_choice(choice, problem)
        if "start" in choice.guessed and events.rivals.get("start"):
            choice.mention_rivals("start", [chosen.pop("start"), *events.rivals.pop("start")])
            choice.guessed.remove("start")
    found |= chosen
    for role, rivals in events.rivals.items():
        choice.mention_rivals(role, rivals)


def _no_choice(choice: Choice, problem: str) -> UndecidedError:
    table, columns = choice.table, choice.sample
    timed = [column for column in time_columns(columns) if column.kind != NUMBER]
    names = [column.name for column in sorted(timed, key=lambda column: np.nanmedian(column.values))]
    guess = {"arrival": names[0], "start": names[-2], "end": names[-1]} if len(names) > 2 else {}
    text = (
        f"{table.name} has {problem}. Name the columns with --arrival, --start and --end. "
        f"Its columns are {table.listing()}."
    )
    return UndecidedError(table, Note(text, guess, "For example"))


def _keep_misfits(choice: Choice) -> None:
    """A column with a usual name and the wrong values is not passed over in silence."""
    for event, length in (("start", "wait"), ("end", "duration")):
        misfits = [
            column.name
            for column in choice.named_like(event)
            if is_usual(column.name, event)
            and not (
                column.is_flag or column.kind == EMPTY or tells_outcome(column.name, column.labels.index)
            )
        ]
        if choice.having(event, length) or not misfits:
            continue
        if event == "end" and not choice.has("stay"):
            choice.roles[event] = misfits[0]  # reading it will say what is wrong with it
        else:
            why = "its cells are not times that follow the arrivals"
            text = f"{misfits[0]!r} was not read as the {event}, because {why}."
            choice.offer(text, event, misfits[0], "To use it all the same")


def _choose_left(choice: Choice) -> None:
    """When customers gave up: as a time, or as the length of their wait."""
    if choice.has("left") and choice["left"].is_length:
        choice.roles["time to leave"] = choice.roles.pop("left")
    for column in choice.named_like("left"):
        if choice.having("left", "time to leave"):
            return
        since = interval_between(choice.first_event, column)
        follows = column.holds_times and column.kind != DATE and since and since.backwards < 0.5
        if column.kind == EMPTY or follows:
            choice.roles["left"] = column.name
        elif column.is_length and names_a_time(column.name) and not suggests(column.name, "end"):
            choice.roles["time to leave"] = column.name


def _choose_dates(choice: Choice) -> None:
    """The dates that belong to clock times: by a shared name, else the log's one date, else the neighbour."""
    found, names = choice.roles, list(choice.sample)
    undated = [role for role in EVENTS if role in found and choice[role].kind in (CLOCK, NUMBER)]
    dates = [column.name for column in choice.unused if column.kind == DATE and not is_no_event(column.name)]
    for role in undated:
        twins = [name for name in dates if core(name) == core(found[role]) != ""]
        if not twins and len(dates) > 1:
            twins = [name for name in dates if names.index(name) == names.index(found[role]) - 1]
        if twins and not (role == "arrival" and "date" in found):
            found[f"{role} date"] = twins[0]
    if "date" not in found and "arrival date" not in found and undated:
        by_name = [c.name for c in choice.named_like("date") if is_usual(c.name, "date") or c.kind == STAMP]
        spare = [name for name in dates if name not in found.values()]
        on_clock = choice[undated[0]].kind == CLOCK
        if likeliest := [name for name in by_name if name in spare] + spare * on_clock + by_name:
            found["date"] = likeliest[0]


def _choose_labels(choice: Choice) -> None:
    labelled = [column for column in choice.unused if column.kind == UNREADABLE or column.is_flag]
    telling = [column for column in labelled if tells_outcome(column.name, column.labels.index)]
    by_name = choice.named_like("outcome")
    outcomes = [c for c in by_name if c in telling] + telling + [c for c in by_name if c.kind == UNREADABLE]
    choice.claim("outcome", outcomes)
    agents = (column for column in choice.named_like("agent") if column.kind in (NUMBER, UNREADABLE))
    choice.claim("agent", (column for column in agents if 0 < len(column.labels) <= len(column.cells) / 3))


def _refuse_a_report(choice: Choice) -> None:
    """Rows at regular times with a count in each are periods, not customers."""
    if not choice.has("arrival") or suggests(choice["arrival"].name, "arrival") >= LIKELY:
        return
    counts = [name for name, column in choice.sample.items() if column.kind == NUMBER and says(name, _COUNT)]
    times = choice["arrival"]
    if counts and times.kind != NUMBER and times.lies_on_grid(_SHORTEST_INTERVAL):
        raise QueuecastError(
            f"{choice.table.name} looks like a report with a row for each period ({times.name!r}) and a "
            f"count ({counts[0]!r}), not a log with a row for each customer. Reports are for `queuecast "
            "staff`. If it is a log, name its arrivals with --arrival"
        )


def _doubt_the_arrival(choice: Choice) -> None:
    found = choice.roles
    arrival = found.get("arrival", "")
    if "arrival" in choice.guessed and suggests(arrival, "start") and "start" not in found:
        if "wait" in found and names_service(arrival):
            found["start"] = found.pop("arrival")
        elif "wait" not in found and "station" not in found:
            text = (
                f"No column is named like an arrival, so {arrival!r} was read as one. If it is when service "
                "began, the log does not show the waits before it."
            )
            choice.notes.append(Note(text))
        choice.guessed.remove("arrival")
    if choice.guessed and (len(choice.guessed) > 1 or any(role in found for role in ORDERED[1:])):
        read = ", ".join(f"{found[role]!r} as the {role}" for role in ORDERED if role in choice.guessed)
        few = " in so few rows" * (len(choice.first_event.cells) < ENOUGH_ROWS)
        choice.notes.append(Note(f"Only the order of their times{few} suggested reading {read}: check that."))


def label_columns(choice: Choice) -> list[str]:
    """The unused columns with a few labels, which may tell classes or who gave up; the likeliest first."""
    fitting = [
        column
        for column in choice.unused
        if column.kind in (UNREADABLE, NUMBER)
        and not names_a_time(column.name)
        and 2 <= column.cells.nunique(dropna=False) <= min(_MOST_LABELS, len(column.cells) / 5)
    ]
    fitting.sort(
        key=lambda c: (-suggests(c.name, "class"), not has_giving_up(c.labels.index), c.kind == NUMBER)
    )
    return [column.name for column in fitting[:_MOST_LABEL_COLUMNS]]


def mention_the_unused(choice: Choice) -> None:
    """Name the columns that look like times and say something new. Offer lengths for a role that is open."""
    used = [choice.sample[name] for name in choice.roles.values() if name in choice.sample]
    spans = [span for pair in combinations(ORDERED, 2) if (span := choice.interval(*pair))]
    events = [column for column in time_columns(choice.sample) if column.kind in (CLOCK, STAMP)]
    others = []
    for column in choice.unused:
        name = column.name
        if name in choice.explained or len(column.labels) < 2 or any(map(column.repeats, used)):
            continue
        if not column.holds_lengths or is_no_event(name):
            others += [name] * (column in events)
        elif any(span.unit_of(column) for span in spans):
            continue
        elif role := _open_role(choice, column, column in events):
            meaning = "the wait" if role == "wait" else "service"
            choice.offer(f"{name!r} was not used.", role, name, f"If it is the length of {meaning}")
        elif column in events or names_a_time(name) or column.lengths[1].any():
            others.append(name)
    if others:
        listed = listing(others, _MOST_LISTED)
        choice.notes.append(Note(f"These columns seem to hold times, but were not used: {listed}."))


def _open_role(choice: Choice, column: ColumnSample, may_be_event: bool) -> str | None:
    """The length that the log lacks and that this column might hold."""
    has_start = choice.having("start", "wait")
    has_end = choice.having("end", "duration", "stay")
    name = column.name
    if suggests(name, "wait") or suggests(name, "hold"):
        return None if has_start else "wait"
    if suggests(name, "duration"):
        return None if choice.has("duration") or (has_start and has_end) else "duration"
    if may_be_event or not (names_a_time(name) or column.lengths[1].any()):
        return None
    return "duration" if not has_end else None if has_start else "wait"
