import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queuecast.engines.neural.transient import chain


def random_controls(rng, steps, servers, load):
    controls = rng.normal(0, 0.2, (1, steps, chain.CONTROLS)).astype(np.float32)
    controls[..., [chain.TAIL_DOWN, chain.TAIL_UP, chain.PULL, chain.PACE]] = 0.4, 0.5, 0.5, 1
    controls[..., [chain.ARRIVALS, chain.LENGTH, chain.SERVERS]] = load * servers, 0.9, servers
    return controls


@pytest.mark.parametrize("servers", [1, 4])
def test_the_gradient_matches_finite_differences(servers):
    rng = np.random.default_rng(servers)
    controls, start = random_controls(rng, 8, servers, 0.8), np.zeros((1, 64), np.float32)
    start[0, :10] = 0.1
    weights = np.cos(np.arange(64) / 3 + np.arange(8)[:, None])[None].astype(np.float32)
    gradient = chain.propagate_back(chain.propagate(start, controls), controls, weights)
    bases = [slice(basis, chain.WEIGHTS, chain.BASES) for basis in range(chain.BASES)]
    for columns in [*bases, *range(chain.WEIGHTS, chain.ARRIVALS)]:
        nudge = np.zeros_like(controls)
        nudge[..., columns] = 0.002 * np.sign(gradient[..., columns])
        change = chain.propagate(start, controls + nudge) - chain.propagate(start, controls - nudge)
        assert (change[:, 1:] * weights).sum() / 2 == pytest.approx((gradient * nudge).sum(), rel=0.05)


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 12), st.floats(0, 5), st.integers(0, 47))
def test_any_controls_give_distributions(seed, servers, load, backlog):
    controls = random_controls(np.random.default_rng(seed), 10, servers, load)
    controls[..., : chain.WEIGHTS] *= 20
    course = chain.propagate(np.eye(1, 48, backlog, dtype=np.float32), controls)[0]
    between = chain.between_steps(course, controls[0], np.array([0.5, 3.0, 3.9995]))
    assert course.min() >= 0 and between.min() >= 0
    assert np.r_[course, between].sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert (between[1] == course[3]).all() and np.abs(between[2] - course[4]).sum() < 0.05
