import numpy as np
import pytest

import queuecast as qc
from queuecast.engines.exact.birth_death import solve_mmc
from queuecast.staffing.plans import need
from queuecast.staffing.schedule_staffing import staff_schedule

M = "exponential(mean=1)"


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(need, "_SEARCH_WORK", 150_000)


def test_long_periods_get_the_erlang_c_staff():
    rates = [2, 8.6, 0, 0, 4.4]
    plan = staff_schedule(qc.Schedule.from_rates(200, rates, M), "80% under 0.2", seed=1)
    erlang = [
        next(c for c in range(int(rate) + 1, 30) if solve_mmc(rate, 1, c).p_wait_over(0.2) <= 0.2)
        for rate in (2, 8.6, 4.4)
    ]
    assert plan.servers.tolist() == [erlang[0], erlang[1], 1, 0, erlang[2]]
    assert plan.server_time == 200 * plan.servers.sum()


def test_the_plan_allows_for_work_carried_over_and_has_no_server_to_spare():
    day = qc.Schedule.from_rates(1, [2, 20, 2, 2], "lognormal(mean=1, scv=0.3)")
    plan = staff_schedule(day, "80% under 0.1", seed=2)

    def worst(servers):
        path = qc.forecast(day.with_servers(servers), 1, "simulate", seed=9, replications=10_000)
        return path.waits.p_wait_over(0.1).max()

    assert plan.servers[2] > 2 * plan.servers[0]  # the same rate, but after the rush
    assert worst(plan.servers) < 0.21
    assert all(worst(plan.servers - one) > 0.19 for one in np.eye(4, dtype=int))


def test_with_abandonment_the_staff_may_be_below_the_load():
    day = qc.Schedule.from_rates(50, [30, 30], M, patience=M)
    plan = staff_schedule(day, "abandonment under 35%", seed=3)
    assert plan.servers.tolist() == [20, 20] and (plan.waits.p_abandon <= 0.35).all()


@pytest.mark.parametrize("rates, cause", [([0, 0], "nothing to staff"), ([2e4], "more than 10,000 servers")])
def test_refusals(rates, cause):
    with pytest.raises(qc.QueuecastError, match=cause):
        staff_schedule(qc.Schedule.from_rates(1, rates, M), "80% under 1")


def test_a_cyclic_plan_staffs_the_night_for_the_evening_rush():
    rates, service = [0.5, 0.5, 1, 1, 2, 8], "lognormal(mean=2, scv=0.5)"
    plan = staff_schedule(qc.Schedule.from_rates(2, rates, service, cyclic=True), "80% under 0.5", seed=1)
    alone = staff_schedule(qc.Schedule.from_rates(2, rates, service), "80% under 0.5", seed=1)

    def fourth_day(servers):
        days = qc.Schedule.from_rates(2, rates * 5, service, np.tile(servers, 5))
        return qc.forecast(days, 60, "simulate", seed=9, replications=3_000).waits.service_level(0.5)[18:24]

    assert fourth_day(plan.servers).min() > 0.77 and fourth_day(alone.servers)[0] < 0.3


def test_a_caller_who_hangs_up_was_not_answered():
    day = qc.Schedule.from_rates(3_600, [1 / 9] * 2, "exponential(mean=180)", patience="exponential(mean=20)")
    answered, waiting = (staff_schedule(day, text, seed=1) for text in ("80/20", "80% wait under 20s"))
    assert (answered.waits.service_level(20) >= 0.8).all() and (waiting.waits.service_level(20) < 0.7).all()


def test_a_limit_on_utilisation_caps_the_occupancy_of_each_period():
    plan = staff_schedule(
        qc.Schedule.from_rates(20, [3, 10], M), "80% under 1, utilisation under 50%", seed=1
    )
    assert plan.servers.tolist() == [6, 20]


def test_a_limit_on_blocking_is_met_or_refused_at_once():
    day = qc.Schedule.from_rates(100, [4], M, capacity=10)
    assert 0.01 < staff_schedule(day, "blocking under 3%", seed=1).waits.p_block[0] <= 0.03
    with pytest.raises(qc.QueuecastError, match="turns away 0.5% however many servers"):
        staff_schedule(day, "blocking under 0.1%", seed=1)
