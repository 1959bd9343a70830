"""An event log: its columns, its report, what-ifs and the servers for a target."""

from pathlib import Path
from typing import Any

import queuecast as qc
from queuecast.app import blocks, uploads
from queuecast.app.blocks import Blocks
from queuecast.app.question import Question
from queuecast.app.views import LOG_COLUMNS
from queuecast.errors import QueuecastError
from queuecast.jobs.analysis import Analysis
from queuecast.reading.laws import Laws
from queuecast.reading.operations.values import number
from queuecast.reports.logs import groups, page, summary
from queuecast.units import time_text

_ROLES = [column.name for column in LOG_COLUMNS]
_WHAT_IFS = {"demand": "demand", "speed": "speed", "add-servers": "staff"}  # each field's `Support.question`
_FEWEST_ADDED = -(10**6)


def answer(question: Question) -> Blocks:
    path = question.files["file"]
    if saved := uploads.saved_answer(path, question.text("sheet")):
        yield from saved
        return
    flags = _flags(question)
    try:
        analysis = _analysed(question, flags)
    except QueuecastError:
        yield from uploads.column_choices(path, flags.get("sheet"), _ROLES, {})
        yield blocks.values({f"no-{name}": "" for name in _WHAT_IFS})
        raise
    unanswered = {support.question for support in analysis.supports if not support.answered}
    # A what-if that would do nothing gives way to the next step, unless it holds something to be removed.
    hidden = [name for name, asks in _WHAT_IFS.items() if asks in unanswered and name not in flags]
    yield blocks.values({f"no-{name}": "yes" * (name in hidden) for name in _WHAT_IFS})
    yield from _report(path, analysis)
    yield blocks.command("analyze", path.name, flags | uploads.date_order(question)[1])
    yield from uploads.column_choices(path, next(iter(analysis.sheets), None), _ROLES, analysis.columns)
    yield blocks.pictures(page.pictures(analysis))
    yield blocks.download("Download the report", "report.html", analysis.write_html)
    if analysis.has_model:
        yield blocks.action("Download the model", "save-log-model")
        yield blocks.action("Open the model", "open-log-model")


def save_model(question: Question, view: str | None = None) -> Blocks:
    """Of the log as it was, to be saved or opened in the `view`."""
    flags = {name: value for name, value in _flags(question).items() if name not in (*_WHAT_IFS, "target")}
    yield blocks.download(
        "", "model.yaml", _analysed(question, flags | {"backtest": False}).write_model, view
    )


def _analysed(question: Question, flags: dict[str, Any]) -> Analysis:
    options = {name.replace("-", "_").replace("class", "class_"): value for name, value in flags.items()}
    with uploads.pointing_on(question, "file"):
        return qc.analyze(question.files["file"], **options, day_first=uploads.date_order(question)[0])


def _flags(question: Question) -> dict[str, Any]:
    """Those that are given."""
    unit = question.text("unit") or "s"
    question.target(unit)
    question.read("within", Laws(unit).time, lambda length: time_text(length, unit))
    question.law("service", question.text("unit"))
    flags: dict[str, Any] = {
        name: question.text(name) for name in (*_ROLES, "sheet", "unit", "service", "target", "within")
    }
    flags |= {name: question.read(name, _factor, "{:g} times as much".format) for name in ("demand", "speed")}
    flags |= {
        "add-servers": question.count("add-servers", _FEWEST_ADDED),
        "servers": question.count("servers", 1),
    }
    flags |= {"where": uploads.conditions(question) or None, "keep-wild": question.text("keep-wild") and True}
    return {name: value for name, value in flags.items() if value is not None}


def _factor(change: str) -> float:
    if not change.endswith("%"):
        raise QueuecastError("write a percentage, such as +20% or -5%")
    return round(1 + number(change[:-1], "it") / 100, 10)


def _report(path: Path, analysis: Analysis) -> Blocks:
    found = page.answers(analysis)
    asked_first = dict(
        sorted(found.items(), key=lambda item: not item[0].startswith(("What if", "Staffing")))
    )
    yield blocks.cards(asked_first)
    yield blocks.sentences([summary.model_sentence(analysis), *groups.priority_sentences(analysis)])
    yield blocks.sentences(analysis.warnings, "warning")
    yield blocks.table(summary.comparison(analysis))
    yield from (blocks.table(rows, title) for title, rows in groups.group_tables(analysis).items())
    if plans := analysis.staffing and summary.plans(analysis.staffing):
        columns = [[f"Servers {days}".strip(), *map(str, plan)] for days, plan in plans.items()]
        rows = list(zip(["From", *analysis.profile["label"]], *columns, strict=True))
        yield blocks.table(rows, "Servers needed through the day")
    yield blocks.sentences(
        [f"{path.name}: {summary.rows_sentence(analysis)}", *summary.reading_sentences(analysis)], "note"
    )
