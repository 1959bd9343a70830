"""A capacity and a service time for each period, against theory and SimPy."""

import numpy as np
import pytest
import simpy
from scipy import stats

import queuecast as qc
from queuecast.engines.simulation.transient.forecast import simulate_schedule


def test_a_loss_system_settles_to_erlang_b_whatever_the_service_law():
    schedule = qc.Schedule.from_rates(50, [4, 4], "lognormal(mean=1, scv=2)", 5, capacity=5)
    path, weights = simulate_schedule(schedule, 100, 4000, seed=1), stats.poisson.pmf(np.arange(6), 4)
    assert path.waits.p_block[1] == pytest.approx(weights[5] / weights.sum(), abs=0.004)
    assert path.pmf.shape[1] == 6 and path.waits.p_wait.tolist() == [0, 0]
    assert path.waits.arrivals == pytest.approx([200, 200], rel=0.01)


def simpy_day(rates, means, rng):
    """By period: arrivals, the blocked, those who give up and the sum of waits; and the number at its end."""
    env, sums = simpy.Environment(), np.zeros((5, len(rates)))
    desk = simpy.Resource(env, 2)

    def customer(time, period):
        yield env.timeout(time)
        sums[0, period] += 1
        if desk.count + len(desk.queue) >= 5:
            sums[1, period] += 1
            return
        with desk.request() as turn:
            came = yield turn | env.timeout(rng.uniform(0, 4))
            sums[2:4, period] += turn not in came, env.now - time
            if turn in came:
                yield env.timeout(rng.gamma(2, means[period] / 2))

    for period, rate in enumerate(rates):
        for time in 4 * (period + rng.random(rng.poisson(4 * rate))):
            env.process(customer(time, period))
    for period in range(len(rates)):
        env.run(4 * (period + 1))
        sums[4, period] = desk.count + len(desk.queue)
    env.run()
    return sums


def test_agrees_with_simpy_with_patience_and_a_service_time_for_each_period():
    rates, means, rng = [1, 4, 1.5], [2, 0.7, 1.2], np.random.default_rng(1)
    days = np.array([simpy_day(rates, means, rng) for _ in range(1000)])
    services = [f"gamma(mean={mean}, scv=0.5)" for mean in means]
    schedule = qc.Schedule.from_rates(4, rates, services, 2, patience="uniform(low=0, high=4)", capacity=5)
    path = qc.forecast(schedule, 4, seed=1, replications=50_000)
    waits = path.waits
    admitted = waits.arrivals * (1 - waits.p_block)
    ours = [waits.arrivals, waits.arrivals - admitted, admitted * waits.p_abandon, admitted * waits.mean_wait]
    assert (np.abs(np.array([*ours, path.mean]) - days.mean(axis=0)) < 4 * stats.sem(days)).all()
    assert path.method == "simulate" and waits.p_block[1] > 0.25


def test_a_backlog_must_fit_in_the_room():
    with pytest.raises(qc.QueuecastError, match="4 initial customers do not fit in a capacity of 3"):
        qc.Schedule.from_rates(1, [1], "exponential(mean=1)", initial=4, capacity=3)
