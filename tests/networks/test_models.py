"""What a queueing network's description may hold, and how each fault in it is named."""

import json
import re

import pandas as pd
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
        ({"a": DESK | {"servers": 2, "Servers": 1}}, {"x": SLOW}, "'servers' is given twice"),
        (
            {"a": DESK | {"batch": 3, "preemptive": True}},
            {"x": SLOW},
            "`preemptive` with `batch` is not supported",
        ),
        ({"a": DESK | {"when_full": "hold"}}, {"x": SLOW}, "`when_full` needs a `capacity`"),
        (
            {"a": DESK | {"parallel": ["b"]}, "b": DESK},
            {"x": SLOW},
            "`parallel` with `service` is not supported",
        ),
        ({"a": {"parallel": "b"}, "b": DESK | {"next": "c"}, "c": DESK}, {"x": SLOW}, "a `next` of its own"),
        ({"a": DESK | {"servers": {480: 2}}}, {"x": SLOW}, "in quotes, since YAML may read 8:00 as a number"),
        (
            {"a": DESK | {"servers": {"Mon 8:00": 2, "9:00": 1}}},
            {"x": SLOW},
            "a weekday with all or with none",
        ),
        ({"a": DESK | {"servers": {"8:00": 2, "08:00": 1}}}, {"x": SLOW}, "08:00 is given twice"),
        ({"a": DESK}, {"x": {"arrival": {"08:00": 12}}}, "with their unit, such as 12/h"),
        ({"a": DESK}, {"x": {"arrival": {"08:00": "9/h"}, "population": 4}}, "not supported"),
        ({"a": DESK}, {"x": {"arrival": "mmpp(rates=[1, 2], stays=[3])"}}, "a rate and a mean stay for each"),
        ({"a": DESK}, {"x": SLOW | {"retry": {"share": 0.5}}}, "retry: give its `after`"),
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
        ("stations: {a: {service: 1s, next: {a: 0,5}}}\ncustomers: {x: {arrival: 9s}}", "a: 0,5 has a comma"),
        ("pools: {p: {serves: a}}\nstations: {a: {}, b: {}}\ncustomers: {x: {}}", "'b': no pool serves it"),
        (
            "pools: {p: {serves: a}}\nstations: {a: {servers: 2}}\ncustomers: {x: {}}",
            "no `servers` of its own",
        ),
    ],
)
def test_a_faulty_file_is_named(tmp_path, text, message):
    (tmp_path / "model.yaml").write_text(text)
    with pytest.raises(qc.QueuecastError, match=f"model.yaml.*{message}"):
        ModelDocument.read(tmp_path / "model.yaml").operation()


def test_names_and_clock_times_stay_text_through_reading_and_saving(tmp_path):
    (tmp_path / "model.yaml").write_text(
        "pools: {1: {servers: {8:00: 2, 20:00: 1}, serves: [no, 01]}}\n"
        "stations: {no: {service: 1 min, next: 01}, 01: {service: 2 min}}\n"
        "customers: {1.10: {arrival: 3/h, enter: no}}\n"
    )
    ModelDocument.read(tmp_path / "model.yaml").write(tmp_path / "saved.yaml")
    for name in ("model.yaml", "saved.yaml"):
        model = qc.QueueingNetwork.read(tmp_path / name)
        assert [part.name for part in (*model.pools, *model.stations, *model.classes)] == [
            "1",
            "no",
            "01",
            "1.10",
        ]
        assert model.pools[0].servers.starts == (8 * 3600, 20 * 3600)


@pytest.mark.parametrize(
    "table",
    [
        "time,calls\n09:00,30\n09:30,45\n10:00,15\n",
        "Interval;Calls "
        "offered;AHT\r\n09:00-09:30;30,0;200\r\n09:30-10:00;45,0;210\r\n10:00-10:30;15,0;190\r\nTotal;90;200\r\n",
        "start,rate per hour\n9:00 AM,60\n9:30 AM,90\n10:00 AM,30\n10:30 AM,0\n",
        "when,arrival\n2024-03-04 09:00,1/min\n2024-03-04 09:30,90/h\n2024-03-04 10:00,30/h\n2024-03-04 "
        "10:30,0\n",
    ],
)
def test_a_timetable_may_name_a_table(tmp_path, table):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/calls.csv").write_text(table)
    roster = {
        "day": ["Mon", None, "Sat", None],
        "from": ["08:00", "17:00"] * 2,
        "early": [4, 1, 2, 1],
        "late": 1,
    }
    pd.DataFrame(roster).to_excel(tmp_path / "data/roster.xlsx", index=False)
    (tmp_path / "model.yaml").write_text(
        "unit: h\nstations: {a: {service: 1 min, servers: 'table(data/roster.xlsx, early)'}}\n"
        "customers: {x: {arrival: data/calls.csv}}\n"
    )
    ModelDocument.read(tmp_path / "model.yaml").write(tmp_path / "elsewhere/model.yaml")
    model = qc.QueueingNetwork.read(tmp_path / "elsewhere/model.yaml")
    assert model.classes[0].arrivals.rates.at([8, 9.2, 9.7, 10.2, 11]) == pytest.approx([0, 60, 90, 30, 0])
    assert model.pools[0].servers.at([0, 9, 33, 5 * 24 + 9]).tolist() == [1, 4, 1, 2]


def test_a_queue_and_a_schedule_are_the_same_model_as_a_network():
    queue = qc.Queue("exponential(3)", "exponential(2)", 2, "exponential(5)", 7, batch_size=[0.5, 0, 0.5])
    results = qc.compare({"two": queue, "three": queue.changed(servers=3)}, seed=1, customers=200_000).results
    for name, servers in (("two", 2), ("three", 3)):
        truth = qc.simulate(queue.changed(servers=servers), 500_000, seed=1)
        assert (results[name].mean_wait, results[name].p_block) == pytest.approx(
            (truth.mean_wait, truth.p_block), rel=0.06
        )
    day = qc.Schedule.from_rates(50, [0.4, 1.2], "exponential(1)", [1, 2], cyclic=True)
    visits = qc.records(day.with_servers([2, 3]), 5000, seed=1)
    assert set(visits.server) == {"queue 1", "queue 2", "queue 3"}
    assert (visits.arrival % 100 > 50).mean() == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([45429.5 + step / 500 for step in range(12)], "may be a spreadsheet's dates"),
        ([None] * 12, "fewer than 10 values"),
    ],
)
def test_a_doubtful_trace_is_refused(tmp_path, cells, message):
    pd.DataFrame({"id": range(12), "time": cells}).to_csv(tmp_path / "trace.csv", index=False)
    with pytest.raises(qc.QueuecastError, match=message):
        qc.QueueingNetwork({"a": DESK}, {"x": {"arrival": f"trace({tmp_path / 'trace.csv'}, time)"}})
