import numpy as np
import pandas as pd
import pytest

from queuecast import QueuecastError
from queuecast.jobs.planner import plan_staff
from queuecast.jobs.volumes import forecast_table
from queuecast.reading.schedules.table import read_periods
from queuecast.staffing.plans.forecasts import forecast_workload

PROFILE = np.array([60, 150, 220, 120, 90, 40])


def volumes(rng, days, day_spread=0.12, period_spread=0.06):
    sizes = rng.lognormal(0, day_spread, (days, 1))
    return sizes * PROFILE * rng.lognormal(0, period_spread, (days, len(PROFILE)))


def history(dates, calls, first=9):
    halves = pd.to_timedelta(60 * first + 30 * np.arange(calls.shape[1]), "min")
    times = np.add.outer(dates.to_numpy(), halves.to_numpy()).ravel()
    return pd.DataFrame({"Interval Start": times, "Calls Offered": calls.ravel(), "AHT": 240})


def learn(frame):
    table = read_periods(frame, None, {}, history=True)
    return forecast_workload(table, forecast_table(table, None, None, None), None, None, weekly=True)


def mean_calls(workload):
    return (workload.schedule.rates * workload.schedule.durations)[~workload.file.closed]


@pytest.mark.parametrize("day_spread, period_spread", [(0, 0), (0.12, 0.1)])
def test_variation_beyond_poisson_is_recovered(day_spread, period_spread):
    rng, dates = np.random.default_rng(1), pd.bdate_range("2024-01-01", periods=250)
    sizes = np.where(dates.day_of_week == 0, 1.5, 1)[:, None]
    workload = learn(history(dates, rng.poisson(sizes * volumes(rng, 250, day_spread, period_spread))))
    assert mean_calls(workload).reshape(5, -1) == pytest.approx(sizes[:5] * PROFILE, rel=0.1)
    whole = np.hypot(day_spread, period_spread)
    assert workload.variation.day_spread.mean() == pytest.approx(day_spread, abs=0.02)
    assert np.median(workload.variation.spread) == pytest.approx(whole, abs=0.025)


@pytest.mark.parametrize("confidence, low, high", [(0.5, 0.38, 0.68), (0.9, 0.84, 0.96)])
def test_the_promise_holds_on_days_not_yet_seen(play, confidence, low, high):
    rng, mondays = np.random.default_rng(2), pd.date_range("2023-01-02", periods=100, freq="7D")
    later = []
    for _ in range(4):  # the promise allows for the luck of a history, so it takes several to test it
        past = history(mondays, rng.poisson(volumes(rng, 100)))
        plan = plan_staff(past, "80/20", history=True, confidence=confidence, seed=1).plans["Mon"]
        later += [play(calls, 240, plan["servers"], rng)[1] for calls in volumes(rng, 80)]
    assert low < np.mean([(waits <= 20).mean() >= 0.8 for waits in later]) < high
    assert plan["clock"][0] == "09:00" and plan["days_met"] >= confidence


def test_with_a_target_for_each_period_each_meets_it_on_most_days(play):
    rng, mondays = np.random.default_rng(3), pd.date_range("2023-01-02", periods=100, freq="7D")
    past = history(mondays, rng.poisson(volumes(rng, 100)))
    servers = plan_staff(past, "80/20", history=True, over="period", seed=1).plans["Mon"]["servers"]
    later = [play(calls, 240, servers, rng) for calls in volumes(rng, 300)]
    met = np.mean([np.bincount(of, waits <= 20) >= 0.8 * np.bincount(of) for of, waits, _ in later], axis=0)
    assert met.min() > 0.83 and met.mean() < 0.96


def test_growth_is_followed_into_the_coming_weeks():
    rng, dates = np.random.default_rng(4), pd.date_range("2024-01-01", periods=112)
    workload = learn(history(dates, rng.poisson(1.004 ** np.arange(112)[:, None] * volumes(rng, 112, 0.03))))
    assert mean_calls(workload).sum() / 7 == pytest.approx(PROFILE.sum() * 1.004**126, rel=0.04)


def test_holidays_surges_and_holes_are_named_and_do_not_bend_the_mean():
    rng, dates = np.random.default_rng(5), pd.bdate_range("2024-01-01", periods=40)
    calls = rng.poisson(volumes(rng, 40, 0.03, 0)).astype(float)
    calls[3], calls[11], calls[20], calls[7, 2] = calls[3] // 8, 0, 3 * calls[20], np.nan
    workload = learn(history(dates, calls).drop(index=[50, 51]))
    assert mean_calls(workload).reshape(5, -1).sum(axis=1) == pytest.approx([PROFILE.sum()] * 5, rel=0.05)
    assert workload.variation.day_spread.max() < 0.06 and workload.variation.surges == pytest.approx(
        [3], rel=0.1
    )
    said = " ".join(workload.file.warnings)
    assert all(str(dates[day].date()) in said for day in (3, 11, 20, 7, 8))


def test_a_night_shift_serves_the_morning_of_the_next_weekday():
    rng, dates = np.random.default_rng(6), pd.date_range("2024-01-01", periods=28)
    means = np.full((28, 48), 4.0)
    means[dates.day_of_week == 2, :12] = 20  # early on Wednesdays
    shifts = pd.DataFrame({"name": ["night", "day"], "start": ["18:00", "06:00"], "end": ["06:00", "18:00"]})
    plan = plan_staff(history(dates, rng.poisson(means), 0), "80/20", history=True, shifts=shifts, seed=1)
    nights = {day: part["shifts"][0]["count"] for day, part in plan.plans.items()}
    assert max(nights, key=nights.get) == "Tue" and plan.plans["Wed"]["servers"][0] == nights["Tue"]
    assert plan.plans["Mon"]["servers"][0] == nights["Sun"] and plan.workload.schedule.cyclic


def test_too_few_days_are_refused():
    with pytest.raises(QueuecastError, match="cannot show how days vary"):
        learn(history(pd.bdate_range("2024-01-01", periods=6), np.tile(PROFILE, (6, 1))))


def test_a_quiet_half_hour_without_a_call_on_one_weekday_is_not_taken_as_closed():
    dates = pd.bdate_range("2024-01-01", periods=20)
    calls = np.tile([40, 1, 40], (20, 1))
    calls[dates.day_of_week == 1, 1] = 0
    means = mean_calls(learn(history(dates, calls).query("`Calls Offered` > 0"))).reshape(5, 3)
    assert 0 < means[1, 1] < means[0, 1]


def test_a_missing_day_and_the_modest_surge_after_it_are_named():
    rng, dates = np.random.default_rng(7), pd.bdate_range("2024-01-01", periods=50)
    calls = rng.poisson(40 * volumes(rng, 50, 0.01, 0))
    calls[26] += calls[26] // 5
    missing, surge = learn(history(dates.delete(25), np.delete(calls, 25, 0))).file.warnings
    assert missing.endswith("holiday: 2024-02-05.") and "come again: 2024-02-06." in surge
