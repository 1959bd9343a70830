"""Models that can be refuted, and plans that a replay by an independent loop confirms."""

import heapq

import numpy as np
import pandas as pd
import pytest

from queuecast.engines.exact.birth_death import solve_mmc
from queuecast.jobs.analyze import analyze
from queuecast.study.call_centre.coverage import WARD
from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped, waits_under


def poisson(rng, rows, gap):
    return rng.exponential(gap, rows).cumsum()


def warns(analysis, words):
    return any(words in warning for warning in analysis.warnings)


def test_a_delay_is_told_from_queueing():
    rng = np.random.default_rng(1)
    log = play(poisson(rng, 6000, 100), rng.exponential(210, 6000), 3, delay=rng.uniform(30, 50, 6000))
    found = analyze(stamped(log), target="80% under 60s", add_servers=9)
    assert found.model.explains_log and found.model.servers == 3
    assert found.model.delay == pytest.approx(40, abs=1.5)
    low, high = found.predicted.mean_wait_interval
    assert low < 40 + solve_mmc(0.01, 210, 3).mean_wait < high
    assert found.what_if.replay.mean_wait == pytest.approx(40, abs=1.5)
    late = [solve_mmc(0.01, 210, found.staffing.servers - k).p_wait_over(20) for k in (0, 1)]
    assert late[0] < 0.2 < late[1]
    hopeless = analyze(stamped(log[:500]), target="80% under 35s")
    assert hopeless.staffing is None and "cannot be met" in hopeless.warnings[0]


def by_priority(arrival, service, urgent):
    free, line, starts, following = 0.0, [], np.zeros(len(arrival)), 0
    while following < len(arrival) or line:
        free = free if line else max(free, arrival[following])
        while following < len(arrival) and arrival[following] <= free:
            heapq.heappush(line, (not urgent[following], following))
            following += 1
        customer = heapq.heappop(line)[1]
        starts[customer], free = free, free + service[customer]
    return pd.DataFrame({"arrival": arrival, "start": starts, "end": starts + service})


def unexplained_logs():
    rng = np.random.default_rng(2)
    arrival, service = poisson(rng, 3000, 100), rng.exponential(85, 3000)
    start = arrival + rng.exponential(900, 3000)
    yield pd.DataFrame({"arrival": arrival, "start": start, "end": start + 20 * service})
    yield by_priority(arrival, service, rng.random(3000) < 0.75)
    line = rng.integers(4, size=3000)
    yield pd.concat([play(arrival[line == i], 3 * service[line == i], 1) for i in range(4)])


@pytest.mark.parametrize("log", list(unexplained_logs()), ids=["no queue", "priorities", "separate lines"])
def test_a_refuted_queue_gives_no_staffing_advice(log):
    found = analyze(stamped(log), target="80% under 30 min", add_servers=1, backtest=False)
    assert "plain queue" in " ".join(found.warnings) and found.model.kind == "pickup"
    assert found.what_if is found.staffing is None and "--roster" in found.next_step
    waits = (log.start.round() - log.arrival.round()).to_numpy()
    assert found.observed.mean_wait == pytest.approx(waits.mean())
    assert found.within[0].service_level == pytest.approx(np.mean(waits <= 1800))


def test_a_ward_is_staffed_through_midnight():
    rng = np.random.default_rng(3)

    def patients(days):
        arrival = daily_arrivals(rng, WARD, days, opens=0)
        return arrival, rng.gamma(3, 3000, len(arrival))

    own = patients(28)
    plan = analyze(stamped(play(*own, 12)), target="80% under 30 min").staffing
    replayed = waits_under(*own, plan.by_slot)
    assert plan.replay.share_within == pytest.approx(np.mean(replayed <= 1800), abs=0.005)
    assert plan.replay.share_within >= 0.8 and len(plan.replay.by_slot) == 24
    arrival, service = patients(400)
    in_time = pd.Series(waits_under(arrival, service, plan.by_slot) <= 1800).groupby(arrival // 3600 % 24)
    assert in_time.mean().min() >= 0.7 and in_time.mean().mean() < 0.93


def test_weekdays_that_differ_get_their_own_plans():
    rng = np.random.default_rng(4)
    rates = [120, 60, 60, 60, 60, 20] * 3
    days = [day for day in range(21) if day % 7 < 6]
    arrival = np.concatenate(
        [86400 * d + daily_arrivals(rng, [r] * 4, 1) for d, r in zip(days, rates, strict=True)]
    )
    found = analyze(stamped(play(arrival, rng.exponential(180, len(arrival)), 8)), target="80/20")
    plans = found.staffing.by_weekday
    assert list(plans) == ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat"] and plans["Tue"] == plans["Fri"]
    for day, rate in (("Mon", 120), ("Tue", 60), ("Sat", 20)):
        fewest = next(
            c for c in range(rate // 20 + 1, 20) if solve_mmc(rate / 3600, 180, c).p_wait_over(20) < 0.2
        )
        assert abs(plans[day][2] - fewest) <= 1
    assert found.staffing.by_slot == np.max(list(plans.values()), axis=0).tolist()


def test_a_plan_that_fails_its_replay_is_repaired():
    rng = np.random.default_rng(5)
    arrival = daily_arrivals(rng, [30, 60, 60, 30], days=8)
    slow = np.where(arrival // 3600 % 24 == 10, 2.0, 1.0)  # which the model's one law does not know
    service = slow * rng.gamma(4, 45, len(arrival))
    plan = analyze(stamped(play(arrival, service, 14)), target="80% under 20s").staffing
    in_time = waits_under(arrival, service, [0] * 8 + plan.by_slot[:4] + plan.by_slot[3:4] * 12) <= 20
    assert plan.replay.repaired and in_time[slow == 2].mean() > 0.77 and plan.by_slot[2] > plan.by_slot[1]


def test_a_what_if_is_replayed():
    rng = np.random.default_rng(6)
    arrival, service = poisson(rng, 2000, 1), rng.exponential(1.5, 2000)
    replay = analyze(play(arrival, service, 2), demand=1.5, speed=1.2, add_servers=1).what_if.replay
    again = play(arrival / 1.5, service / 1.2, 3)
    assert replay.mean_wait == pytest.approx((again.start - again.arrival).mean())


def test_agents_show_servers_whom_no_queue_does():
    rng, shifts = np.random.default_rng(7), []
    for opens, agents in ((8, 3), (12, 7)):
        arrival = daily_arrivals(rng, [20] * 4, 5, opens)
        log = play(arrival, rng.gamma(4, 25, len(arrival)), agents)
        free, who = [(0.0, agent) for agent in range(agents)], []
        for end in log.end:
            who.append(f"{opens}-{heapq.heapreplace(free, (end, free[0][1]))[1]}")
        shifts.append(stamped(log).assign(**{"Agent Name": who}))
    found = analyze(pd.concat(shifts))
    assert found.model.servers_from == "agents" and found.model.explains_log
    np.testing.assert_allclose(
        np.array(found.profile["predicted_servers"])[[1, 2, 5, 6]], [3, 3, 7, 7], atol=0.2
    )
    assert analyze(pd.concat(shifts).drop(columns="Agent Name")).model.servers < 7


def test_a_roster_is_found_in_a_thin_log():
    rng, roster = np.random.default_rng(8), [2] * 8 + [4] * 8 + [3] * 8
    arrival = daily_arrivals(rng, [1] * 8 + [2.6] * 8 + [1.6] * 8, 80, opens=0)
    service = rng.gamma(2, 1800, len(arrival))
    start = arrival + waits_under(arrival, service, roster)
    found = analyze(stamped(pd.DataFrame({"arrival": arrival, "start": start, "end": start + service})))
    assert found.model.explains_log and found.model.servers_from == "daily"
    np.testing.assert_allclose(found.profile["predicted_servers"], roster)
    assert not warns(found, "autocorrelated")


def test_a_service_time_is_not_a_stay():
    rng = np.random.default_rng(9)
    log = play(poisson(rng, 400, 1), rng.exponential(0.6, 400), 1)
    given = pd.DataFrame({"arrival": log.arrival, "service time": log.end - log.start})
    alone, found = analyze(given), analyze(given, servers=1)
    assert alone.observed.mean_wait is alone.observed.mean_time_in_system is None
    assert found.observed.mean_service == pytest.approx(given["service time"].mean())
    assert found.observed.mean_wait == pytest.approx((log.start - log.arrival).mean())
    assert "mean_wait" in found.observed.worked_out and "mean_service" not in found.observed.worked_out
    assert found.model.explains_log is None and "Worked out" in repr(found) and "Observed" not in repr(found)


def test_arrivals_alone_with_a_law():
    arrivals = stamped(pd.DataFrame({"timestamp": poisson(np.random.default_rng(10), 5000, 60)}))
    found = analyze(arrivals, service="exponential(mean=2)", unit="min", servers=3, target="80/20")
    low, high = found.predicted.mean_wait_interval
    assert low < solve_mmc(1 / 60, 120, 3).mean_wait < high and found.staffing.servers == 4
    assert found.observed.mean_wait is found.observed.mean_service is None
    assert analyze(arrivals, service="exponential(mean=120)", target="80/20").staffing.servers == 4
