import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import brentq

from queuecast import PhaseType, Queue, QueuecastError
from queuecast.distributions.named import erlang, exponential, hyperexp
from queuecast.engines.exact.mph1 import solve_mph1, wait_survival_doubling
from queuecast.engines.exact.qbd import solve_qbd
from queuecast.engines.exact.servers import Group
from queuecast.engines.exact.stationary import size_obstacle, solve_exact


def random_law(seed, phases, mean):
    rng = np.random.default_rng(seed)
    rates = rng.random((phases, phases)) ** 4 * 10 ** rng.uniform(-1, 1, (phases, 1))
    np.fill_diagonal(rates, -rates.sum(axis=1) - 10 ** rng.uniform(-1, 1, phases))
    return PhaseType(rng.dirichlet(np.ones(phases)), rates).with_mean(mean)


def assert_same(first, second):
    shared = min(len(first.pmf), len(second.pmf))
    assert np.abs(first.pmf[:shared] - second.pmf[:shared]).sum() < 1e-9
    for name in ("mean", "mean_wait", "p_wait"):
        assert getattr(first, name) == pytest.approx(getattr(second, name), rel=1e-9)
    assert first.wait_quantile(0.99) == pytest.approx(second.wait_quantile(0.99), rel=1e-9)


@pytest.mark.parametrize("load", [0.01, 0.5, 0.999])
def test_mm1_is_geometric(load):
    result = solve_exact(Queue(exponential(1), exponential(load)))
    assert result.pmf == pytest.approx((1 - load) * load ** np.arange(len(result.pmf)), abs=1e-12)
    assert result.pmf.sum() == pytest.approx(1, abs=1e-10)
    assert result.wait_quantile(0.999) == pytest.approx(load / (1 - load) * math.log(1000 * load), rel=1e-9)


@pytest.mark.parametrize(("offered", "servers"), [(4, 5), (190, 200), (2950, 3000)])
def test_erlang_c_against_exact_fractions(offered, servers):
    inverse_loss = Fraction(1)
    for count in range(1, servers + 1):
        inverse_loss = 1 + inverse_loss * Fraction(count, offered)
    p_wait = float(servers / ((servers - offered) * inverse_loss + offered))
    result = solve_exact(Queue(exponential(1), exponential(offered), servers))
    assert result.p_wait == pytest.approx(p_wait, rel=1e-11)
    assert result.mean_wait == pytest.approx(p_wait * offered / (servers - offered), rel=1e-11)
    assert result.pmf @ np.arange(len(result.pmf)) == pytest.approx(result.mean, rel=1e-9)


@pytest.mark.parametrize(("load", "servers"), [(0.3, 1), (0.9999, 3), (0.97, 1000)])
def test_qbd_reproduces_mmc_from_disguised_exponentials(load, servers):
    arrival = PhaseType([0.3, 0.7], [[-3, 2], [1, -2]])  # both phases end at rate 1
    service = exponential(load * servers)
    assert_same(
        solve_exact(Queue(arrival, service, servers)), solve_exact(Queue(exponential(1), service, servers))
    )


def test_qbd_reproduces_mph1():
    law = random_law(1, 30, 0.9)
    assert_same(solve_qbd(exponential(1).phase_type(), [Group(law, 1)]), solve_mph1(1.0, law))


@pytest.mark.parametrize("arrival", [erlang(1, 40), hyperexp(1, 12)])
def test_gim1_root(arrival):
    rate = 1 / 0.85
    root = brentq(lambda z: arrival.laplace(rate * (1 - z)) - z, 0, 1 - 1e-6, xtol=1e-15)
    result = solve_exact(Queue(arrival, exponential(0.85)))
    assert result.p_wait == pytest.approx(root, rel=1e-9)
    assert result.p_wait_over(3) == pytest.approx(root * math.exp(-3 * rate * (1 - root)), rel=1e-9)
    assert result.pmf[1:40] == pytest.approx(0.85 * (1 - root) * root ** np.arange(39), abs=1e-11)


@pytest.mark.parametrize(("load", "share"), [(0.7, 0.82348), (0.9, 0.38530)])
def test_published_m_e2_8(load, share):
    assert solve_exact(Queue(exponential(1), erlang(8 * load, 2), 8)).pmf[:9].sum() == pytest.approx(
        share, abs=5e-6
    )


def test_values_of_the_phph_package():
    service = PhaseType([1 / 3, 1 / 2, 1 / 6], np.diag([-2.0, -1.0, -6.0]))
    result = solve_exact(Queue(erlang(1 / 6, 2), service, 5))
    expected = (0.455024, 6.896811, 0.562802)
    assert (result.mean_wait, result.mean, result.p_wait) == pytest.approx(expected, abs=5e-7)


def test_two_unequal_exponential_servers_against_balance_equations():
    fast, slow, rate = 1.5, 0.25, 1.0
    load = rate / (fast + slow)
    one_busy = rate / (2 * fast) + rate / (2 * slow)  # the chain is reversible when arrivals pick at random
    weights = np.r_[1, one_busy * load ** np.arange(400)]
    result = solve_exact(Queue(exponential(1), [exponential(1 / fast), exponential(1 / slow)]))
    assert result.pmf[:30] == pytest.approx(weights[:30] / weights.sum(), abs=1e-12)
    assert result.p_wait_over(2) == pytest.approx(weights[2:].sum() / weights.sum() * math.exp(-1.5))


def test_servers_tracked_one_by_one_agree_with_servers_counted():
    arrival, law = hyperexp(1, 3).phase_type(), random_law(2, 3, 2.4)
    assert_same(solve_qbd(arrival, [Group(law, 1), Group(law, 2)]), solve_qbd(arrival, [Group(law, 3)]))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(1, 3), st.integers(1, 3), st.integers(1, 5), st.floats(0.05, 0.98))
def test_conservation_laws(seed, arrival_phases, service_phases, servers, load):
    arrival, service = (
        random_law(seed, arrival_phases, 7),
        random_law(seed + 1, service_phases, 7 * load * servers),
    )
    result = solve_exact(Queue(arrival, service, servers))
    counts = np.arange(len(result.pmf))
    assert result.pmf.min() >= 0 and result.pmf.sum() == pytest.approx(1, abs=1e-10)
    assert result.pmf @ np.minimum(counts, servers) == pytest.approx(load * servers, rel=1e-9)
    assert result.pmf @ counts == pytest.approx(result.mean, rel=1e-9)
    scale = result.mean_wait / result.p_wait
    area = quad(lambda x: result.p_wait_over(x * scale), 0, np.inf, epsabs=0, epsrel=1e-7)[0] * scale
    assert area == pytest.approx(result.mean_wait, rel=1e-6)


@pytest.mark.parametrize("probability", [0.5, 0.01, 1e-9])
def test_the_wait_tail_inverts(probability):
    survival = solve_exact(Queue(erlang(1, 2), random_law(4, 3, 2.8), 3)).waits.survival
    assert survival(survival.inverse(probability)) == pytest.approx(probability, rel=1e-9)


def test_doubling_matches_the_matrix_exponential():
    law, first = random_law(3, 20, 0.45), np.array([0.01, 0.0141])
    start = 2 * law.alpha @ np.linalg.inv(-law.S)
    generator = law.S + np.outer(law.exit_rates, start)
    expected = [[(start @ expm(generator * t * 2**k)).sum() for t in first] for k in range(16)]
    assert wait_survival_doubling(2.0, law, first, 16) == pytest.approx(np.array(expected), abs=1e-11)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_any_time_unit(unit):
    plain, scaled = (solve_exact(Queue(erlang(u, 3), hyperexp(2.5 * u, 4), 3)) for u in (1, unit))
    assert scaled.mean == pytest.approx(plain.mean, rel=1e-9)
    assert scaled.wait_quantile(0.9) / unit == pytest.approx(plain.wait_quantile(0.9), rel=1e-9)


@pytest.mark.parametrize(
    ("queue", "states"),
    [
        (Queue(erlang(1, 2), erlang(4, 3), 5), 2 * math.comb(7, 5)),
        (Queue(exponential(1), [exponential(mean) for mean in (1, 2, 3, 4)]), math.comb(4, 2)),
    ],
)
def test_sizes(queue, states):
    assert size_obstacle(queue, states - 1) and size_obstacle(queue, states) is None
    assert size_obstacle(Queue(exponential(1), exponential(900), 1000), 1) is None


@pytest.mark.parametrize(
    ("queue", "cause"),
    [
        (Queue(exponential(1), "lognormal(mean=0.5, scv=2)", 2), "service time is not phase-type"),
        (Queue("moments(1, 2, 6)", exponential(0.5)), "inter-arrival time is not phase-type"),
        (Queue(exponential(1), erlang(40, 100), 50), "states a level"),
        (Queue(exponential(1), erlang(900, 2), 1000), "too large"),
        (Queue(exponential(1), [exponential(1 + n) for n in range(500)]), "states a level"),
        (Queue(exponential(1), erlang(0.5, 2), patience=exponential(1)), "service must be exponential"),
    ],
)
def test_refusals(queue, cause):
    assert cause in size_obstacle(queue)
    with pytest.raises(QueuecastError, match=cause):
        solve_exact(queue)


def test_a_tail_too_long_to_list_is_refused():
    with pytest.raises(QueuecastError, match="too many to list"):
        solve_exact(Queue(exponential(1), exponential(1 - 1e-9)))
