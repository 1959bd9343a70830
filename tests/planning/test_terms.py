import numpy as np
import pytest

from queuecast import QueuecastError, Schedule
from queuecast.engines.exact.birth_death import solve_mmc
from queuecast.jobs.planner import plan_staff
from queuecast.staffing.schedule_load import busy_servers

CALLS, AHT = np.array([30, 90, 140, 40, 25, 60]), np.array([200, 320, 420, 240, 180, 500])


def test_the_plan_and_erlang_c_deliver_what_is_said_of_them(report, levels):
    plan = plan_staff(report(CALLS, AHT), "80/20", seed=1).to_dict()
    ours, erlang = (levels(CALLS, AHT, part["servers"]) for part in (plan, plan["erlang_c"]))
    assert ours.min() > 0.77 and ours == pytest.approx(plan["share_within"], abs=0.04)
    assert erlang[3] < 0.6 and erlang == pytest.approx(plan["erlang_c"]["share_within"], abs=0.05)
    for calls, aht, servers in zip(CALLS, AHT, plan["erlang_c"]["servers"], strict=True):
        late = [solve_mmc(calls / 1800, aht, count).p_wait_over(20) for count in (servers, servers - 1)]
        assert late[0] <= 0.2 < late[1]


def test_a_mean_wait_is_met_in_its_unit_and_not_by_far(report, play):
    plan, rng = plan_staff(report(CALLS, AHT), "ASA 15", seed=1), np.random.default_rng(1)
    periods, waits, _ = np.hstack([play(CALLS, AHT, plan.servers, rng) for _ in range(300)])
    means = np.bincount(periods.astype(int), waits) / np.bincount(periods.astype(int))
    assert 12 < means.max() < 17 and means == pytest.approx(
        60 * np.array(plan.to_dict()["mean_wait"]), abs=3.5
    )


def test_shrinkage_and_the_cap_on_occupancy(report):
    plan = plan_staff(report([420] * 3), "80/20", shrinkage="30%", max_occupancy=0.8, seed=1)
    assert plan.servers.tolist() == [88] * 3 and plan.scheduled.tolist() == [126] * 3
    assert plan.occupancy[-1] == pytest.approx(70 / 88, abs=1e-3)


def test_the_cap_counts_work_that_an_earlier_period_left(report):
    plan = plan_staff(report([100, 10], aht=1800), "50% under 1 h", max_occupancy="80%", seed=1)
    left = 100 * (1 - np.exp(-1)) ** 2 + 10 * np.exp(-1)  # the mean of m(t) over the second period
    assert plan.servers[1] == np.ceil(left / 0.8)


def test_a_cycle_keeps_as_many_busy_as_its_work_needs():
    day = Schedule.from_rates(1, [9, 0, 0], "exponential(mean=2)", cyclic=True)
    start = 18 * (1 - np.exp(-0.5)) / (1 - np.exp(-1.5))  # m(1), by periodicity
    assert busy_servers(day)[1] == pytest.approx(start * 2 * (1 - np.exp(-0.5)), rel=2e-3)
    assert busy_servers(day).mean() == pytest.approx(6)


def test_a_target_for_the_day_takes_fewer_hours_and_is_just_met(report, levels):
    by_period, by_day = (
        plan_staff(report(CALLS, AHT), "80/20", over=over, seed=2) for over in ("period", "day")
    )
    achieved = levels(CALLS, AHT, by_day.servers)
    assert by_day.servers.sum() < by_period.servers.sum()
    assert 0.78 < np.average(achieved, weights=CALLS) < 0.835 and achieved.min() > 0.65


def test_each_definition_of_the_service_level(report, play):
    plan = plan_staff(report(CALLS, AHT), "70/20", patience="exponential(mean=0.7)", seed=1)
    rng = np.random.default_rng(1)
    _, waits, answered = np.hstack([play(CALLS, AHT, plan.servers, rng, 42) for _ in range(300)])
    good, short = (answered * (waits <= 20)).sum(), ((1 - answered) * (waits <= 20)).sum()
    assert plan.to_dict()["overall"]["service_levels"] == pytest.approx(
        {
            "of_offered": good / len(waits),
            "of_answered": good / answered.sum(),
            "without_short_abandons": good / (len(waits) - short),
            "with_short_abandons": (good + short) / len(waits),
        },
        abs=0.012,
    )


@pytest.mark.parametrize("patience, idle", [(60, 0), (240, 0.25)])
def test_patience_is_recovered_from_a_report_even_if_its_staff_were_not_all_at_work(
    report, play, patience, idle
):
    calls, rng = np.tile([80, 140, 200, 160, 120, 100], 8), np.random.default_rng(patience)
    staff = np.rint(calls / 6 * rng.uniform(1, 1.2, len(calls)))
    periods, waits, answered = play(calls, 300, staff, rng, patience)
    offered = np.bincount(periods)
    achieved = {
        "Abandoned": np.bincount(periods, ~answered),
        "SL %": 100 * np.bincount(periods, answered & (waits <= 20)) / offered,
        "Avg Agents": staff / (1 - idle),
    }
    plan = plan_staff(report(offered, **achieved), "80/20", seed=1).to_dict()
    assert 60 * plan["mean_patience"] == pytest.approx(patience, rel=0.3)
    assert plan["reported"]["model"]["share_at_work"] == pytest.approx(1 - idle, abs=0.05)
    assert any("--shrinkage" in warning for warning in plan["warnings"]) == bool(idle)


def test_without_its_staff_a_report_gives_no_patience_and_says_so(report):
    plan = plan_staff(report([90, 90], Abandoned=[20, 25]), "80/20", seed=1)
    assert plan.workload.schedule.patience is None and "25.0% of callers hang up" in plan.warnings[0]


@pytest.mark.parametrize(
    "flags, cause",
    [
        ({"shrinkage": "100%"}, "shrinkage must be from 0% to 90%"),
        ({"shrinkage": "-5"}, "such as 30%"),
        ({"max_occupancy": 0}, "occupancy must be from"),
        ({"over": "week"}, "'period' or 'day'"),
        ({"confidence": "90%"}, "needs --history"),
        ({"history": True}, "needs a date"),
    ],
)
def test_bad_terms_are_named(report, flags, cause):
    with pytest.raises(QueuecastError, match=cause):
        plan_staff(report(CALLS), "80/20", **flags)
