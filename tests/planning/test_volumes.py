import json

import holidays
import numpy as np
import pandas as pd
import pytest

import queuecast as qc
from queuecast.cli.main import main

SHAPE = np.array([1, 3, 4, 3, 2, 1]) / 14
WEEK = np.array([1.25, 1.05, 1, 0.95, 1, 0.5, 0.4])
US = holidays.US(years=range(2021, 2026))


def table(dates, totals, rng, day_spread=0.03):
    means = (totals * rng.lognormal(0, day_spread, len(dates)))[:, None] * SHAPE
    times = np.add.outer(dates.to_numpy(), pd.to_timedelta(9 + np.arange(6), "h").to_numpy())
    return pd.DataFrame({"Interval Start": times.ravel(), "Calls Offered": rng.poisson(means).ravel()})


def by_date(forecast):
    return forecast.by_day().set_index("date")["volume"]


def test_the_calendar_and_the_season_are_recovered():
    dates = pd.date_range("2022-09-01", "2024-12-10")
    on, before = (np.array([date + pd.Timedelta(days=ahead) in US for date in dates]) for ahead in (0, 1))
    truth = 3000 * WEEK[dates.day_of_week] * (1 + 0.2 * np.cos(2 * np.pi * dates.day_of_year / 365))
    truth = np.array(truth * np.where(dates.day == 1, 1.3, 1) * np.where(on, 0.4, np.where(before, 1.12, 1)))
    forecast = qc.forecast_volumes(table(dates[:-28], truth[:-28], np.random.default_rng(1)), 28, "US")
    errors = by_date(forecast).to_numpy() / truth[-28:] - 1
    assert np.abs(errors).mean() < 0.03 and np.abs(errors).max() < 0.12
    assert forecast.backtest.wape < 0.7 * forecast.backtest.baseline_wape


def test_bands_hold_nine_in_ten_on_days_not_yet_seen():
    rng, dates, held = np.random.default_rng(2), pd.bdate_range("2024-01-01", periods=70), []
    for _ in range(12):
        whole = table(dates, 2000 * WEEK[dates.day_of_week], rng, 0.08)
        frame, later = qc.forecast_volumes(whole[:-60], 14).to_frame(), whole[-60:].reset_index(drop=True)
        assert list(frame["start"]) == list(later["Interval Start"])
        held.append(later["Calls Offered"].between(frame["low"], frame["high"]).mean())
    assert 0.86 < np.mean(held) < 0.95


def test_a_holiday_is_closed_like_past_ones_and_the_next_day_is_busier(tmp_path):
    dates = pd.bdate_range("2024-01-02", "2024-08-30")
    dates = dates[[date not in US for date in dates]]
    after = np.array([date - pd.offsets.BDay() in US for date in dates])
    past = table(dates, 3000 * WEEK[dates.day_of_week] * np.where(after, 1.25, 1), np.random.default_rng(3))
    forecast = qc.forecast_volumes(past, 50, "US")
    volumes = by_date(forecast)
    assert volumes["2024-09-02"] == 0 and "Labor Day 2024-09-02 as closed" in forecast.warnings[0]
    assert volumes["2024-09-03"] == pytest.approx(3000 * 1.05 * 1.25, rel=0.06)
    assert volumes["2024-10-14"] == pytest.approx(3000 * 1.25, rel=0.06)  # Columbus Day
    (tmp_path / "days.csv").write_text("Date;Holiday;Open\n19.06.2024;a;\n02.09.2024;b;yes\n")
    assert by_date(qc.forecast_volumes(past, 7, tmp_path / "days.csv"))["2024-09-02"] > 0


def test_changes_apply_to_coming_days_and_are_taken_out_of_past_ones():
    dates = pd.bdate_range("2024-01-01", "2024-02-23")
    past = table(dates, np.where(dates >= "2024-02-12", 3000, 2000), np.random.default_rng(4), 0.01)
    changes = pd.DataFrame(
        {
            "from": ["2024-02-12", "2024-02-27", "2024-02-28", "2024-02-29"],
            "to": ["2024-02-23", "", "", ""],
            "change": ["+50%", "x2", "closed", "-0.1"],
        }
    )
    volumes = by_date(qc.forecast_volumes(past, 6, adjust=changes))
    assert volumes.tolist() == pytest.approx([2000, 4000, 0, 1800], rel=0.04)


def test_a_new_level_at_the_end_is_followed():
    dates = pd.bdate_range("2024-01-01", periods=60)
    past = table(dates, np.where(np.arange(60) >= 55, 3000, 2000), np.random.default_rng(5), 0.02)
    assert by_date(qc.forecast_volumes(past, 7)).mean() == pytest.approx(3000, rel=0.1)


@pytest.mark.parametrize(
    "flags, message",
    [
        ({"holidays": "XX"}, "neither a file nor a known country"),
        ({"holidays": ["01/02/2024"]}, "--day-first"),
        ({"holidays": ["soon"]}, "must be a date"),
        ({"adjust": {"2024-03-01": 20}}, r"such as \+20%"),
        ({"days": 0}, "from 1 to 366"),
    ],
)
def test_bad_dates_and_changes_are_refused(flags, message):
    past = table(pd.bdate_range("2024-01-01", periods=15), 500, np.random.default_rng(6))
    with pytest.raises(qc.QueuecastError, match=message):
        qc.forecast_volumes(past, **flags)


def test_the_command_writes_the_intervals_and_a_figure(tmp_path, capsys):
    out, plot = tmp_path / "volumes.csv", tmp_path / "volumes.png"
    with pytest.raises(SystemExit, match="0"):
        main(["volumes", "examples/history.csv", "--days=7", f"--out={out}", f"--plot={plot}", "--json"])
    said = json.loads(capsys.readouterr().out)
    assert said["start"][0] == "2025-03-03 08:00:00" and plot.stat().st_size > 10_000
    assert pd.read_csv(out)["volume"].tolist() == pytest.approx(said["volume"], abs=0.01)


def test_a_plan_by_date_follows_the_forecast_and_keeps_its_promise(play):
    rng, dates = np.random.default_rng(7), pd.bdate_range("2024-01-01", periods=100)
    changes, waits = {"2024-05-21": "+50%", "2024-05-22": "closed"}, []
    for _ in range(4):
        past = table(dates, 300, rng, 0.12).assign(AHT=240)
        plans = qc.plan_staff(past, "80/20", history=True, days=6, adjust=changes, seed=1).plans
        halves, servers = np.repeat(450 * SHAPE / 2, 2), np.repeat(plans["2024-05-21"]["servers"], 2)
        waits += [play(halves * rng.lognormal(0, 0.12), 240, servers, rng)[1] for _ in range(80)]
    assert list(plans) == ["2024-05-20", "2024-05-21", "2024-05-23"]
    assert 0.84 < np.mean([(day <= 20).mean() >= 0.8 for day in waits]) < 0.96
