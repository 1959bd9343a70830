import io
import os
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
import pytest

from queuecast import QueuecastError, Schedule
from queuecast.engines.simulation.transient.trials import Trials
from queuecast.jobs.planner import plan_staff
from queuecast.staffing import highs
from queuecast.staffing.plans import need
from queuecast.staffing.plans.shifts import read_shifts


def table(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def counts(plan):
    return {shift["name"]: shift["count"] for shift in plan.shifts}


def test_spare_staff_help_the_next_period_and_no_mix_is_cheaper(report, levels, monkeypatch):
    monkeypatch.setattr(need, "_SEARCH_WORK", 2_000_000)  # a gain of 1% is lost in a short search's noise
    calls = np.array([20, 60, 100, 20])
    shifts = table("name,start,end,cost\nearly,9:00,10:30,3\nlate,10:30,11:00,9\nall,9:00,11:00,20\n")
    plan = plan_staff(report(calls, 900), "80/20", shifts=shifts, seed=1)
    assert plan.cost < plan.cover_cost and (plan.servers < plan.needed).any()
    assert levels(calls, 900, plan.servers, 600).min() > 0.77
    trials = Trials(Schedule.from_rates(1800, calls / 1800, "exponential(mean=900)"), 20, 1000, 5)
    cheaper = [
        (a, b) for a, b in product(range(44, 66), range(25, 45)) if 0 < 0.97 * plan.cost - 3 * a - 9 * b <= 3
    ]
    assert cheaper and all(
        trials.by_period(np.array([a, a, a, b])).service_level(20).min() < 0.8 for a, b in cheaper
    )


@pytest.mark.parametrize("seed", range(4))
def test_any_mix_keeps_its_limits_covers_its_servers_and_costs_no_more_than_covering(report, seed):
    rng = np.random.default_rng(seed)
    starts, lengths = np.r_[0, rng.integers(0, 6, 7)], np.r_[8, rng.integers(2, 6, 7)]
    shifts = pd.DataFrame(
        {"name": list("abcdefgh"), "start": 9 + starts / 2, "end": 9 + (starts + lengths) / 2}
    )
    shifts = shifts.assign(
        cost=lengths * rng.uniform(1, 2, 8), min=rng.integers(0, 2, 8), max=[None, *[6] * 7]
    )
    over = ("period", "day")[seed % 2]
    plan = plan_staff(
        report(rng.integers(5, 90, 8)), "80/20", shifts=shifts, shrinkage=0.25, over=over, seed=seed
    )
    booked, answer = np.array(list(counts(plan).values())), plan.to_dict()
    at_work = (starts <= np.arange(8)[:, None]) & (np.arange(8)[:, None] < starts + lengths)
    assert (booked >= shifts["min"]).all() and booked[1:].max() <= 6
    assert (plan.scheduled == at_work @ booked).all() and (plan.servers == plan.scheduled * 3 // 4).all()
    assert plan.cost == pytest.approx(booked @ shifts.cost) and plan.cost <= plan.cover_cost
    assert np.min(answer["share_within"] if over == "period" else answer["overall"]["share_within"]) >= 0.8


def test_a_night_shift_covers_both_ends_of_a_day(report):
    shifts = table("name,start,end,break start,break end\nnight,22:00,06:00,,\nday,06:00,22:00,,\n")
    shifts.loc[2] = ["relief", "23:00", "03:00", "23:30", "00:30"]
    plan = plan_staff(report([40] * 12 + [5] * 36, first=0), "80/20", shifts=shifts, cyclic=True, seed=1)
    night = counts(plan)["night"]
    assert night >= 9 and plan.servers[[0, 11, 44, 47]].tolist() == [night] * 4
    assert plan.cost == 8 * night + 16 * counts(plan)["day"]


def test_short_breaks_and_handovers_inside_a_period(report):
    shifts = (
        "name,start,end,break start,break end\na,9:00,9:45,9:00,9:15\nb,9:00,9:45,9:15,9:30\nc,9:45,10:00,,\n"
    )
    plan = plan_staff(report([30, 30]), "80/20", shifts=table(shifts), seed=1)
    a, b, c = counts(plan).values()
    assert plan.servers.tolist() == [min(a, b), min(a + b, c)] and plan.servers.min() >= 7


def test_each_day_of_a_report_gets_its_own_shifts_and_nights_are_closed():
    times = [f"2025-03-0{day} {hour}:00" for day in (3, 4) for hour in (9, 10)]
    days = pd.DataFrame({"Interval Start": times, "Offered": [20, 20, 200, 200], "AHT": 300})
    plan = plan_staff(days, "80/20", shifts=table("name,start,end\nopen,9:00,11:00\n"), seed=1)
    first, second = plan.shifts
    assert (first["day"], second["day"]) == ("2025-03-03", "2025-03-04")
    assert (
        plan.servers.tolist() == [first["count"]] * 2 + [0] + [second["count"]] * 2 and second["count"] > 19
    )


def test_limits_below_a_period_s_need_do_not_stop_a_mix_that_works(report):
    calls = [100, 10]
    need = plan_staff(report(calls, 900), "80/20", seed=1).servers[1]
    shifts = table(f"name,start,end,max\nrush,9:00,9:30,\nafter,9:30,10:00,{need - 1}\n")
    with pytest.raises(QueuecastError, match="09:30 .at most 9 can be at work"):
        plan_staff(report(calls, 900), "80/20", shifts=shifts.replace(str(need - 1), "9"), seed=1)
    plan = plan_staff(report(calls, 900), "80/20", shifts=shifts, over="day", seed=1)
    assert plan.servers[1] < need and plan.to_dict()["overall"]["share_within"] >= 0.8


def test_periods_that_no_shift_covers_are_named(report):
    shifts = table("name,start,end,break start,break end\nonly,9:00,11:00,10:00,10:30\n")
    with pytest.raises(QueuecastError, match=r"at 10:00 \(no shift.*; 11:00, 11:30 \(no shift"):
        plan_staff(report([30] * 6 + [0]), "80/20", shifts=shifts, seed=1)


@pytest.mark.parametrize(
    "text",
    [
        "name,start,end,break start,break end\nx,21:30,06:00,01:00,01:30\n",
        "Shift;From;To;Lunch from;Lunch to;Cost\nx;9:30 PM;6 AM;1:00 AM;1:30 AM;€8,00\n",
        "name,start,end,break_start,break_end,cost\nx,2130,600,100,130,\n",
        "name,start,end,breakstart,breakend\nx,21.30,6.00,1.00,1.30\n",
        "name,start,end,BreakStart,BreakEnd\nx,21.5,6,1,1.5\n",
    ],
)
def test_ways_to_write_a_shift(tmp_path, text):
    (tmp_path / "shifts.csv").write_text(text, encoding="utf-8")
    (shift,), warnings = read_shifts(tmp_path / "shifts.csv")
    assert (shift.start, shift.length, shift.cost) == (21.5 * 3600, 8.5 * 3600, 8) and not warnings
    assert shift.breaks == ((3.5 * 3600, 4 * 3600),)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("name,start\na,9:00\n", "needs a column 'end'"),
        ("name,start,end\na,9:00,17:00\na,8:00,9:00\n", "row 2: 'name' must be a name of its own"),
        ("name,start,end\na,nine,17:00\n", "'start' must be a time"),
        ("name,start,end\na,9:00,9:00\n", "another time than the start"),
        ("name,start,end,break start\na,9:00,17:00,12:00\n", "a break needs two"),
        ("name,start,end,break start,break end\na,9:00,17:00,18:00,18:30\n", "within the shift"),
        ("name,start,end,break start,break end\na,9:00,17:00,12:00,\n", "'break end' must be a time after"),
        ("name,start,end,cost\na,9:00,17:00,-1\n", "'cost' must be a number from 0"),
        ("name,start,end,min,max\na,9:00,17:00,3,2\n", "no less than the minimum"),
        ("name,start,end,max\na,9:00,17:00,2.5\n", "'max' must be a whole number"),
    ],
)
def test_faults_in_a_shift_are_named(text, cause):
    with pytest.raises(QueuecastError, match=cause):
        read_shifts(table(text))


@pytest.mark.parametrize("fixed", [0, -20])
def test_overtime_is_bought_only_as_far_as_the_day_needs_it(report, levels, fixed):
    calls = np.array([600] * 7 + [300])
    shifts = table(
        f"name,start,end,min,max,cost\nmain,9:00,12:30,{118 + fixed},{118 + fixed},0\n"
        "late,12:30,13:00,25,25,0\novertime,12:30,13:00,0,60,3\n"
    )
    plan = plan_staff(report(calls), "80/20", patience="2 min", over="day", shifts=shifts, seed=1)
    assert (counts(plan)["overtime"] == 0) == (fixed == 0)
    assert (
        0.78 < np.average(levels(calls, 300, plan.servers, 40, 120), weights=calls) < (0.83 if fixed else 1)
    )


def test_a_solver_that_runs_out_of_time_says_so_and_still_gives_a_mix(report, monkeypatch, capfd):
    monkeypatch.setitem(highs.THOROUGH, "time_limit", 0.0)
    shifts = table("name,start,end,cost\na,9:00,10:00,2\nb,9:30,10:30,2\nc,10:00,9:30,2\n")
    plan = plan_staff(report([40, 40, 40]), "80/20", shifts=shifts, seed=1)
    assert plan.to_dict()["solver"]["status"] == "time limit" and "time limit" in plan.warnings[-1]
    assert plan.cover_cost >= plan.cost and not plan.delivery.missed.any() and not capfd.readouterr().out


def test_threads_that_plan_at_once_leave_standard_output_alone(report, capfd):
    def cost(_):
        plan = plan_staff(report([30, 50]), "80/20", shifts=table("name,start,end\na,9:00,10:00\n"), seed=1)
        os.write(1, b"done ")
        return plan.cost

    with ThreadPoolExecutor(2) as threads:
        assert len(set(threads.map(cost, range(4)))) == 1
    assert capfd.readouterr().out == "done " * 4
