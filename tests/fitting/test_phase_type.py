import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg

from queuecast import PhaseType, QueuecastError
from queuecast.distributions.convert import as_distribution
from queuecast.learning.phase_type import _Chain, _em_step, _on_grid, fit_phase_type


def test_one_step_equals_the_textbook_integrals():
    alpha, generator = np.array([0.3, 0.7]), np.array([[-2.0, 1.5], [0.5, -3.0]])
    exits, times = -generator.sum(axis=1), np.array([0.25, 0.75, 2.0])  # on the grid
    starts, leaves, joint = np.zeros(2), np.zeros(2), np.zeros((2, 2))
    for x in times:

        def path(u, x=x):
            return np.outer(alpha @ linalg.expm(generator * u), linalg.expm(generator * (x - u)) @ exits)

        whole = linalg.expm(generator * x)
        density = alpha @ whole @ exits
        starts += alpha * (whole @ exits) / density
        leaves += (alpha @ whole) * exits / density
        joint += integrate.quad_vec(path, 0, x)[0] / density
    chain, _ = _em_step(_Chain(alpha, generator, exits), _on_grid(times, np.full(3, 1 / 3)))
    assert chain.alpha == pytest.approx(starts / 3)
    assert chain.exits == pytest.approx(leaves / joint.diagonal())
    assert chain.generator[0, 1] == pytest.approx(1.5 * joint[0, 1] / joint[0, 0])
    assert chain.generator[1, 0] == pytest.approx(0.5 * joint[1, 0] / joint[1, 1])


@pytest.mark.parametrize(
    ("law", "phases"),
    [
        ("exponential(mean=3)", 1),
        ("erlang(mean=600, k=4)", 4),
        ("hyperexp(mean=0.01, scv=10)", 2),
        ("lognormal(mean=2, scv=3)", 10),
        (PhaseType([0.5, 0, 0.5], [[-1000, 1000, 0], [0, -1000, 0], [0, 0, -1]]), 6),
    ],
)
def test_the_fit_is_as_close_to_the_truth_as_the_sample_allows(law, phases):
    law = as_distribution(law)
    sample = law.sample(np.random.default_rng(1), 20_000)
    fit = fit_phase_type(sample, phases)
    points = np.quantile(sample, np.linspace(0.001, 0.999, 200))
    assert len(fit.alpha) == phases
    assert np.abs(fit.cdf(points) - law.cdf(points)).max() < 1.63 / np.sqrt(20_000)  # Kolmogorov's 1% point


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.just(0.0) | st.floats(1e-9, 1e9), min_size=1, max_size=8).filter(any), st.integers(1, 6))
def test_any_sample_keeps_its_mean(sample, phases):
    fit = fit_phase_type(sample, phases, iterations=10)
    assert fit.mean == pytest.approx(np.mean(sample))
    assert fit.scv >= 1 / phases - 1e-9


@pytest.mark.parametrize(
    ("sample", "phases", "message"),
    [
        ([], 2, "empty"),
        ([1, -1], 2, "negative"),
        ([1, np.nan], 2, "NaN"),
        ([0, 0], 2, "mean must be positive"),
        ([1], 101, "phases"),
    ],
)
def test_bad_input_is_named(sample, phases, message):
    with pytest.raises(QueuecastError, match=message):
        fit_phase_type(sample, phases)
