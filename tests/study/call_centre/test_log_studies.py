import numpy as np
import pandas as pd
import pytest

from queuecast.study.call_centre import later_periods, second_week
from queuecast.study.call_centre.coverage import coverage_table
from queuecast.study.call_centre.report import write_report
from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped

TRIALS = pd.DataFrame({"system": "a", "truth": 2, "low": [1, 3, 0.5, np.nan], "high": [3, 4, 1, np.nan]})


def test_a_trial_without_an_interval_is_a_miss():
    assert coverage_table(TRIALS).iloc[-1].tolist()[:6] == ["All", 4, 1, 1, 1, 1]


def test_the_second_week_is_predicted_without_its_waits(tmp_path, monkeypatch):
    monkeypatch.setattr(second_week, "PAUSE_LIMITS", (60, 3600))
    rng = np.random.default_rng(1)
    arrival = daily_arrivals(rng, [15, 40, 20], days=14)
    log = play(arrival, rng.exponential(100, len(arrival)), 1, rng.exponential(300, len(arrival)))

    def hours(log):
        calls = stamped(log).set_axis(["vru_exit", "ser_start", "ser_exit", "q_exit"], axis=1)
        calls.assign(date=calls.vru_exit.dt.date, server="one").to_csv(tmp_path / "calls.csv")
        return second_week.predict_second_week(tmp_path / "calls.csv", 100_000, 0)

    found = hours(log)
    later = hours(log.assign(abandoned=log.abandoned + 100 * (log.arrival > 7 * 86400)))
    assert found.wait.equals(later.wait) and later.observed_wait.mean() > found.observed_wait.mean()
    scores = second_week.score_table(found).set_index("Model")
    assert scores["Mean wait (s)"]["queuecast"] == pytest.approx(
        scores["Mean wait (s)"]["Observed"], rel=0.25
    )
    assert scores["Wait error (s)"]["queuecast"] < scores["Wait error (s)"]["Erlang C"]
    write_report(TRIALS, found, tmp_path / "report")
    assert "Erlang A" in (tmp_path / "report" / "second_week.md").read_text()


def test_a_later_period_is_predicted_without_its_waits(tmp_path):
    rng = np.random.default_rng(2)
    arrival = daily_arrivals(rng, [30, 50], days=8)
    log = play(arrival, rng.exponential(100, len(arrival)), 2)

    def waits(delay):
        late = delay * (log.arrival > 5 * 86400)
        stamped(log.assign(start=log.start + late, end=log.end + late)).to_csv(
            tmp_path / "log.csv", index=False
        )
        return later_periods.Split.of(tmp_path / "log.csv", 5).predicted(0)["wait"]

    found, delayed = waits(0), waits(100)
    assert found.queuecast.equals(delayed.queuecast) and found.Calendar.equals(delayed.Calendar)
    assert (delayed.Observed - found.Observed).mean() == pytest.approx(100, abs=1)
    assert found.queuecast.corr(found.Observed) > 0.3
