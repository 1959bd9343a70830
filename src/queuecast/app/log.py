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
from queuecast.reading.operations.values import number
from queuecast.reports.logs import groups, page, summary

_ROLES = [column.name for column in LOG_COLUMNS]
_WHAT_IFS = ("demand", "speed", "add-servers")
_FEWEST_ADDED = -(10**6)


def answer(question: Question) -> Blocks:
    path = question.files["file"]
    if saved := uploads.saved_answer(path, question.text("sheet")):
        yield from saved
        return
    flags, order = _flags(question), question.text("date-order")
    options = {name.replace("-", "_").replace("class", "class_"): value for name, value in flags.items()}
    try:
        with uploads.pointing_on(question, "file"):
            analysis = qc.analyze(path, **options, day_first=order == "day-first" if order else None)
    except QueuecastError:
        yield from uploads.column_choices(path, flags.get("sheet"), _ROLES, {})
        yield blocks.values({"what-ifs": ""})
        raise
    can_vary = _can_vary(analysis) or any(name in flags for name in _WHAT_IFS)
    yield blocks.values({"what-ifs": "" if can_vary else "hidden"})
    yield from _report(path, analysis)
    yield blocks.command("analyze", path.name, flags | ({order: True} if order else {}))
    yield from uploads.column_choices(path, next(iter(analysis.sheets), None), _ROLES, analysis.columns)
    yield blocks.pictures(page.pictures(analysis))
    yield blocks.download("Download the report", "report.html", analysis.write_html)
    yield from _model(analysis)


def _flags(question: Question) -> dict[str, Any]:
    """Those that are given."""
    question.target(question.text("unit") or "s")
    question.law("service", question.text("unit"))
    flags: dict[str, Any] = {
        name: question.text(name) for name in (*_ROLES, "sheet", "unit", "service", "target")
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


def _can_vary(analysis: Analysis) -> bool:
    model = analysis.model
    return model is not None and model.explains_log is not False and analysis.by_station is None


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


def _model(analysis: Analysis) -> Blocks:
    try:
        saved = blocks.download("Download the model", "model.yaml", analysis.write_model)
    except QueuecastError:
        return  # this log gives no model, as its warnings say
    yield saved
    yield saved | {"label": "Open the model", "view": "Model"}
