"""Predictions for given arrivals: their files, a plain queue's figures, and the calendar."""

import json

import numpy as np
import pandas as pd
import pytest

import queuecast as qc
from queuecast.cli.main import main
from queuecast.engines.exact.birth_death import solve_mmc
from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped


def days(seed, count, first="2025-03-03"):
    rng = np.random.default_rng(seed)
    arrival = daily_arrivals(rng, [60] * 8, count)
    return stamped(play(arrival, rng.exponential(80, len(arrival)), 2), first)


def test_the_command_writes_each_row_in_its_order_and_a_run_that_reads_as_a_log(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    days(1, 9).to_csv("log.csv", index=False)
    later = days(2, 6, "2025-04-07")[["arrival"]].sample(frac=1, random_state=0).assign(note="=1+1")
    later.to_csv("later.csv", index=False)
    with pytest.raises(SystemExit) as stop:
        main(
            [
                "analyze",
                "log.csv",
                "--predict",
                "later.csv",
                "--out",
                "out.csv",
                "--records",
                "run.csv",
                "--within",
                "2min",
                "--json",
            ]
        )
    found, out = json.loads(capsys.readouterr().out), pd.read_csv("out.csv", parse_dates=["arrival"])
    assert stop.value.code == 0 and out.arrival.tolist() == later.arrival.tolist() and out.note[0] == "'=1+1"
    truth = solve_mmc(1 / 60, 80, 2)
    assert out.mean_wait.mean() == pytest.approx(truth.mean_wait, rel=0.25)
    assert (out.mean_time - out.mean_wait).mean() == pytest.approx(80, rel=0.05)
    assert found["backtest"]["model"]["row_error"] < found["backtest"]["calendar"]["row_error"]
    assert found["within"][0]["service_level"] == pytest.approx(truth.service_level(120), abs=0.05)
    run = qc.analyze("run.csv", backtest=False)
    assert (run.rows_used, run.model.servers) == (len(later), 2)


def test_a_roster_staffs_a_plain_queue_on_its_own_days():
    later = days(2, 8, "2025-04-07")[["arrival"]]
    opens = pd.date_range("2025-04-07 08:00", periods=4).repeat(3)
    roster = pd.DataFrame({"start": opens, "end": opens + pd.Timedelta(hours=8)})
    found = qc.analyze(days(1, 9), predict=later, roster=roster, backtest=False)
    waits = found.predictions.groupby(later.arrival >= "2025-04-11").mean_wait.mean()
    truths = [solve_mmc(1 / 60, 80, servers).mean_wait for servers in (3, 2)]
    np.testing.assert_allclose(waits, truths, rtol=0.3)
    assert any("roster leaves out" in text for text in found.warnings)


def test_without_a_model_the_calendar_predicts_what_the_log_can_tell():
    log = days(1, 3).drop(columns="start")
    found = qc.analyze(log, predict=log[["arrival"]])
    assert found.predictions.mean_wait.isna().all() and "--servers" in found.next_step
    assert found.predictions.mean_time.mean() == pytest.approx(found.observed.mean_time_in_system, rel=0.01)


def test_a_target_on_the_time_to_finish_is_staffed():
    found = qc.analyze(days(1, 9), target="90% finish within 4 min", backtest=False)
    assert found.within[0].p_done_within < 0.9 < found.staffing.share_within and found.staffing.servers == 3
    hopeless = qc.analyze(days(1, 2), target="90% finish within 1 min", backtest=False)
    assert hopeless.staffing is None and "cannot be met" in hopeless.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"predict": pd.DataFrame({"when": ["2025-04-07 09:00"]})}, "no column 'arrival'"),
        ({"predict": pd.DataFrame({"arrival": ["2025-04-07 09:00", "soon", "2025-04-07 10:00"]})}, "line 2"),
        ({"predict": pd.DataFrame({"arrival": [1.5, 2.5]})}, "plain numbers"),
        (
            {"roster": pd.DataFrame({"start": ["2025-04-07 09:00"], "end": ["2025-04-06 09:00"]})},
            "ends before",
        ),
        ({"within": "soon"}, "cannot read the time"),
    ],
)
def test_bad_arrivals_and_rosters_are_refused(options, message):
    with pytest.raises(qc.QueuecastError, match=message):
        qc.analyze(days(1, 1), **options)
