import numpy as np
import pytest
import torch
from scipy import integrate, stats

from queuecast.service_times.arrivals import ArrivalProcess
from queuecast.service_times.contest import fit_arrivals
from queuecast.service_times.ticks import spread_ties
from queuecast.study.service.synthetic import Hawkes


@pytest.mark.parametrize("slope", [-1.0, 0.0, 0.5])
def test_the_density_integrates_to_one_and_matches_the_sampler(slope):
    torch.manual_seed(0)
    process = ArrivalProcess(mean_gap=7.0)
    process.slope.data.fill_(slope)
    waits = torch.linspace(0, 60, 6_001)
    density = process(torch.stack([torch.ones_like(waits), waits], dim=1)).exp().detach()[:, 0]
    cdf = integrate.cumulative_trapezoid(density, waits, initial=0)
    assert cdf[-1] == pytest.approx(1, abs=1e-3)
    first = process.sample(1, 10_000, np.random.default_rng(0))[:, 0] / 7
    assert stats.kstest(first, lambda x: np.interp(x, waits, cdf)).pvalue > 1e-3


def test_training_nears_the_likelihood_of_the_true_hawkes_process():
    arrival = Hawkes(0.3, 1.4, 2.0, 0.3).sample(np.random.default_rng(0), 8_000)
    torch.manual_seed(0)
    process, _ = fit_arrivals(arrival[:5_000], arrival[5_000:6_000], 250, lambda curve: None)
    test, excited, terms = arrival[6_000:], 1.4, []
    for gap in np.diff(test):
        left = excited * np.exp(-2 * gap)
        terms.append(np.log(0.3 + left) - 0.3 * gap - (excited - left) / 2)
        excited = left + 1.4
    poisson = -np.log(np.diff(test).mean()) - 1
    assert (process.log_likelihood(test) - poisson) / (np.mean(terms) - poisson) == pytest.approx(1, abs=0.1)


def test_only_the_stamps_of_a_coarse_clock_are_spread_over_its_tick():
    rng = np.random.default_rng(0)
    true = rng.exponential(20, 20_000).cumsum()
    tick = rng.choice([1, 60], len(true))
    assert spread_ties(true, rng) is true
    gaps = np.diff(spread_ties(np.sort(true // tick * tick), rng))
    assert gaps.min() > 0 and stats.kstest(gaps, "expon", (0, 20)).statistic < 0.015


def test_samples_keep_the_rate_of_tied_arrivals_with_quiet_nights():
    rng = np.random.default_rng(0)
    arrival = (
        (rng.exponential(size=6_000) * np.resize(np.repeat([10, 200], [550, 50]), 6_000)).cumsum() // 60 * 60
    )
    torch.manual_seed(0)
    process, _ = fit_arrivals(arrival[:5_000], arrival[5_000:], 100, lambda curve: None)
    # The standard error is about 3%: nights are rare and long.
    assert np.diff(process.sample(1_000, 1_024, rng)).mean() == pytest.approx(
        np.diff(arrival).mean(), rel=0.1
    )


def test_a_state_depends_on_no_later_arrival():
    arrival = np.random.default_rng(0).exponential(size=9_000).cumsum()
    process = ArrivalProcess()
    assert torch.allclose(process.states(arrival)[:8_500], process.states(arrival[:8_500]), atol=1e-6)
