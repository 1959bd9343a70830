import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queuecast.distributions.named import Gamma, erlang
from queuecast.engines.neural.features import feature_scv, shape_features
from queuecast.engines.neural.hazards import count_edges, first_states, full_pmf, match_utilisation

EDGES = count_edges(10)


@given(st.floats(0.001, 0.9999))
def test_a_constant_hazard_is_the_geometric_law_with_its_whole_tail(load):
    hazards = np.full(len(EDGES) - 1, -np.log(load))
    pmf = full_pmf(hazards, EDGES)
    assert np.allclose(pmf, (1 - load) * load ** np.arange(len(pmf)))
    assert pmf.sum() > 1 - 1e-7


@given(st.integers(0, 10**6))
def test_the_first_states_are_those_of_the_full_law_and_the_last_holds_the_rest(seed):
    hazards = np.exp(np.random.default_rng(seed).uniform(-7, -3, (1, len(EDGES) - 1))).astype(np.float32)
    head, pmf = first_states(hazards, EDGES, np.empty((1, 500), np.float32))[0], full_pmf(hazards[0], EDGES)
    assert head == pytest.approx(np.r_[pmf[:499], pmf[499:].sum()], rel=1e-4, abs=2e-7)


def test_matching_makes_the_mean_number_of_busy_servers_right():
    hazards = np.full((2, len(EDGES) - 1), 0.5)
    load, servers = np.array([0.6, 0.4]), np.array([1, 3])
    for row, matched in enumerate(match_utilisation(hazards, load, servers)):
        pmf = full_pmf(matched, EDGES)
        assert pmf @ np.minimum(np.arange(len(pmf)), servers[row]) == pytest.approx(
            load[row] * servers[row], abs=1e-5
        )


def test_features_depend_on_the_shape_alone():
    features = shape_features(Gamma(1e-3, 0.2))
    assert shape_features(erlang(50, 5).phase_type()) == pytest.approx(features)
    assert feature_scv(features[0]) == pytest.approx(0.2)
