import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import queuecast as qc
from queuecast.distributions.convert import as_distribution
from queuecast.distributions.named import Gamma, Lognormal, Weibull

SAME_LAWS = [
    ("exponential(mean=2)", stats.expon(scale=2)),
    ("erlang(mean=3, k=4)", stats.gamma(4, scale=0.75)),
    ("gamma(mean=1, scv=2)", stats.gamma(0.5, scale=2)),
    (f"lognormal(mean={np.exp(0.32)}, scv={np.expm1(0.64)})", stats.lognorm(0.8)),
    ("weibull(mean=2, scv=5)", stats.weibull_min(0.5)),
    ("uniform(low=1, high=4)", stats.uniform(1, 3)),
    (stats.triang(0.3, 1, 2), stats.triang(0.3, 1, 2)),
    (stats.expon(1, 2), stats.expon(1, 2)),
]
COXIAN = ([0.7, 0.3, 0], [[-40, 30, 5], [0, -2, 1], [0.05, 0, -0.1]])


@pytest.mark.parametrize(("given_as", "reference"), SAME_LAWS)
def test_laws_agree_with_scipy(given_as, reference):
    law, x = as_distribution(given_as), reference.ppf([0.05, 0.5, 0.99])
    assert law.moments(4) == pytest.approx([reference.moment(k) for k in range(1, 5)], rel=1e-4)
    assert law.sf(x) == pytest.approx(reference.sf(x))
    assert law.pdf(x) == pytest.approx(reference.pdf(x))
    assert law.tail_mean(x[1]) == pytest.approx(reference.expect(lb=x[1]), rel=1e-5)
    assert law.laplace(0.7) == pytest.approx(reference.expect(lambda t: np.exp(-0.7 * t)), rel=1e-5)
    assert stats.kstest(law.sample(np.random.default_rng(1), 5000), reference.cdf).pvalue > 0.001


@pytest.mark.filterwarnings("error")
def test_a_scipy_law_has_no_nan_far_in_its_tail():
    survival = as_distribution(stats.invgauss(1.5)).sf(np.geomspace(1e3, 1e12, 2000))
    assert survival == pytest.approx(0)


def test_scipy_families_become_the_named_laws_that_exact_methods_know():
    assert as_distribution(stats.expon(scale=3)).is_exponential
    assert len(as_distribution(stats.gamma(3, scale=0.1)).phase_type().alpha) == 3
    assert as_distribution(stats.poisson(4)).scv == pytest.approx(0.25)
    assert as_distribution(stats.rv_histogram(([1, 1], [0, 1, 2]))).mean == pytest.approx(1)


def test_a_stiff_phase_type_law_agrees_with_the_matrix_exponential():
    law, times = qc.PhaseType(*COXIAN), [0, 0.01, 1.7, 90]
    assert law.sf(times) == pytest.approx(
        [(law.alpha @ linalg.expm(law.S * t)).sum() for t in times], rel=1e-9
    )
    assert law.moments(2)[1] == pytest.approx(
        integrate.quad(lambda t: 2 * t * law.sf(t), 0, 600, points=[1, 20])[0]
    )
    assert stats.kstest(law.sample(np.random.default_rng(2), 5000), law.cdf).pvalue > 0.001


def test_a_hyperexponential_law_has_balanced_means():
    law = as_distribution("hyperexp(mean=2, scv=5)").phase_type()
    assert (law.mean, law.scv) == pytest.approx((2, 5))
    assert -law.alpha / law.S.diagonal() == pytest.approx([1, 1])


@given(st.sampled_from([Gamma, Lognormal, Weibull]), st.floats(-20, 20), st.floats(0.0025, 50))
def test_cells_keep_the_mean_and_nearly_the_second_moment(family, log_mean, scv):
    law = family(np.exp(log_mean), scv)
    values, probabilities = law.cells()
    assert probabilities.sum() == pytest.approx(1)
    assert values @ probabilities / law.mean == pytest.approx(1, rel=1e-12)
    assert (values / law.mean) ** 2 @ probabilities == pytest.approx(1 + scv, rel=2e-4)


def test_a_large_sample_keeps_its_zeros_and_its_outlier():
    sample = np.r_[np.zeros(500), np.random.default_rng(3).random(5000), 1e4]
    values, probabilities = qc.Empirical(sample).cells()
    assert values[[0, -1]] == pytest.approx([0, 1e4], abs=1e-6)
    assert probabilities[[0, -1]] == pytest.approx([500 / 5501, 1 / 5501])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: qc.PhaseType([1, 0], [[-1, 2], [0, -1]]), "row 0 of S sums to more than 0"),
        (lambda: qc.PhaseType([1, 0], [[-1, 1], [1, -1]]), "never absorbed"),
        (lambda: qc.PhaseType([1, 0], [[-1, -1], [0, -1]]), "negative rate"),
        (lambda: qc.PhaseType([0.5], [[-1]]), "sum to 1"),
        (lambda: qc.PhaseType([1], [[np.nan]]), "NaN"),
        (lambda: qc.PhaseType([1, 0], [[-1]]), "2 by 2"),
        (lambda: qc.Empirical([]), "empty"),
        (lambda: qc.Empirical([1, -2]), "negative"),
        (lambda: qc.Empirical([0, 0]), "mean must be positive"),
        (lambda: qc.Empirical(pd.to_timedelta([1, 2], unit="s")), "total_seconds"),
        (lambda: as_distribution(stats.norm(5)), "negative"),
        (lambda: as_distribution(stats.pareto(1.5)), "finite variance"),
        (lambda: as_distribution(3.0), "not a distribution"),
    ],
)
def test_an_impossible_law_is_refused_with_the_cause(build, cause):
    with pytest.raises(qc.QueuecastError, match=cause):
        build()
