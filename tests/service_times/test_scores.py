import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from queuecast.service_times.jobs import plain_jobs
from queuecast.service_times.scores import crps, finished_ks, ks_distance, score

counts = st.lists(st.integers(1, 20), min_size=1, max_size=30)


@pytest.mark.parametrize("draws", [2, 20])
def test_crps_of_an_exponential_forecast_is_half_its_mean_whatever_the_draws(draws):
    rng = np.random.default_rng(0)
    value = crps(rng.exponential(3, (40_000, draws)), rng.exponential(3, 40_000))
    assert value == pytest.approx(1.5, abs=4 * 2.5 / 200)  # a row's score has a deviation under 2.5


@settings(max_examples=50, deadline=None)
@given(counts, counts)
def test_ks_agrees_with_scipy_despite_ties(first, second):
    with np.errstate(all="ignore"):
        expected = stats.ks_2samp(first, second, method="asymp").statistic
    assert ks_distance(np.array(first, float)[:, None], np.array(second, float)) == pytest.approx(expected)


def test_crps_punishes_ignoring_the_conditions_and_ks_does_not():
    rng = np.random.default_rng(0)
    scale = rng.choice([1.0, 10.0], 4_000)
    jobs = plain_jobs(np.arange(4_000.0), rng.gamma(20, scale))
    informed = rng.gamma(20, scale[:, None], (4_000, 8))
    blind = score(rng.permuted(informed.ravel()).reshape(informed.shape), jobs)
    assert blind["ks"] < 0.02
    assert score(informed, jobs)["crps"] < 0.4 * blind["crps"]


def test_the_true_law_beats_the_law_of_finished_jobs_when_many_are_open():
    rng = np.random.default_rng(0)
    past, _ = plain_jobs(np.linspace(0, 2, 8_000), rng.exponential(1, 8_000)).hold_out(0.5)
    true = score(rng.exponential(1, (len(past), 8)), past)
    biased = score(rng.choice(past.finished, (len(past), 8)), past)
    assert true["ks"] < 0.03 and biased["ks"] > 0.1
    assert true["crps"] < biased["crps"]


def test_the_true_law_has_a_small_ks_on_finished_jobs_however_many_are_open():
    rng = np.random.default_rng(0)
    jobs, _ = plain_jobs(np.sort(rng.uniform(0, 2, 20_000)), rng.exponential(1, 20_000)).hold_out(0.5)
    draws = rng.exponential(1, (len(jobs), 8))
    assert finished_ks(draws, jobs) < 0.03 < 0.1 < finished_ks(draws / 4, jobs)
