import numpy as np
import pytest
from scipy import stats

from queuecast.distributions.named import exponential
from queuecast.study.rate.queues import SERVICE, observe, single_server_wait


def mean_waits(rate, service, p):
    rng = np.random.default_rng(1)
    return [observe(exponential(1 / rate), service, 20_000, rng, p)[0].mean() for _ in range(20)]


def test_one_server_has_the_pollaczek_khinchine_wait():
    waits = mean_waits(0.3, SERVICE, 0)
    assert single_server_wait(0.3) == pytest.approx(0.3 * np.exp(2) / (2 * (1 - 0.3 * np.exp(0.5))))
    assert abs(np.mean(waits) - single_server_wait(0.3)) < 4 * stats.sem(waits)


def test_the_second_server_follows_its_markov_chain():
    """With exponential service the state is (customers at server 1 or in line, whether server 2 is busy)."""
    rate, p, size = 0.85, 0.5, 150
    rates = np.zeros((size, 2, size, 2))
    for n in range(size):
        rates[n, 1, n, 0] = 1
        for busy in (0, 1):
            rates[n, busy, min(n + 1, size - 1), busy] += rate
            opens = p if n >= 3 and not busy else 0
            rates[n, busy, max(n - 1, 0), busy] += 1 - opens
            rates[n, busy, max(n - 2, 0), 1] += opens
    generator = rates.reshape(2 * size, -1) - np.diag(rates.sum(axis=(2, 3)).ravel())
    generator[:, 0] = 1
    shares = np.linalg.solve(generator.T, np.eye(2 * size)[0]).reshape(size, 2).sum(axis=1)
    waits = mean_waits(rate, exponential(1), p)
    assert abs(np.mean(waits) - shares[1:] @ np.arange(size - 1) / rate) < 4 * stats.sem(waits) < 0.1
