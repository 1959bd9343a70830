import numpy as np
import pandas as pd
import pytest

import queuecast as qc

SHIFTS = pd.DataFrame({"name": ["early", "late"], "start": ["08:00", "10:00"], "end": ["11:00", "13:00"]})
BOOKED = pd.DataFrame({"shift": ["early", "late"], "people": [12, 20]})
USUAL = np.array([45, 45, 45, 45, 120, 120, 85, 85, 85, 85])


def history(today):
    """Eight weeks of days that vary by 15%, and today up to 10:00 at so many times the usual."""
    rng = np.random.default_rng(1)
    calls = np.r_[rng.poisson(rng.lognormal(0, 0.15, (40, 1)) * USUAL).ravel(), np.rint(today * USUAL[:4])]
    halves = pd.to_timedelta(480 + 30 * np.arange(10), "min").to_numpy()
    times = np.add.outer(pd.bdate_range("2025-01-06", periods=41).to_numpy(), halves).ravel()
    return pd.DataFrame({"Interval Start": times[: len(calls)], "Calls Offered": calls, "AHT": 300})


def revised(today, **flags):
    return qc.plan_staff(
        history(today), "80/20", history=True, shifts=SHIFTS, booked=BOOKED, seed=1, **flags
    ).to_dict()


def on_duty(plan, clock):
    return sum(one["count"] for one in plan["shifts"] if one["start"] <= clock < one["end"])


def test_a_busy_morning_brings_overtime_that_meets_the_target(levels):
    plan = revised(1.4, confidence=0.5)
    assert plan["clock"][0] == "2025-03-03 10:00" and 1.2 < sum(plan["arrivals"]) / USUAL[4:].sum() < 1.4
    assert (
        "overtime" in {change["kind"] for change in plan["changes"]} and plan["unchanged"]["days_met"] < 0.5
    )
    assert [on_duty(plan, when[-5:]) for when in plan["clock"]] == plan["servers"]
    assert sum(one["count"] for one in plan["shifts"]) == 32
    assert plan["cost"] == pytest.approx(3 * 32 + sum(change["cost"] for change in plan["changes"]))
    level = np.average(levels(plan["arrivals"], 300, plan["servers"], days=100), weights=plan["arrivals"])
    assert 0.74 < level < 0.9 and plan["days_met"] >= 0.5


def test_a_quiet_morning_lets_people_leave_but_a_line_keeps_them():
    quiet, with_line = revised(0.7), revised(0.7, waiting=60)
    assert all(change["cost"] < 0 for change in quiet["changes"]) and quiet["days_met"] >= 0.9
    assert quiet["cost"] < with_line["cost"] and quiet["servers"][0] < with_line["servers"][0]


def test_a_target_out_of_reach_gets_all_the_overtime_and_a_warning():
    plan = revised(2)
    assert plan["servers"] == [32] * 6 and "Even with all the overtime" in plan["warnings"][-1]
    assert [(one["kind"], one["end"], one["cost"]) for one in plan["changes"]] == [("overtime", "13:00", 36)]


def test_a_whole_last_day_is_refused():
    with pytest.raises(qc.QueuecastError, match="last day is over"):
        qc.plan_staff(history(1)[:-4], "80/20", history=True, shifts=SHIFTS, booked=BOOKED)
