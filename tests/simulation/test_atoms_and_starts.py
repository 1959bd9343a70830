"""Waits that many customers share, and starts that a queue never forgets."""

import heapq

import numpy as np
import pytest

import queuecast as qc


def test_the_second_of_a_pair_waits_exactly_one_service():
    result = qc.solve(qc.Queue("exponential(mean=3600)", "deterministic(mean=60)", batch_size=2), seed=1)
    # A pair finds the server idle with the chance 1 − ρ, and its first waits under 60 about half of the rest.
    load = 120 / 3600
    assert result.service_level(60) == pytest.approx(1 - load + load / 4, abs=1e-3)
    assert result.service_level(60) - result.service_level(59.999) == pytest.approx((1 - load) / 2, abs=1e-3)
    assert (result.wait_quantile(0.8), result.time_quantile(0.8)) == (60, 120)
    assert result.p_time_over(120) == pytest.approx(result.p_wait_over(60), abs=1e-6)


@pytest.mark.parametrize(
    ("gaps", "services", "servers", "thresholds"),
    [
        ([0, 0, 0, 19.87654321], [2 / 3, 1.7, np.pi], 2, [2 / 3, np.pi, 2 / 3 + 1.7]),  # no common tick
        ([1000], [7, 7, 7, 7, 2801], 1, [808, 1801, 3602]),  # more ticks than have a bin each
    ],
)
def test_atoms_of_waits_and_stays_agree_with_a_plain_recursion(gaps, services, servers, thresholds):
    rng, free, waits = np.random.default_rng(1), [0.0] * servers, []
    lengths = rng.choice(services, 200_000)
    for now, length in zip(rng.choice(gaps, len(lengths)).cumsum(), lengths, strict=True):
        waits.append(max(free[0] - now, 0))
        heapq.heapreplace(free, now + waits[-1] + length)
    result = qc.simulate(qc.Queue(qc.Empirical(gaps), qc.Empirical(services), servers), 10**6, seed=1)
    for time in np.r_[thresholds, np.array(thresholds) - 1e-4]:
        assert result.p_wait_over(time) == pytest.approx(np.mean(np.array(waits) > time + 1e-6), abs=0.007)
        assert result.p_time_over(time) == pytest.approx(np.mean(waits + lengths > time + 1e-6), abs=0.007)


@pytest.mark.parametrize("method", ["exact", "neural", "simulate"])
def test_nobody_waits_past_a_constant_patience(method):
    queue = qc.Queue("exponential(mean=0.1)", "exponential(mean=1)", 9, "deterministic(mean=0.3)")
    result = qc.solve(queue, method, seed=1)
    assert result.p_wait_over(0.3) < 1e-12 and result.wait_quantile(0.95) == 0.3
    assert result.p_wait_over(0.2999) == pytest.approx(0.19, abs=0.025)


def test_servers_in_step_get_a_warning_and_intervals_that_overlap():
    queue = qc.Queue("exponential(mean=0.004)", "deterministic(mean=5)", 1000, qc.Empirical([1, 10]))
    results = [qc.simulate(queue, 10**6, seed) for seed in (1, 2, 3)]
    # A fifth must give up, and only those of patience 1 can: the line stands at a wait of just about 1.
    assert all(low < 0.99 < high for low, high in (result.mean_wait_interval for result in results))
    assert all("does not forget how it started" in result.warnings[0] for result in results)


@pytest.mark.parametrize("gaps", ["exponential(mean=1)", qc.Empirical([0, 1, 2])])
def test_a_few_busy_servers_with_constant_service_get_no_such_warning(gaps):
    queue = qc.Queue(gaps, "deterministic(mean=6)", 3, "exponential(mean=9)")
    assert qc.simulate(queue, 10**6, seed=1).warnings == []


def test_a_forecast_counts_those_who_wait_exactly_until_the_doors_open():
    periods = [(10, "deterministic(mean=2)"), (30, None)]
    waits = qc.forecast(
        qc.Schedule(periods, "lognormal(mean=7, scv=1)", [0, 5]), seed=1, replications=50
    ).waits
    shares = [waits.service_level(time)[0] for time in (0, 3.999, 4, 7.999, 8)]
    assert shares == pytest.approx([0.2, 0.4, 0.6, 0.8, 1], abs=1e-5)


def test_a_forecast_tells_apart_waits_that_share_a_bin():
    periods = [(3, "deterministic(mean=1)"), (3, None)]  # who wait 0, 1000 and 2000, unless they give up
    schedule = qc.Schedule(periods, "deterministic(mean=1001)", patience=qc.Empirical([1999, 1999.5]))
    waits = qc.forecast(schedule, seed=1, replications=4000).waits
    assert [waits.service_level(time)[0] for time in (999.9, 1000)] == pytest.approx([1 / 3, 2 / 3], abs=1e-5)
    assert [waits.p_wait_over(time)[0] for time in (1998.9, 1999, 1999.5)] == pytest.approx(
        [1 / 3, 1 / 6, 0], abs=0.01
    )
