"""An event log: its columns, its report, and what-ifs."""

from typing import Any

import streamlit as st

import queuecast as qc
from queuecast.app import parts, uploads
from queuecast.app.uploads import File
from queuecast.jobs.analysis import Analysis
from queuecast.reports.logs import groups, page, summary
from queuecast.staffing.targets import parse_target

_ROLES = {
    "arrival": "Joined the queue",
    "start": "Service started",
    "end": "Service ended",
    "wait": "Length of the wait",
    "duration": "Length of the service",
    "wrap": "Length of the wrap-up",
    "date": "Date, beside clock times",
    "left": "Gave up at",
    "outcome": "Outcome",
    "agent": "Served by",
    "class": "Class or priority",
    "case": "Case, in a process log",
    "station": "Station, in a process log",
}


def show() -> None:
    form, answer = st.columns([1, 2], gap="large")
    with form:
        file = uploads.dropped("A log with a row for each customer", "log", "help_desk.csv")
        trouble, columns, what_ifs = st.empty(), st.container(), st.container()
    flags = {name: st.session_state.get(f"{name} {file.key}") for name in (*_ROLES, "unit", "servers")}
    found: dict[str, str] = {}
    with answer, parts.errors_at(trouble):
        analysis = _analysed("log as it was", file, flags)
        found = analysis.columns
        with what_ifs:
            asked = _ask_what_if(file) if analysis.by_station is None else {}
            fault = st.empty()
        if asked:
            with parts.errors_at(fault):
                analysis, flags = _analysed("log after a change", file, flags | asked), flags | asked
        _show_report(file, analysis, flags)
    with columns, parts.errors_at(trouble):
        _choose_columns(file, found)


def _analysed(name: str, file: File, flags: dict[str, Any]) -> Analysis:
    def work() -> Analysis:
        options = {flag.replace("-", "_").replace("class", "class_"): value for flag, value in flags.items()}
        with file.on_disk() as path:
            return qc.analyze(path, **options)

    return parts.remembered(name, (file.key, flags), "Reading the log and testing a model", work)


def _choose_columns(file: File, found: dict[str, str]) -> None:
    names = parts.remembered("log columns", file.key, "Reading the columns", file.columns)
    with st.expander("Correct the columns", expanded=not found):
        for role, label in _ROLES.items():
            st.selectbox(label, names, None, key=f"{role} {file.key}", placeholder=found.get(role, "none"))
        st.selectbox(
            "Unit of plain numbers",
            ("ms", "s", "min", "h", "d"),
            None,
            key=f"unit {file.key}",
            placeholder="as found",
        )
        st.number_input(
            "Servers at work in the log", 1, None, None, key=f"servers {file.key}", placeholder="as found"
        )


def _ask_what_if(file: File) -> dict[str, Any]:
    """The flags that differ from their defaults."""
    demand = st.slider("What if demand changes by", -50, 100, 0, 5, "%+d%%", key=f"demand {file.key}")
    speed = st.slider("What if service is faster by", -50, 100, 0, 5, "%+d%%", key=f"speed {file.key}")
    added = st.slider("What if there are more servers", -5, 10, 0, 1, "%+d", key=f"added {file.key}")
    target = st.text_input(
        "Find the servers for a target", placeholder="80% under 1 min", key=f"target {file.key}"
    )
    asked = {
        name: round(1 + change / 100, 2) for name, change in (("demand", demand), ("speed", speed)) if change
    }
    asked |= {"add-servers": added} if added else {}
    with parts.errors_at(st.empty()):
        if target.strip():
            parse_target(target)
            return asked | {"target": target}
    return asked


def _show_report(file: File, analysis: Analysis, flags: dict[str, Any]) -> None:
    parts.sentences(
        [f"{file.name}: {summary.rows_sentence(analysis)}", *summary.reading_sentences(analysis)], "note"
    )
    parts.cards(page.answers(analysis))
    parts.sentences([summary.model_sentence(analysis), *groups.priority_sentences(analysis)])
    for rows in (summary.comparison(analysis), *groups.group_tables(analysis).values()):
        parts.table(rows)
    parts.sentences(analysis.warnings, "warning")
    parts.command("analyze", file.name, flags)
    with st.container(horizontal=True):
        st.download_button(
            "Download the report", lambda: page.page_text(analysis), "report.html", on_click="ignore"
        )
        if analysis.network is not None:
            st.download_button(
                "Download the model",
                lambda: uploads.written("model.yaml", analysis.write_model),
                "model.yaml",
                on_click="ignore",
            )
    parts.pictures(
        parts.remembered("log charts", (file.key, flags), "Drawing", lambda: page.pictures(analysis))
    )
