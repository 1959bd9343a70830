"""An interval report: the staff for each period, the cheapest shifts, and the workbook."""

import io
from typing import Any

import pandas as pd
import streamlit as st

import queuecast as qc
from queuecast.app import parts, uploads
from queuecast.app.uploads import File
from queuecast.jobs.planner import Plan
from queuecast.reading.tables.writer import csv_text
from queuecast.reports.plans import page, summary, tables
from queuecast.staffing.plans.shifts import read_shifts
from queuecast.staffing.targets import parse_target

_MAIN_ANSWERS = ("The plan", "Shifts")


def show() -> None:
    form, answer = st.columns([1, 2], gap="large")
    with form:
        file = uploads.dropped("An interval report, with calls and handling times", "report", "report.csv")
        trouble = st.empty()
        target = st.text_input("Target", "80/20", help="Such as 80/20, or 'mean wait under 1 min'.")
        bad_target = st.empty()
        shrinkage = st.slider("Scheduled but not available", 0, 60, 30, 1, "%d%%")
        rows = "Queue=Support" if file.key == "report.csv" else ""
        where = st.text_input(
            "Only the rows where", rows, placeholder="COLUMN=VALUE", key=f"where {file.key}"
        )
        flags: dict[str, Any] = {
            "target": target,
            "shrinkage": f"{shrinkage}%",
            "where": where.strip() or None,
        }
        with parts.errors_at(trouble):
            flags |= _choose_columns(file)
    with answer:
        results = st.container()
        shifts = _edit_shifts() if st.toggle("Cover the day with these shifts", True) else None
        bad_shifts, details = st.empty(), st.container()
    key = (file.key, flags, shifts)
    with parts.errors_at(bad_target):
        parse_target(target)
        with parts.errors_at(bad_shifts):
            if shifts is not None:
                with shifts.on_disk() as path:
                    read_shifts(path)
            with results, parts.errors_at(trouble):
                plan = parts.remembered("plan", key, "Planning", lambda: _planned(file, shifts, flags))
                _show_answers(plan, shifts)
                with details:
                    more = {"shifts": shifts and shifts.name, "seed": 0, "out": "plan.xlsx"}
                    parts.command("staff", file.name, flags | more)
                    _show_details(plan, key)


def _choose_columns(file: File) -> dict[str, Any]:
    names = parts.remembered("report columns", file.key, "Reading the columns", file.columns)
    with st.expander("Correct the columns"):
        return {
            role: st.selectbox(label, names, None, key=f"{role} {file.key}", placeholder="as found")
            for role, label in (("volume", "Calls offered"), ("aht", "Handling time"))
        } | {"history": st.checkbox("These are past weeks: plan each weekday from them")}


def _edit_shifts() -> File:
    usual = pd.read_csv(io.BytesIO(uploads.example("shifts.csv").content), dtype=str, keep_default_na=False)
    edited = st.data_editor(usual, num_rows="dynamic", hide_index=True, key="shifts", placeholder="")
    return File("shifts.csv", csv_text(edited).encode(), "shifts")


def _planned(file: File, shifts: File | None, flags: dict[str, Any]) -> Plan:
    options = {name: value for name, value in flags.items() if value is not None}
    with file.on_disk() as path:
        if shifts is None:
            return qc.plan_staff(path, **options, seed=0)
        with shifts.on_disk() as kinds:
            return qc.plan_staff(path, **options, shifts=kinds, seed=0)


def _show_answers(plan: Plan, shifts: File | None) -> None:
    parts.cards({title: text for title, text in summary.answers(plan).items() if title in _MAIN_ANSWERS})
    parts.sentences(plan.warnings, "warning")
    with st.container(horizontal=True):
        st.download_button(
            "Download the workbook",
            lambda: uploads.written("plan.xlsx", plan.save),
            "plan.xlsx",
            on_click="ignore",
            type="primary",
        )
        if shifts is not None:
            st.download_button("Download the shifts", shifts.content, shifts.name, on_click="ignore")
    if shifts is not None:
        parts.table(page.table_rows([column for column in tables.shifts(plan) if column.brief]))


def _show_details(plan: Plan, key: object) -> None:
    parts.cards({title: text for title, text in summary.answers(plan).items() if title not in _MAIN_ANSWERS})
    parts.pictures(parts.remembered("plan charts", key, "Drawing", lambda: page.charts(plan)))
    parts.table(page.table_rows([column for column in tables.periods(plan) if column.brief]))
    parts.sentences((f"{title}: {text}" for title, text in summary.assumptions(plan).items()), "note")
