import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from queuecast.study.service.synthetic import (
    ARRIVALS,
    PHASE_TYPE,
    count_in_system,
    mean_in_system,
    processor_sharing,
    synthetic_jobs,
)


def test_hawkes_counts_have_the_mean_and_dispersion_of_theory():
    arrival = ARRIVALS["H"].sample(np.random.default_rng(0), end=100_000)
    counts = np.bincount((arrival // 200).astype(int))
    assert counts.mean() / 200 == pytest.approx(1, abs=4 * np.sqrt(4 / 100_000))
    assert counts.var() / counts.mean() == pytest.approx(1 / (1 - 0.5) ** 2, rel=4 * np.sqrt(2 / 500))


@pytest.mark.parametrize("name", ARRIVALS)
def test_gaps_rescaled_by_the_intensity_are_exponential(name):
    hawkes = ARRIVALS[name]
    arrival = hawkes.sample(np.random.default_rng(1), 4_000)
    rescaled = []
    for i in range(100, len(arrival)):
        times = np.linspace(arrival[i - 1], arrival[i], 40)
        age = times[:, None] - arrival[i - 60 : i]
        kernel = hawkes.jump * np.exp(-hawkes.decay * age) - hawkes.inhibition * np.exp(
            -hawkes.recovery * age
        )
        rescaled.append(integrate.trapezoid(np.maximum(hawkes.baseline + kernel.sum(axis=1), 0), times))
    assert stats.kstest(rescaled, "expon").pvalue > 1e-3


def test_processor_sharing_gives_work_over_one_minus_load_for_any_law():
    rng = np.random.default_rng(0)
    work = rng.choice([0.25, 0.75], 60_000)
    slowdown = processor_sharing(rng.exponential(size=60_000).cumsum(), work) / work
    for size in (0.25, 0.75):
        batches = [part.mean() for part in np.array_split(slowdown[work == size], 30)]
        assert np.mean(batches) == pytest.approx(1 / (1 - 0.5), abs=4 * stats.sem(batches))


def test_processor_sharing_by_hand():
    assert processor_sharing(np.array([0.0, 1, 10]), np.array([3.0, 1, 2])) == pytest.approx([4, 2, 2])


@settings(max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 3), st.floats(0.01, 3)), min_size=1, max_size=20))
def test_processor_sharing_empties_when_first_come_first_served_does(jobs):
    gaps, work = np.array(jobs).T
    arrival, free = gaps.cumsum(), 0.0
    for time, size in zip(arrival, work, strict=True):
        free = max(free, time) + size
    assert (arrival + processor_sharing(arrival, work)).max() == pytest.approx(free)


def test_phase_type_service_is_the_stated_mixture_of_erlangs():
    def cdf(x):
        return 0.6 * stats.gamma.cdf(x, 2, scale=1 / 4) + 0.4 * stats.gamma.cdf(x, 3, scale=1 / 0.75)

    assert stats.kstest(synthetic_jobs("NH-PT", 5_000, np.random.default_rng(0)).duration, cdf).pvalue > 1e-3


def test_equation_14_matches_simulation():
    rng, times = np.random.default_rng(0), np.array([0.3, 1, 3, 10])
    paths = [ARRIVALS["H"].sample(rng, end=10) for _ in range(3_000)]
    durations = np.split(
        PHASE_TYPE.sample(rng, sum(map(len, paths))), np.cumsum([len(p) for p in paths])[:-1]
    )
    counts = [count_in_system(path, own, times) for path, own in zip(paths, durations, strict=True)]
    gap = np.mean(counts, axis=0) - mean_in_system(ARRIVALS["H"], PHASE_TYPE, times)
    assert (np.abs(gap) < 4 * stats.sem(counts)).all()
