import math

import numpy as np
import pytest
from scipy import stats

import queuecast as qc
from queuecast.distributions.convert import as_distribution
from queuecast.engines.exact.mg1 import solve_mg1
from queuecast.engines.exact.mph1 import solve_mph1
from queuecast.study.metrics import sae


@pytest.mark.parametrize("load", [0.01, 0.7, 0.99])
@pytest.mark.parametrize("text", ["exponential(1)", "erlang(1, 7)", "hyperexp(1, 30)"])
def test_the_transforms_agree_with_the_matrix_solution(text, load):
    law = as_distribution(text)
    ours, matrices = solve_mg1(load, law), solve_mph1(load, law.phase_type())
    assert sae(ours.pmf, matrices.pmf) < 1e-5
    for time in np.geomspace(1e-3, 10, 9) * matrices.mean_wait / load:
        assert ours.p_wait_over(time) == pytest.approx(matrices.p_wait_over(time), abs=1e-4 * load)


def test_constant_service_has_erlangs_waiting_time_law():
    result, rate = qc.solve(qc.Queue("exponential(rate=0.8)", "deterministic(1)")), 0.8
    for t in (0.3, 1.0, 2.5, 6.0):
        terms = [
            (rate * (k - t)) ** k / math.factorial(k) * math.exp(rate * (t - k)) for k in range(int(t) + 1)
        ]
        assert 1 - result.p_wait_over(t) == pytest.approx((1 - rate) * sum(terms), abs=2e-5)
    assert result.pmf[:2] == pytest.approx([0.2, 0.2 * math.expm1(rate)])
    assert result.time_quantile(0.1) == 1
    assert result.time_quantile(0.9) == pytest.approx(1 + result.wait_quantile(0.9), rel=1e-4)


@pytest.mark.parametrize(
    ("gap", "service", "wait"),
    [
        (10, "lognormal(mean=9, scv=100)", 4090.5),
        (1, "lognormal(mean=0.5, scv=20)", 5.25),
        (1 / 1.1 / 0.7, stats.lomax(2.1), 70 / 3),
    ],
)
def test_heavy_tails_get_pollaczek_and_khinchines_mean_and_keep_their_tail(gap, service, wait):
    result = qc.solve(qc.Queue(f"exponential({gap})", service))
    assert result.method == "exact" and not result.warnings
    assert result.mean_wait_interval == pytest.approx((wait, wait))
    assert result.pmf.sum() == pytest.approx(1, abs=1e-6)
    assert result.wait_quantile(0.5) < result.mean_wait


def test_a_sample_with_zeros_and_an_outlier_agrees_with_a_simulation():
    queue = qc.Queue("exponential(2)", qc.Empirical([0, 1, 2, 40], [30, 50, 19, 1]))
    exact, run = qc.solve(queue), qc.simulate(queue, 4_000_000, seed=1)
    assert exact.method == "exact" and sae(exact.pmf, run.pmf) < 3 * run.error
    assert exact.pmf @ np.arange(len(exact.pmf)) == pytest.approx(exact.mean, rel=1e-6)
    assert exact.wait_quantile(0.9) == pytest.approx(run.wait_quantile(0.9), rel=0.02)


def test_moments_of_service_settle_the_mean_wait_whatever_the_shape():
    for moments in ([0.5, 1], [0.5, 1, 4], [0.5, 100, 1e6]):
        result = qc.solve(qc.Queue("exponential(1)", qc.Moments(moments)))
        assert result.mean_wait_interval == pytest.approx((moments[1], moments[1])) and result.error > 0
