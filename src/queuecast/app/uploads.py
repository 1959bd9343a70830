"""What a dropped file holds: its sheets and columns, and the view that it belongs in."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from python_calamine import CalamineWorkbook

from queuecast.app import blocks
from queuecast.app.blocks import Block, Blocks
from queuecast.app.question import FieldError, Question
from queuecast.errors import QueuecastError
from queuecast.reading.documents import read_document
from queuecast.reading.logs.reader import read_log, require_rows
from queuecast.reading.operations.document import holds_network
from queuecast.reading.schedules.columns import find_columns
from queuecast.reading.tables.reader import iter_table, read_table, sheet_names
from queuecast.staffing.plans.shifts import read_shifts
from queuecast.units import number

_SAMPLE_ROWS = 5_000
_FEW_VALUES = 12  # in a column by which rows may be chosen
_SENTENCE_SHEETS = ("Summary", "Assumptions")  # of a plan's workbook
_SMALL_FILE = 2**20  # bytes


def conditions(question: Question) -> list[str]:
    """A message may suggest one in a shell's quotes, which are dropped."""
    parts = (part.strip() for part in (question.text("where") or "").split(";"))
    return [re.sub(r"^'(.*)'$", r"\1", part) for part in parts if part]


def date_order(question: Question) -> tuple[bool | None, dict[str, bool]]:
    """The library's `day_first`, and the command's flag for it."""
    order = question.text("date-order")
    return (order == "day-first", {order: True}) if order else (None, {})


def column_choices(path: Path, sheet: str | None, fields: Sequence[str], found: Mapping[str, str]) -> Blocks:
    """For the sheet, the row filter and each of the `fields`. Why a file cannot be read is said elsewhere."""
    with suppress(QueuecastError):
        yield blocks.choices("sheet", sheet_names(path, by_size=False), sheet)
        frame = next(iter_table(path, sheet, rows=_SAMPLE_ROWS)).frame
        yield from (blocks.choices(name, list(frame.columns), found.get(name)) for name in fields)
        values = {name: frame[name].astype(str).unique() for name in frame.columns}
        few = {name: among for name, among in values.items() if 1 < len(among) <= _FEW_VALUES}
        yield blocks.choices("where", [f"{name}={value}" for name in few for value in few[name]])


def saved_answer(path: Path, sheet: str | None) -> list[Block]:
    """A report or a plan that queuecast saved, as it was saved; nothing for any other file."""
    said = "This is a saved answer. To ask more, choose the file that it was made from."
    if path.suffix.lower() in (".html", ".htm"):
        page = {"kind": "page", "name": path.name, "html": path.read_text("utf-8", "replace")}
        return [blocks.cards({path.name: said}), page]
    sheets = sheet_names(path, by_size=False)
    if sheet is not None or not {"Periods", *_SENTENCE_SHEETS} <= set(sheets):
        return []
    book = CalamineWorkbook.from_path(path)
    summary, assumptions = (book.get_sheet_by_name(name).to_python() for name in _SENTENCE_SHEETS)
    shown = [
        blocks.cards({path.name: f"{said} Or set --sheet to Periods, to plan its volumes afresh."}),
        blocks.choices("sheet", sheets),
        blocks.sentences(": ".join(map(str, row)) for row in summary),
        blocks.sentences((": ".join(map(str, row)) for row in assumptions), "note"),
    ]
    for name in (name for name in sheets if name not in _SENTENCE_SHEETS):
        cells = read_table(path, name).frame.map(_rounded)
        shown.append(blocks.table([list(cells.columns), *cells.to_numpy().tolist()], name))
    return shown


def _rounded(cell: str) -> str:
    return number(float(cell)) if re.fullmatch(r"\d+\.\d{3,}(e-\d+)?", cell) else cell


def _is_report(path: Path) -> bool:
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return isinstance(content := read_document(path), Mapping) and "periods" in content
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
    ("Plan", "file", "an interval report or a schedule", _is_report),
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
