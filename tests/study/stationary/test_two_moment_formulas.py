import math

import numpy as np
import pytest

from queuecast.engines.exact.birth_death import solve_mmc
from queuecast.study.stationary.baselines import MEAN_WAIT


def test_whitts_own_queue_lengths():
    """E4/M/2, E4/M/8, M/D/2 and M/D/20, in one call."""
    lengths = MEAN_WAIT["Whitt"]([0.8, 0.9, 0.8, 0.9], [2, 8, 2, 20], [0.25, 0.25, 1, 1], [1, 1, 0, 0])
    assert lengths == pytest.approx([1.58, 3.58, 1.44, 2.61], abs=0.005)


@pytest.mark.parametrize("name", MEAN_WAIT)
def test_every_formula_is_exact_for_mmc(name):
    loads, servers = np.array([0.01, 0.5, 0.8, 0.99]), np.array([1, 3, 10, 5000])
    exact = [
        solve_mmc(1.0, load * count, count).mean_wait for load, count in zip(loads, servers, strict=True)
    ]
    assert MEAN_WAIT[name](loads, servers, 1, 1) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("name", ["Marchal", "Krämer and Langenbach-Belz", "Allen-Cunneen"])
def test_pollaczek_khinchine_and_no_wait_without_randomness(name):
    scv = np.array([0, 0.3, 1, 7])
    assert MEAN_WAIT[name](0.7, 1, 1, scv) == pytest.approx(0.49 * (1 + scv) / 0.6, rel=1e-12)
    assert MEAN_WAIT[name](0.7, 3, 0, 0) == 0


@pytest.mark.parametrize(
    ("name", "arrival_scv", "factor"),
    [
        ("Allen-Cunneen", 4, 3),
        ("Krämer and Langenbach-Belz", 4, 3 * math.exp(-1 / 8)),
        ("Krämer and Langenbach-Belz", 0.5, 1.25 * math.exp(-1 / 15)),
        ("Marchal", 4, 4.5),
        ("Whitt", 4, 3),
        ("Whitt", 0.5, 1.25 * (1.5 * math.exp(-2 / 3) + 3.5) / 5),
        ("Whitt", 0, math.exp(-2 / 3) / 2 + 0.5),
    ],
)
def test_factors_worked_out_for_one_server_at_half_load(name, arrival_scv, factor):
    assert MEAN_WAIT[name](0.5, 1, arrival_scv, 2) == pytest.approx(0.5 * factor)
