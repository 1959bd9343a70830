"""What a dropped file holds: its sheets and columns, and the view that it belongs in."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from queuecast.app import blocks
from queuecast.app.blocks import Block, Blocks
from queuecast.app.question import FieldError, Question
from queuecast.errors import QueuecastError
from queuecast.reading.logs.reader import read_log, require_rows
from queuecast.reading.operations.document import holds_network
from queuecast.reading.schedules.columns import find_columns
from queuecast.reading.tables.delimited import open_text
from queuecast.reading.tables.reader import iter_table, sheet_names
from queuecast.staffing.plans.shifts import read_shifts

_SAMPLE_ROWS = 5_000
_FEW_VALUES = 12  # in a column by which rows may be chosen
_SMALL_FILE = 2**20  # bytes


def conditions(question: Question) -> list[str]:
    return [part.strip() for part in (question.text("where") or "").split(";") if part.strip()]


def column_choices(path: Path, sheet: str | None, fields: Sequence[str], found: Mapping[str, str]) -> Blocks:
    """For the sheet, the row filter and each of the `fields`. Why a file cannot be read is said elsewhere."""
    with suppress(QueuecastError):
        yield blocks.choices("sheet", sheet_names(path, by_size=False), sheet)
        frame = next(iter_table(path, sheet, rows=_SAMPLE_ROWS)).frame
        yield from (blocks.choices(name, list(frame.columns), found.get(name)) for name in fields)
        values = {name: frame[name].astype(str).unique() for name in frame.columns}
        few = {name: among for name, among in values.items() if 1 < len(among) <= _FEW_VALUES}
        yield blocks.choices("where", [f"{name}={value}" for name in few for value in few[name]])


def saved_page(path: Path) -> Block | None:
    """A report that was saved as a web page, which is shown as it is, in a frame that runs no script."""
    if path.suffix.lower() not in (".html", ".htm"):
        return None
    return {"kind": "page", "name": path.name, "html": path.read_text("utf-8", "replace")}


def text_of(path: Path, most: int) -> str:
    try:
        with open_text(path) as file:
            return file.read(most + 1)
    except (OSError, EOFError, UnicodeError) as error:
        raise QueuecastError(f"cannot read {path}: {error}") from None


def _is_report(path: Path) -> bool:
    columns = find_columns(next(iter_table(path, rows=_SAMPLE_ROWS)), None, None)
    return columns.has("time") and bool(columns.having("arrivals", "rate", "answered"))


def _is_log(path: Path) -> bool:
    require_rows(log := read_log(path, explore=True))
    return log.has_start or log.has_end


# Where each kind of file is opened, what it is called, and how it is known. The strictest test comes first.
_KINDS: list[tuple[str, str, str, Callable[[Path], object]]] = [
    ("Model", "open-model", "a model", holds_network),
    (
        "Plan",
        "open-shifts",
        "a file of shifts",
        lambda path: path.stat().st_size < _SMALL_FILE and read_shifts(path),
    ),
    ("Plan", "file", "an interval report", _is_report),
    ("Log", "file", "a log", _is_log),
]


def misplaced(question: Question, name: str) -> FieldError | None:
    """If this field's file seems to belong in another, the error that points there."""
    path = question.files[name]
    for view, field, kind, fits in _KINDS:
        with suppress(QueuecastError):
            if (view, field) == (question.view.name, name) == ("Log", "file") or not fits(path):
                continue
            if (view, field) == (question.view.name, name):
                return None
            label = "Open it as the shifts" if field == "open-shifts" else f"Open it in the {view} view"
            move = {"view": view, "field": field, "label": label}
            return FieldError(f"{path.name} looks like {kind}, which the {view} view reads.", name, move=move)
    return None


@contextmanager
def pointing_on(question: Question, name: str) -> Iterator[None]:
    """Where the file of this field is refused because it belongs in another, say that instead."""
    try:
        yield
    except QueuecastError as error:
        raise (None if isinstance(error, FieldError) else misplaced(question, name)) or error from None
