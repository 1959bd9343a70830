import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import queuecast as qc
from queuecast import workers
from queuecast.engines.exact.birth_death import solve_erlang_a, solve_mmc
from queuecast.engines.exact.transient import forecast_exactly
from queuecast.engines.simulation.transient import forecast as transient
from queuecast.engines.simulation.transient.forecast import (
    count_states,
    replay_waits,
    simulate_schedule,
    simulate_waits,
)
from queuecast.study.transient.labels import lumped
from queuecast.study.transient.simpy_model import simpy_numbers

PHASE_TYPE = {
    "restarts": qc.Schedule(
        [(6, "exponential(mean=2)"), (2.5, None), (9, "erlang(mean=0.9, k=2)")],
        "hyperexp(mean=1, scv=3)",
        initial=4,
    ),
    "shifts and patience": qc.Schedule.from_rates(
        3.5,
        [1, 0, 5, 2, 0.01, 3],
        "erlang(mean=1, k=2)",
        servers=[2, 0, 4, 1, 3, 3],
        initial=[0.2, 0.3, 0.5],
        patience="exponential(mean=3)",
        gaps="hyperexp(mean=5, scv=3)",
    ),
}


@pytest.mark.parametrize("name", PHASE_TYPE)
def test_agrees_with_the_forward_equations_as_closely_as_it_says(name):
    truth = forecast_exactly(PHASE_TYPE[name], 2)
    path = simulate_schedule(PHASE_TYPE[name], 2, 40_000, seed=1)
    error = np.abs(lumped(path.pmf, 100) - lumped(truth.pmf, 100)).sum(axis=1).mean()
    assert 0.6 * path.error < error < 1.5 * path.error < 0.025


def test_agrees_with_simpy_on_laws_that_are_not_phase_type():
    periods = [(4, "weibull(mean=0.3, scv=0.2)"), (6, "gamma(mean=0.9, scv=3)")]
    schedule = qc.Schedule(periods, "lognormal(mean=1, scv=2)", servers=2, initial=[0.5, 0, 0, 0.5])
    numbers = simpy_numbers(schedule, np.arange(1.0, 11), 1500, np.random.default_rng(2))
    path = simulate_schedule(schedule, 1, 50_000, seed=2)
    assert (np.abs(numbers.mean(axis=0) - path.mean) < 4 * stats.sem(numbers)).all()
    assert (np.abs((numbers > 2).mean(axis=0) - path.p_queue) < 4 * 0.5 / np.sqrt(1500)).all()


def test_ample_servers_give_the_poisson_law_of_the_infinite_server_queue():
    schedule = qc.Schedule.from_rates([3], [2], "uniform(low=0, high=2)", servers=30)
    path = simulate_schedule(schedule, 1, 50_000, seed=3)
    truth = stats.poisson.pmf(np.arange(30), np.array([[1.5], [2], [2]]))
    assert np.abs(lumped(path.pmf, 30) - truth).sum(axis=1).max() < 3 * path.error


@pytest.mark.parametrize("patience", [None, 2.0])
def test_waits_settle_to_erlang_c_and_erlang_a(patience):
    rate = 2.4 if patience else 1.4
    truth = solve_erlang_a(rate, 2, 4, patience) if patience else solve_mmc(rate, 2, 4)
    law = patience and f"exponential(mean={patience})"
    schedule = qc.Schedule.from_rates(100, [rate] * 21, "exponential(mean=2)", 4, patience=law)
    waits = simulate_schedule(schedule, 2100, 300, seed=4).waits
    pairs = [
        (waits.mean_wait, truth.mean_wait),
        (waits.p_wait, truth.p_wait),
        (waits.p_abandon, truth.p_abandon),
        (waits.p_wait_over(0.7), truth.p_wait_over(0.7)),
    ]
    for by_period, expected in pairs:
        assert abs(by_period[1:].mean() - expected) <= 4 * stats.sem(by_period[1:]) <= 0.08 * expected
    assert waits.service_level(1e9) == pytest.approx(1 - waits.p_abandon)


@pytest.mark.parametrize("gaps", ["deterministic(mean=1)", "exponential(mean=7)", "gamma(mean=1, scv=4)"])
def test_rates_deliver_their_counts_and_a_quiet_period_swallows_nothing(gaps):
    counts = np.array([0.3, 0, 0.001, 20, 1.5])
    schedule = qc.Schedule.from_rates(30, counts / 30, "exponential(mean=1)", gaps=gaps)
    arrivals = simulate_schedule(schedule, 30, 40_000, seed=5).waits.arrivals
    assert (np.abs(arrivals - counts) <= 4 * np.sqrt((4 * counts + 4) / 40_000)).all()


def test_a_restart_drops_the_gap_under_way():
    schedule = qc.Schedule([(2.5, "deterministic(mean=1)")] * 2, "deterministic(mean=0.1)")
    assert simulate_schedule(schedule, 1, 1).waits.arrivals.tolist() == [2, 2]


def test_a_server_going_off_duty_finishes_the_customer_in_hand():
    schedule = qc.Schedule([(1, None), (9, None)], "deterministic(mean=3)", servers=[2, 1], initial=4)
    assert simulate_schedule(schedule, 1, 1).mean.tolist() == [4, 4, 2, 2, 2, 1, 1, 1, 0, 0]


def test_customers_wait_through_a_closed_period_and_past_the_horizon():
    schedule = qc.Schedule([(2, "deterministic(mean=1)"), (3, None)], "deterministic(mean=4)", servers=[0, 1])
    waits = simulate_schedule(schedule, 1, 1).waits
    assert waits.mean_wait[0] == (1 + 4) / 2 and np.isnan(waits.mean_wait[1])
    assert [waits.service_level(t)[0] for t in (0.9, 1, 3.5, 4)] == [0, 0.5, 0.5, 1]


def test_counts_at_uneven_times_equal_those_on_the_whole_grid():
    schedule, ticks = PHASE_TYPE["restarts"], np.array([1, 4, 5, 20, 35])
    whole = count_states(schedule, 0.5, np.arange(1, 36), 500, seed=6)
    assert (lumped(count_states(schedule, 0.5, ticks, 500, seed=6), 50) == lumped(whole, 50)[ticks - 1]).all()


def test_a_queue_too_long_to_tabulate_is_refused():
    schedule = qc.Schedule([(100, "exponential(mean=0.01)")], "exponential(mean=1)")
    with pytest.raises(qc.QueuecastError, match="grows past 2,000 customers"):
        simulate_schedule(schedule, 0.01, 1)


@settings(max_examples=25, deadline=None)
@given(
    st.lists(st.tuples(st.floats(0.1, 5), st.floats(0, 4), st.integers(1, 3)), min_size=1, max_size=5),
    st.sampled_from([2.0**-20, 64.0]),
)
def test_the_time_unit_changes_nothing_and_more_servers_never_hurt(periods, unit):
    durations, rates, servers = map(np.array, zip(*periods, strict=True))

    def run(scale, extra):
        service = f"deterministic(mean={scale!r})"
        schedule = qc.Schedule.from_rates(durations * scale, rates / scale, service, servers + extra, 2)
        return simulate_schedule(schedule, scale, 50, seed=7)

    path = run(1.0, 0)
    assert path.pmf.sum(axis=1) == pytest.approx(1)
    assert run(unit, 0).mean == pytest.approx(path.mean)
    assert (run(1.0, 1).mean <= path.mean + 1e-9).all()


def test_a_cycle_is_answered_as_the_last_of_many_days():
    rates, servers, service = [0.5, 0.2, 3.0], [2, 1, 2], "erlang(mean=1, k=2)"
    days = qc.Schedule.from_rates(3, rates * 12, service, servers * 12)
    cycle = qc.Schedule.from_rates(3, rates, service, servers, cyclic=True)
    path, truth = simulate_schedule(cycle, 1, 40_000, seed=1), forecast_exactly(days, 1)
    error = np.abs(lumped(path.pmf, 60) - lumped(truth.pmf[-9:], 60)).sum(axis=1).mean()
    assert error < 0.03 and truth.mean[-9] > 5 * truth.mean[0]
    late_day = simulate_waits(days, 10_000, seed=2).mean_wait[-6:-3]
    assert path.waits.mean_wait == pytest.approx(late_day, rel=0.06)


def test_a_cycle_with_more_work_than_servers_is_refused():
    with pytest.raises(qc.QueuecastError, match="1.25 times the work .* grows for ever"):
        simulate_schedule(qc.Schedule.from_rates(1, [1, 4], "exponential(mean=1)", 2, cyclic=True))


@pytest.mark.parametrize("patience", [None, 10])
def test_whole_minutes_stay_whole(patience):
    """Lindley's recursion in whole numbers is the truth, also between two minutes and far out."""
    gaps, services = [10, 15, 15, 20], [1, 7, 10, 37]
    rng, wait, waits = np.random.default_rng(1), 0, []
    for gap, service in zip(rng.choice(gaps, 300_000), rng.choice(services, 300_000), strict=True):
        stays = patience is None or wait <= patience
        waits.append((wait if stays else patience, stays))
        wait = max(wait + stays * service - gap, 0)
    times, served = np.array(waits).T
    law = patience and f"deterministic(mean={patience})"
    schedule = qc.Schedule([(1_500_000, qc.Empirical(gaps))], qc.Empirical(services), patience=law)
    result = simulate_waits(schedule, 20, seed=1)
    for t in (0, 2, 9.99, 10):
        assert result.p_wait_over(t)[0] == pytest.approx((times > t).mean(), abs=0.012)
        assert result.service_level(t)[0] == pytest.approx((served * (times <= t)).mean(), abs=0.012)
    assert result.p_wait_over(100)[0] == result.p_wait_over(100.9)[0]
    assert patience or result.p_wait_over(100)[0] > result.p_wait_over(101)[0]


def test_one_who_arrives_as_the_server_frees_does_not_wait_however_late_in_the_run():
    schedule = qc.Schedule([(300_000, "deterministic(mean=0.3)")], "deterministic(mean=0.3)", capacity=1)
    waits = simulate_waits(schedule, 1)
    assert waits.p_wait[0] == 0 and waits.p_block[0] == 0


def test_the_number_of_cores_changes_nothing(monkeypatch):
    monkeypatch.setattr(transient, "_PIECE", 5_000)
    answers = []
    for cores in (1, 3):
        monkeypatch.setattr(workers, "cores", lambda cores=cores: cores)
        path = simulate_schedule(PHASE_TYPE["shifts and patience"], 2, 3_000, seed=1)
        answers.append(json.dumps(path.to_dict()))
    assert answers[0] == answers[1]


def test_replay_follows_the_rule_for_shifts_that_end_and_begin():
    rng = np.random.default_rng(3)
    arrivals, services = np.sort(rng.uniform(0, 40, 400)), rng.exponential(1, 400)
    edges, servers = np.arange(0, 40.1, 0.5), np.r_[rng.integers(0, 25, 79), 9]
    ends, expected, start = np.zeros(0), [], 0.0
    for now, service in zip(arrivals, services, strict=True):
        instants = np.sort(np.r_[now, start, ends, edges])
        start = next(
            t
            for t in instants[instants >= max(now, start)]
            if (ends > t).sum() < servers[min(int(2 * t), 79)]
        )
        ends = np.r_[ends, start + service]
        expected.append(start - now)
    assert replay_waits(arrivals, services, edges, servers) == pytest.approx(expected, abs=1e-9)
