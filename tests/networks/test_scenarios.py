"""Scenarios on common random numbers, records and forecasts, through the commands."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

import queuecast as qc
from queuecast.cli.main import main

TANDEM = """
unit: min
stations:
  desk: {servers: 2, service: 3 min, next: doctor}
  doctor: {servers: 3, service: 4.8 min}
customers:
  "=walk-in": {arrival: 30/h, enter: desk}
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.yaml").write_text(TANDEM)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line))
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.err if status else json.loads(printed.out) if "--json" in line else printed.out

    return run


def test_one_more_server_downstream_leaves_the_waits_upstream_as_they_were(command):
    command("solve a.yaml --seed 1 --customers 5000 --records three.csv")
    command("solve a.yaml --seed 1 --customers 5000 --records four.csv --set doctor.servers=4")
    three, four = (pd.read_csv(name).set_index(["station", "case"]) for name in ("three.csv", "four.csv"))
    waits = [visits.start - visits.arrival for visits in (three, four)]
    assert (
        waits[0]["desk"].corr(waits[1]["desk"]) > 0.999 and (waits[1]["doctor"] <= waits[0]["doctor"]).all()
    )
    assert list(pd.read_csv("four.csv")) == [
        "case",
        "class",
        "station",
        "arrival",
        "start",
        "end",
        "outcome",
        "server",
    ]
    assert set(four["class"]) == {"'=walk-in"}


def test_the_intervals_of_differences_hold_the_exact_ones_and_are_narrow(command):
    models = {
        "now": qc.QueueingNetwork.read("a.yaml"),
        "faster": qc.QueueingNetwork.read("a.yaml", "desk.service=2.9 min"),
    }
    now, faster = (qc.solve(model).mean_time for model in models.values())
    held = 0
    for seed in range(12):
        comparison = qc.compare(models, seed, customers=60_000)
        low, high = comparison.to_dict()["differences"]["faster"]["mean_time"]["interval"]
        held += low < faster - now < high
        assert high - low < np.ptp(comparison.results["now"].mean_wait_interval) / 2
    assert held >= 10


def test_two_files_are_compared_with_the_share_within_a_limit(command, tmp_path):
    (tmp_path / "b.yaml").write_text(TANDEM.replace("servers: 3", "servers: 4"))
    found = command("solve a.yaml b.yaml --within 15min --customers 100000 --seed 1 --json")
    first, second = found["scenarios"].values()
    gain = found["differences"]["b"]["p_within"]
    assert (
        gain["difference"] == pytest.approx(second["p_within"] - first["p_within"])
        and gain["interval"][0] > 0
    )
    assert found["differences"]["b"]["stations"]["desk"]["mean_wait"]["difference"] == pytest.approx(
        0, abs=1e-9
    )
    assert found["mean_time"] == second["mean_time"]


def test_a_scenario_that_cannot_cope_leaves_the_other_answered(command):
    printed = command("solve a.yaml --set doctor.servers=2 --customers 20000 --seed 1")
    assert "doctor.servers=2 cannot cope: station 'doctor' is unstable" in printed and "With a:" in printed


def test_a_model_is_forecast_from_an_overloaded_start(command):
    found = command(
        "forecast a.yaml --set doctor.servers=1 --start 23:00 --horizon 2h --step 30min --initial "
        "doctor=40 --seed 1 --csv f.csv --plot f.svg --json"
    )
    doctor = found["stations"]["doctor"]["by_period"]
    assert doctor["start"] == ["23:00", "23:30", "00:00", "00:30"]
    assert np.diff(doctor["mean"])[-1] == pytest.approx(15 - 30 / 4.8, rel=0.03)
    assert pd.read_csv("f.csv").query("name == 'doctor'")["mean"].tolist() == pytest.approx(doctor["mean"])


def test_correlated_arrivals_serve_one_queue(command):
    line = "solve --service 5ms --seed 1 --customers 300000 --within 20ms --json --arrival"
    bursty = command(f"{line} 'mmpp(rates=[50/s, 400/s], stays=[900ms, 100ms])'")
    even = command(f"{line} 'mmpp(rates=[85/s, 85/s], stays=[900ms, 100ms])'")
    assert (
        even["mean_wait"] == pytest.approx(0.005 * 0.425 / 0.575, rel=0.03)
        and bursty["mean_wait"] > 10 * even["mean_wait"]
    )
    assert even["service_level"]["0.02"] == pytest.approx(1 - 0.425 * np.exp(-115 * 0.02), abs=0.003)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("forecast a.yaml", "give a --horizon"),
        ("solve a.yaml --set docter.servers=4", "did you mean 'doctor'"),
        ("solve a.yaml --set doctor.server=4", "did you mean 'servers'"),
        ("solve a.yaml --step 1h", "needs a --horizon"),
        ("forecast a.yaml --horizon 30d --step 1min", "take a longer --step"),
        ("forecast a.yaml --horizon 1h --initial nurse=3", "but not at 'nurse'"),
        ("solve a.yaml --customers 90000000 --records big.csv", "the limit is 5,000,000"),
        ("solve --rate 1/h --service 1min --set a.servers=2", "needs a model file"),
    ],
)
def test_a_slip_is_named(command, line, message):
    assert message in command(line, 2)
