"""An interval report: the staff for each period, the cheapest shifts, and the workbook."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

import queuecast as qc
from queuecast.app import blocks, uploads
from queuecast.app.blocks import Blocks
from queuecast.app.question import Question
from queuecast.errors import QueuecastError
from queuecast.jobs.planner import Plan
from queuecast.reading.operations.values import number
from queuecast.reading.schedules.report import HANDLING_ROLES
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import read_table
from queuecast.reading.tables.writer import write_csv
from queuecast.reports.plans import page, summary, tables
from queuecast.staffing.plans.shifts import read_shifts
from queuecast.staffing.plans.terms import read_share

_SHIFTS_FILE = "shifts.csv"
_SHARES = ("shrinkage", "max-occupancy", "confidence")
_FILES = ("adjust", "pools", "people", "booked")
_TEXTS = ("target", "service", "patience", "sheet", "volume", "aht", "unit", "over", *_SHARES)


def answer(question: Question) -> Blocks:
    path = question.files["file"]
    if saved := uploads.saved_answer(path, question.text("sheet")):
        yield from saved
        return
    flags, shifts = _flags(question), _shifts(question)
    day_first, order = uploads.date_order(question)
    options = {name.replace("-", "_"): value for name, value in flags.items()}
    try:
        with uploads.pointing_on(question, "file"):
            plan = qc.plan_staff(path, **options, shifts=shifts, day_first=day_first, seed=0)
    except QueuecastError:
        yield from uploads.column_choices(path, flags.get("sheet"), ("volume", "aht"), {})
        raise
    yield from _report(plan)
    yield blocks.command("staff", path.name, flags | order | {"shifts": shifts and _SHIFTS_FILE, "seed": 0})
    file = plan.workload.file
    handling = "+".join(file.columns[role] for role in HANDLING_ROLES if role in file.columns)
    found = {"volume": file.columns.get("arrivals", ""), "aht": handling}
    yield from uploads.column_choices(path, file.sheet, ("volume", "aht"), found)
    yield blocks.pictures(page.charts(plan))


def _flags(question: Question) -> dict[str, Any]:
    """Those that are given."""
    question.require("target")
    question.target(question.text("unit") or "min")
    for name in ("service", "patience"):
        question.law(name, question.text("unit"))
    for name in _SHARES:
        question.read(name, lambda text: read_share(text, "share", 0, 1), lambda share: f"{100 * share:g}%")
    flags: dict[str, Any] = {name: question.text(name) for name in _TEXTS}
    flags |= {name: question.text(name) and True for name in ("history", "cyclic")}
    flags |= {"days": question.count("days", 1), "holidays": _holidays(question)}
    flags |= {"waiting": question.count("waiting")}
    flags |= {"overtime-pay": question.read("overtime-pay", lambda text: number(text, "it"), "{:g}".format)}
    flags |= {name: question.file(name) for name in _FILES}
    flags |= {"where": uploads.conditions(question) or None, "capacity": question.count("capacity", 1)}
    return {name: value for name, value in flags.items() if value is not None}


def _holidays(question: Question) -> Path | str | None:
    """Typed text is only ever the code of a country, and never a path."""
    code, own = question.text("holidays"), question.file("own-holidays")
    if code and own:
        raise question.error("holidays", "give either this or --own-holidays")
    if code and not re.fullmatch(r"[A-Za-z]{2,3}([-_]\w+)?", code):
        raise question.error("holidays", "write the code of a country or a region, such as US or DE-BY")
    return code or own


def _shift_rows(question: Question) -> pd.DataFrame:
    if not (rows := question.rows("shifts")):
        raise question.error("shifts", "add a row for each kind of shift, or untick --use-shifts")
    return pd.DataFrame(rows).fillna("")


def _shifts(question: Question) -> Path | None:
    if not question.text("use-shifts"):
        return None
    path = Path("the table of shifts")
    _shift_rows(question).to_csv(path, index=False)
    try:
        read_shifts(path)
    except QueuecastError as error:
        by_row = re.sub(rf"{path}, line (\d+)", lambda line: f"row {int(line[1]) - 1}", str(error))
        raise question.error("shifts", by_row) from None
    return path


def _report(plan: Plan) -> Blocks:
    yield blocks.cards(summary.answers(plan))
    yield blocks.sentences(plan.warnings, "warning")
    yield blocks.download("Download the workbook", "plan.xlsx", plan.save)
    for title, columns in tables.sections(plan).items():
        yield blocks.table(page.table_rows([column for column in columns if column.brief]), title)
    yield blocks.sentences((f"{title}: {text}" for title, text in summary.assumptions(plan).items()), "note")


def open_shifts(question: Question) -> Blocks:
    path = question.files["open-shifts"]
    with question.about("open-shifts"), uploads.pointing_on(question, "open-shifts"):
        read_shifts(path)
        rows = read_table(path, skip_totals=True).frame.apply(text_cells).to_dict("records")
    yield blocks.values({"shifts": rows, "use-shifts": "yes"})


def save_shifts(question: Question) -> Blocks:
    yield blocks.download("", _SHIFTS_FILE, lambda path: write_csv(path, _shift_rows(question)))
