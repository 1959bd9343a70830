"""What a queueing network's description may hold, and how each fault in it is named."""

import json
import re

import pytest

import queuecast as qc
from queuecast.reading.operations.document import ModelDocument

DESK = {"service": "exponential(mean=1)"}
SLOW = {"arrival": "exponential(mean=4)", "enter": "a"}


@pytest.mark.parametrize(
    ("stations", "customers", "message"),
    [
        ({"a": {"service": "exponential(mean=5)"}}, {"x": SLOW}, "'a' is unstable: its load is 1.25"),
        ({"a": DESK | {"next": {"a": 0.8}}}, {"x": SLOW}, "at least 2 servers"),
        ({"a": DESK | {"next": "b"}, "b": DESK | {"next": "a"}}, {"x": SLOW}, "no way out of 'a', 'b'"),
        ({"a": DESK | {"next": {"a": 0.5, "b": "60%"}}, "b": DESK}, {"x": SLOW}, "sum to 1.1"),
        ({"a": DESK | {"next": "docter"}, "doctor": DESK}, {"x": SLOW}, "did you mean 'doctor'"),
        ({"a": DESK | {"server": 2}}, {"x": SLOW}, "did you mean 'servers'"),
        ({"a": DESK}, {"x": SLOW | {"service": {"b": "1s"}}}, "no station 'b'"),
        ({"a": {}}, {"x": SLOW}, "neither of the two gives its `service`"),
        ({"a": DESK | {"servers": 3, "capacity": 2}}, {"x": SLOW}, "counts those in service"),
        ({"a": DESK}, {"x": SLOW | {"priority": 1}, "y": SLOW}, "class 'y': it needs a priority"),
        ({"a": DESK, "b": DESK}, {"x": {"arrival": "4s"}}, "`enter`"),
        (dict.fromkeys(map(str, range(201)), DESK), {"x": SLOW}, "the limit is 200"),
        ({"a": DESK}, dict.fromkeys(map(str, range(51)), SLOW), "the limit is 50"),
    ],
)
def test_a_fault_is_named(stations, customers, message):
    with pytest.raises(qc.QueuecastError, match=re.escape(message)):
        qc.QueueingNetwork(stations, customers)


def test_a_line_that_grows_behind_a_loss_is_found_by_the_simulation():
    stations = {"a": DESK | {"servers": 5, "capacity": 20, "next": "b"}, "b": {"service": "exponential(5)"}}
    with pytest.raises(qc.QueuecastError, match="'b' is unstable"):
        qc.simulate(qc.QueueingNetwork(stations, {"x": SLOW}), 100_000, seed=1)


def test_json_and_yaml_in_any_encoding_give_the_same_model(tmp_path):
    model = {
        "unit": "min",
        "stations": {"café 🍰": {"service": "90s"}},
        "customers": {"x": {"arrival": "30/h"}},
    }
    (tmp_path / "a.json").write_text(json.dumps(model, indent="\t"))
    text = "unit: min\r\nstations:\r\n  café 🍰: {service: 90s}\r\ncustomers:\r\n  x: {arrival: 30/h}\r\n"
    (tmp_path / "b.yaml").write_bytes(text.encode("utf-16"))
    for name in ("a.json", "b.yaml"):
        model = ModelDocument.read(tmp_path / name).operation()
        assert (model.stations[0].name, model.traffic.offered[0]) == ("café 🍰", pytest.approx(0.75))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 3\nstations: {a: {service: 1s}}\ncustomers: {x: {arrival: 2s}}", "version 3"),
        ("stations:\n  a: {service: 1s}\n  a: {service: 2s}\ncustomers: {}", "given twice"),
        ("stations: {a: {service: gamma(mean=1, scv=2)}}\ncustomers: {x: {arrival: 2s}}", "in quotes"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, text, message):
    (tmp_path / "model.yaml").write_text(text)
    with pytest.raises(qc.QueuecastError, match=f"model.yaml.*{message}"):
        ModelDocument.read(tmp_path / "model.yaml").operation()
