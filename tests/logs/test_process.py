import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

import queuecast as qc
from queuecast.cli.main import main
from queuecast.engines.exact.birth_death import solve_mmc
from queuecast.learning.logs.process.stations import fit_station
from queuecast.reading.logs.reader import read_log
from queuecast.reading.logs.steps import steps_of
from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped, waits_under
from queuecast.study.networks.simpy_log import process_log

STATIONS = {
    "<b>desk": {"servers": 2, "service": "gamma(mean=80, scv=0.5)", "next": {"doctor": 0.9}},
    "doctor": {"servers": 4, "service": "lognormal(mean=150, scv=1)", "next": {"lab": 0.3}},
    "lab": {"service": "110s", "next": "doctor"},
}
CLINIC = qc.QueueingNetwork(STATIONS, {"all": {"arrival": "1/min", "enter": "<b>desk"}})
XES = {
    "case": "case:concept:name",
    "station": "concept:name",
    "start": "start_timestamp",
    "end": "time:timestamp",
}


@pytest.fixture(scope="module")
def log():
    return process_log(CLINIC, 3000, np.random.default_rng(1)).drop(columns="class")


def holds(prediction, truth):
    return prediction.mean_wait_interval[0] < truth.mean_wait < prediction.mean_wait_interval[1]


def as_xes(log):
    return pd.concat([log[["case", "station"]], stamped(log[["start", "end"]])], axis=1).rename(columns=XES)


def test_routes_servers_and_waits_are_learned_and_the_saved_file_solves(log, tmp_path, capsys):
    log.to_csv(tmp_path / "log.csv", index=False)
    words = ["--case", "case", "--station", "station", "--unit", "s", "--html", tmp_path / "page.html"]
    for command in (["analyze", tmp_path / "log.csv", *words, "--save-model"], ["solve"]):
        with pytest.raises(SystemExit) as stop:
            main([*map(str, command), str(tmp_path / "model.yaml"), "--json"])
        assert stop.value.code == 0
    text, decoder = capsys.readouterr().out, json.JSONDecoder()
    found, end = decoder.raw_decode(text)
    saved, truth = json.loads(text[end:]), qc.simulate(CLINIC, 500_000, seed=1)
    assert found["model"]["explains_log"] and found["rows_used"] == len(log)
    for name, own in found["by_station"].items():
        low, high = own["predicted"]["mean_wait_interval"]
        assert own["servers"] == truth.stations[name].servers and low < truth.stations[name].mean_wait < high
        assert own["replay"]["mean_wait"] == pytest.approx(own["observed"]["mean_wait"], rel=0.01)
        assert saved["stations"][name]["utilisation"] == pytest.approx(
            truth.stations[name].utilisation, rel=0.1
        )
    assert found["by_station"]["doctor"]["next"] == {"lab": pytest.approx(0.3, abs=0.02)}
    assert found["network"]["stations"]["doctor"]["service"].startswith("lognormal")
    assert "<b>" not in (tmp_path / "page.html").read_text()


def test_xes_names_need_no_flags_and_the_first_wait_is_then_unknown(log):
    first = log.sort_values("start").groupby("case").head(1)
    rows = as_xes(pd.concat([log, first.assign(station="Start", end=first.start)])).sample(
        frac=1, random_state=1
    )
    found, waits = qc.analyze(rows), (log.start - log.arrival).groupby(log.station).mean()
    assert found.model.explains_log and found.rows_set_aside["instant_event"]["rows"] == len(first)
    assert found.by_station["<b>desk"].observed.mean_wait is None and "when cases arrive" in found.warnings[0]
    for name in ("doctor", "lab"):
        assert found.by_station[name].observed.mean_wait == pytest.approx(waits[name], rel=0.01)
        assert found.by_station[name].servers == STATIONS[name].get("servers", 1)


def test_a_row_for_each_event_gives_the_same_as_a_row_for_each_step(log):
    short = log[log.arrival.groupby(log.case).transform("min") < 1500]
    events = short.rename(columns={"arrival": "schedule", "end": "complete"}).melt(
        ["case", "station"], var_name="lifecycle:transition", value_name="time:timestamp"
    )
    ours, theirs = qc.analyze(events.rename(columns=XES)), qc.analyze(short, case="case", station="station")
    assert ours.rows_used == 3 * len(short) and ours.observed == theirs.observed
    assert [own.observed for own in ours.by_station.values()] == [
        own.observed for own in theirs.by_station.values()
    ]


def test_classes_and_patience_are_learned_at_their_stations():
    kinds = {
        "urgent": {"arrival": "0.25/min", "enter": "doctor", "priority": 1},
        "routine": {"arrival": "0.9/min", "enter": "<b>desk", "priority": 2, "patience": {"doctor": "6 min"}},
    }
    network = qc.QueueingNetwork(STATIONS, kinds)
    log = process_log(network, 4000, np.random.default_rng(2))
    truth = qc.simulate(network, 500_000, seed=1)
    found = qc.analyze(log, case="case", station="station", class_="class", unit="s")
    assert found.by_station["doctor"].priority == {"urgent": 1, "routine": 2}
    assert all(holds(found.by_class[name].predicted, stay) for name, stay in truth.customers.items())
    saved = qc.simulate(qc.QueueingNetwork(**found.network), 200_000, seed=1)
    for figure in (found.by_class["routine"].predicted, saved.customers["routine"]):
        assert figure.p_abandon == pytest.approx(truth.customers["routine"].p_abandon, rel=0.25)


def test_shifts_and_a_walk_between_stations_are_predicted_and_saved_as_timetables():
    rng = np.random.default_rng(3)
    arrival = daily_arrivals(rng, [20, 45, 45, 20], 15)
    first = play(arrival, rng.gamma(2, 60, len(arrival)), 2).assign(case=range(len(arrival)), station="desk")
    second = first.assign(arrival=first.end + rng.uniform(30, 60, len(first)), station="room").sort_values(
        "arrival"
    )
    work = rng.gamma(3, 80, len(second))
    second["start"] = second.arrival + waits_under(
        second.arrival.to_numpy(), work, [2] * 9 + [4] * 2 + [2] * 13
    )
    log = pd.concat([first, second.assign(end=second.start + work)], ignore_index=True)
    found = qc.analyze(
        log.assign(**stamped(log[["arrival", "start", "end"]])), case="case", station="station"
    )
    room = found.by_station["room"]
    assert (room.servers, room.servers_vary) == (4, True) and holds(room.predicted, room.observed)
    saved = found.network["stations"]["room"]["servers"], found.network["customers"]["all"]["arrival"]
    assert saved[0] == {"00:00": 2, "09:00": 4, "11:00": 2} and saved[1]["12:00"] == "0/h"
    assert float(saved[1]["09:00"].removesuffix("/h")) == pytest.approx(
        np.sum(arrival // 3600 % 24 == 9) / 15, rel=1e-3
    )


def test_one_line_is_saved_as_a_lone_station(tmp_path):
    rng = np.random.default_rng(7)
    line = play(rng.exponential(1, 4000).cumsum(), rng.exponential(1.4, 4000), 2)
    qc.analyze(line).write_model(tmp_path / "model.yaml")
    saved = qc.solve(qc.QueueingNetwork(**yaml.safe_load((tmp_path / "model.yaml").read_text())))
    assert saved.stations["service"].mean_wait == pytest.approx(solve_mmc(1, 1.4, 2).mean_wait, rel=0.25)
    with pytest.raises(qc.QueuecastError, match="with waits and service times"):
        qc.analyze(line.drop(columns="start")).write_model(tmp_path / "model.yaml")


def test_work_that_lies_waiting_refutes_the_model(log):
    late = np.random.default_rng(4).exponential(3000, len(log)) * (log.station == "lab")
    shift = late.groupby(log.case).cumsum()
    found = qc.analyze(as_xes(log.assign(start=log.start + shift, end=log.end + shift)))
    assert (found.model.explains_log, found.predicted) == (False, None) and "--agent" in found.next_step
    assert found.draft and found.network["stations"]["lab (delay)"]["servers"] == "unlimited"
    assert found.by_station["lab"].explains_log is False and "'lab'" in found.warnings[0]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (["case", "station", "end"], {}, "both starts and ends"),
        (["case", "station", "start", "end"], {"servers": 2}, "--save-model"),
        (["case", "start", "end"], {"station": None}, "name the station column"),
    ],
)
def test_what_a_process_log_cannot_give_is_refused(log, columns, options, message):
    with pytest.raises(qc.QueuecastError, match=message):
        qc.analyze(log[columns].head(50), **{"case": "case", "station": "station"} | options)


@pytest.mark.parametrize("names", [("Case ID", "Activity"), ("Vorgang", "Ort")])
def test_a_process_log_is_known_by_its_shape(log, names):
    rows = log[:1500].assign(shift=np.where(np.arange(1500) < 700, "early", "late"))
    rows = rows.rename(columns=dict(zip(("case", "station"), names, strict=True)))
    found = read_log(rows, explore=True).columns
    assert (found["case"], found["station"]) == names
    assert "case" not in read_log(rows, {"case": ""}, explore=True).columns
    assert "read as one" in read_log(rows, explore=True, one_line=True).warnings[0]


def test_customers_who_come_back_make_no_process():
    rng = np.random.default_rng(5)
    rows = play(rng.exponential(1, 900).cumsum(), rng.exponential(0.7, 900), 1)
    rows["customer id"], rows["ticket"] = rng.integers(300, size=900), np.arange(900) % 300
    rows["errand"], rows["weekday"] = (
        rng.choice(["pay", "ask", "open"], 900),
        np.repeat(["Mo", "Di", "Mi"], 300),
    )
    rows["visit"] = np.where(rows["customer id"].duplicated(), "return", "first")
    assert "case" not in read_log(rows, explore=True).columns


def test_a_case_lasts_until_its_last_step_though_that_takes_no_time(log):
    rows = log[log.case.isin(log.case.unique()[:20])].replace({"station": {"lab": "Cancel order"}})
    last = rows.sort_values("end").groupby("case").tail(1)
    closing = last.assign(station="Notify", **dict.fromkeys(("arrival", "start", "end"), last.end + 5000))
    plain, found = qc.analyze(rows), qc.analyze(pd.concat([rows, closing]))
    assert found.observed.mean_time_in_system == pytest.approx(plain.observed.mean_time_in_system + 5000)
    assert found.observed.mean_service == pytest.approx((rows.end - rows.start).sum() / len(last))
    assert found.observed.p_abandon == 0


@pytest.mark.parametrize("options", [{}, {"servers": 1}])
def test_the_whole_lifecycle_of_a_step(options):
    lives = {
        "plain": {"schedule": 0, "assign": 1, "start": 2, "complete": 12},
        "paused": {"schedule": 20, "start": 24, "suspend": 29, "resume": 129, "complete": 144},
        "withdrawn": {"schedule": 25, "withdraw": 34},
        "aborted": {"schedule": 200, "start": 201, "suspend": 231, "ate_abort": 400},
    }
    events = [
        (case, "work", event.upper(), time) for case, life in lives.items() for event, time in life.items()
    ]
    columns = ["case:concept:name", "concept:name", "lifecycle:transition", "time:timestamp"]
    found = qc.analyze(pd.DataFrame(events, columns=columns), **options)
    seen = found.by_station["work"].observed if found.by_station else found.observed
    assert (seen.arrivals, seen.mean_service, seen.mean_wait, seen.p_abandon) == (4, 20, 4, 0.25)


def test_a_station_that_works_in_bursts_is_busy_for_its_share_of_the_log():
    rng = np.random.default_rng(6)
    first = play(rng.exponential(3600, 300).cumsum(), rng.exponential(1800, 300), 1).assign(station="cut")
    start = np.ceil(first.end / 200_000) * 200_000
    start += 600 * start.groupby(start).cumcount()
    rows = pd.concat([first, pd.DataFrame({"start": start, "end": start + 600, "station": "oven"})])
    found = qc.analyze(stamped(rows[["start", "end"]]).assign(case=rows.index, station=rows.station))
    assert found.by_station["oven"].utilisation == pytest.approx(300 * 600 / rows.end.max(), rel=0.2)


def test_a_fitted_pause_counts_as_work_only_if_the_fit_stands():
    rng = np.random.default_rng(8)
    rows = play(rng.exponential(1, 1000).cumsum(), 0.5 + rng.exponential(0.2, 1000), 1)
    rows = rows.assign(end=rows.end - 0.5, case=rows.index, station="mark")
    log = read_log(rows, {"case": "case", "station": "station"})
    station = fit_station(log, steps_of(log), 0, rng)
    assert station.utilisation(1000) == pytest.approx(0.7, rel=0.1)  # the pause is only estimated
    assert replace(station, objection="refuted").utilisation(1000) == pytest.approx(0.2, abs=0.02)
