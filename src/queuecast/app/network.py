"""A queueing network: its model as text, its diagram, its bottleneck, and the servers for a target."""

import streamlit as st

import queuecast as qc
from queuecast.app import parts, uploads
from queuecast.figures import svg_base64
from queuecast.reading.documents import MAX_CHARACTERS, parse_document
from queuecast.reading.operations.document import ModelDocument
from queuecast.reports.networks.tables import network_facts, network_tables
from queuecast.results.network import NetworkResult

_FILE = "model.yaml"
_STYLE = "<style>.st-key-model textarea { font: .8rem/1.4 monospace; white-space: pre; }</style>"


def show() -> None:
    st.html(_STYLE)
    form, answer = st.columns([2, 3], gap="large")
    with form:
        usual = uploads.example("clinic.yaml").content.decode()
        text = st.text_area("The model. Press Ctrl+Enter to solve it.", usual, 530, key="model")[
            : MAX_CHARACTERS + 1
        ]
        trouble = st.empty()
        target = st.text_input(
            "Find the cheapest servers for a target", placeholder="urgent: 90% wait under 10 min"
        ).strip()
        bad_target = st.empty()
        st.download_button("Download the model", text, _FILE, on_click="ignore")
    with answer, parts.errors_at(trouble):
        operation = ModelDocument(parse_document(text, _FILE), _FILE, folder=None).operation()
        if target:
            with parts.errors_at(bad_target):
                staffing = parts.remembered(
                    "staffing",
                    (text, target),
                    "Searching for the cheapest servers",
                    lambda: qc.staff_network(operation, target, seed=0),
                )
                servers = staffing.servers_text()
                parts.cards({"The cheapest servers found": f"{servers}. The figures below are with these."})
                _show_result(staffing.result, staffing.warnings, (text, target))
                parts.command("staff", _FILE, {"target": target, "seed": 0})
                return
        result = parts.remembered("network", text, "Solving the network", lambda: qc.solve(operation, seed=0))
        _show_result(result, result.warnings, text)
        parts.command("solve", _FILE, {"seed": 0})


def _show_result(result: NetworkResult, warnings: list[str], key: object) -> None:
    facts, pictures = parts.remembered(
        "network facts", key, "Drawing", lambda: (network_facts(result), _pictures(result))
    )
    parts.cards({name: text.replace("   ", "; ") for name, text in facts.items() if name != "Method"})
    parts.pictures(pictures)
    for rows in network_tables(result):
        parts.table([list(rows[0]), *(list(row.values()) for row in rows)])
    parts.sentences(warnings, "warning")
    parts.sentences([f"Method: {facts['Method']}."], "note")


def _pictures(result: NetworkResult) -> dict[str, str]:
    by_period = {"Through the timetable": svg_base64(result.period_figure())} if result.periods else {}
    return {"Flows and waits": svg_base64(result.diagram())} | by_period
