import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import poisson

from queuecast.engines.exact.birth_death import solve_erlang_a, solve_mmc


@pytest.mark.parametrize(("rate", "servers"), [(3, 5), (8, 5), (5000, 4900)])
def test_patience_equal_to_service_gives_a_poisson_count(rate, servers):
    result = solve_erlang_a(rate, 1.0, servers, 1.0)
    assert result.pmf == pytest.approx(poisson.pmf(np.arange(len(result.pmf)), rate), abs=1e-11)
    assert result.p_wait == pytest.approx(poisson.sf(servers - 1, rate), rel=1e-9)


@pytest.mark.parametrize(("rate", "servers", "patience"), [(1, 3, 0.5), (4, 3, 10), (100, 200, 3)])
def test_flows_balance_and_the_wait_tail_integrates_to_its_mean(rate, servers, patience):
    result = solve_erlang_a(rate, 2.0, servers, patience)
    busy = result.pmf @ np.minimum(np.arange(len(result.pmf)), servers)
    assert rate * (1 - result.p_abandon) == pytest.approx(busy / 2, rel=1e-9)
    assert result.p_wait_over(0) == pytest.approx(result.p_wait, rel=1e-12)
    area = quad(result.p_wait_over, 0, 60, points=[1, 10], epsabs=1e-12)[0]
    assert area == pytest.approx(result.mean_wait, rel=1e-8)


def test_endless_patience_gives_erlang_c():
    patient, plain = solve_erlang_a(1, 4, 5, 1e12), solve_mmc(1, 4, 5)
    assert patient.mean == pytest.approx(plain.mean, rel=1e-9)
    assert patient.wait_quantile(0.9) == pytest.approx(plain.wait_quantile(0.9), rel=1e-9)
