"""What the page works out for itself, without a browser."""

from pathlib import Path

import pandas as pd
import pytest

from queuecast.app.answers import answer
from queuecast.app.model_tables import to_tables, to_yaml
from queuecast.app.question import Question
from queuecast.app.views import VIEWS
from queuecast.reading.documents import parse_document
from queuecast.reading.operations.parts import CLASS_KEYS, POOL_KEYS, STATION_KEYS

MODEL = VIEWS["Model"]
ODD_NAMES = """
pools: {"a, b": {serves: {"x: y": 1, "no": 2}}}
stations: {"x: y": {service: 1, next: {"no": 30%}}, "no": {service: 2}}
customers:
  "[1]": {arrival: 1/h, enter: "x: y", next: {"x: y": none}, patience: {"no": 5}}
"""


def plain(value, key=None):
    """Without the differences that mean nothing: the version, and a name in place of a list or of shares."""
    if isinstance(value, dict):
        return {own: plain(each, own) for own, each in value.items() if own != "version"}
    if isinstance(value, str) and key == "next":
        return {value: "1"}
    return value[0] if isinstance(value, list) and len(value) == 1 else value


@pytest.mark.parametrize("text", [*(example.values["yaml"] for example in MODEL.examples), ODD_NAMES])
def test_a_model_comes_back_whole_from_the_tables(text):
    content = parse_document(text, "the model")
    again = to_yaml(Question(MODEL, to_tables(content) | {"yaml": text}, {}))
    assert plain(parse_document(again, "the model")) == plain(content)
    assert again.startswith("#") == text.startswith("#")


def test_the_tables_have_a_column_for_every_key_of_a_model_file():
    for table, keys in {"stations": STATION_KEYS, "pools": POOL_KEYS, "customers": CLASS_KEYS}.items():
        assert {column.key for column in MODEL.fields[table].columns} == {"name", *keys} - {"next"}


@pytest.mark.parametrize(
    ("line", "written", "words"),
    [
        (4, "\tservice: 5 min", "indent with spaces"),
        (4, "   service: 5 min", "not indented like"),
        (4, "    service 5 min", "a colon and a space"),
        (4, "    servers: 3", "'servers' is given twice"),
        (4, "    servise: 5 min", "did you mean 'service'"),
        (4, "    service: five", "cannot read the distribution"),
        (5, "    next: {dsk: 0.1}", "did you mean 'desk'"),
        (5, "    next: {desk: 0.1", "not closed"),
        (7, "  all: {arrival: often}", "class 'all'"),
    ],
)
def test_an_error_in_the_yaml_names_its_line(line, written, words):
    lines = ["stations:", "  desk:", "    servers: 2", "    service: 5 min", "    cost: 1", "customers:"]
    lines.append("  all: {arrival: 3/h}")
    lines[line - 1] = written
    *_, error = answer("Model", Question(MODEL, {"current": "yaml", "yaml": "\n".join(lines)}, {}))
    assert error["line"] == line and words in error["texts"][0]


@pytest.mark.parametrize(
    ("view", "message", "worded"),
    [
        ("Plan", "add --cyclic.", "tick “Work carries over from the last period to the first”."),
        ("Plan", "choose one with --where Queue=A", "choose one with “Only the rows where”: Queue=A"),
        ("Log", "settle it with --day-first or --month-first.", "settle it with “Order of dates”."),
        ("Log", "Add --left 'gone at'.", "Set “Gave up at” to 'gone at'."),
        ("Log", "no column '--unit'", "no column '--unit'"),
    ],
)
def test_messages_name_controls_in_place_of_flags(view, message, worded):
    assert Question(VIEWS[view], {}, {}).worded(message) == worded


@pytest.mark.parametrize(
    ("action", "view", "field", "name", "belongs"),
    [
        ("Log", "Log", "file", "report.csv", ("Plan", "file")),
        ("Log", "Log", "file", "clinic.yaml", ("Model", "open-model")),
        ("Plan", "Plan", "file", "shifts.csv", ("Plan", "open-shifts")),
        ("open-model", "Model", "open-model", "clinic_log.csv", ("Log", "file")),
    ],
)
def test_a_file_in_the_wrong_place_is_pointed_on(action, view, field, name, belongs):
    files = {field: Path(__file__).parents[2] / "examples" / name}
    *_, error = answer(action, Question(VIEWS[view], {"target": "80/20"}, files))
    assert (error["move"]["view"], error["move"]["field"]) == belongs


@pytest.mark.parametrize(
    ("values", "pools", "refusal"),
    [
        ({"service": "observed(waits.csv)"}, None, "cannot be read here"),
        ({"history": "yes", "holidays": "waits.csv"}, None, "write the code of a country"),
        ({}, "{pools: {all: A}, queues: {A: {patience: observed(waits.csv)}}}", "cannot be read here"),
    ],
)
def test_a_plan_reads_no_file_by_its_name(values, pools, refusal, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"file": Path("report.csv")} | ({"pools": Path("pools.yaml")} if pools else {})
    Path("waits.csv").write_text("wait (s)\n" + "5\n9\n" * 50)
    Path("report.csv").write_text("Queue,Interval,Calls,AHT\nA,08:00,20,120\nA,08:30,30,120\n")
    Path("pools.yaml").write_text(pools or "")
    *_, error = answer("Plan", Question(VIEWS["Plan"], {"target": "80/20"} | values, files))
    assert refusal in error["texts"][0]


def test_a_log_without_a_model_gets_a_next_step_and_the_columns_of_the_sheet_that_was_read(tmp_path):
    log = pd.read_csv(Path(__file__).parents[2] / "examples/help_desk.csv")[["arrival", "start"]][:200]
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        pd.DataFrame({"note": ["text"] * 300, "by": "x"}).to_excel(book, sheet_name="Notes", index=False)
        log.to_excel(book, sheet_name="Calls", index=False)
    values = {name: field.default for name, field in VIEWS["Log"].fields.items()}
    blocks = answer("Log", Question(VIEWS["Log"], values, {"file": tmp_path / "log.xlsx"}))
    hidden, cards = next(blocks), next(blocks)
    assert set(hidden["values"].values()) == {"yes"}
    assert "Next step" in cards["texts"][-1] and "“Handling time”" in cards["texts"][-1]
    offered = next(block for block in blocks if block.get("field") == "arrival")
    assert offered["options"] == ["arrival", "start"]
