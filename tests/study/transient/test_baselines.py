import numpy as np
import pytest

import queuecast as qc
from queuecast.study.transient.baselines import diffusion_pmf, fluid_mean
from queuecast.study.transient.labels import lumped


def test_fluid_drains_linearly_and_then_relaxes():
    schedule = qc.Schedule([(40, "exponential(mean=4)")], "exponential(mean=2)", initial=5)
    expected = [4, 1, 0.5 + 0.5 * np.exp(-2)]
    assert fluid_mean(schedule, np.array([4, 16, 20])) == pytest.approx(expected, abs=1e-3)


def test_diffusion_is_close_to_the_exact_course_in_heavy_traffic():
    schedule = qc.Schedule.from_rates([60], [0.95], "exponential(mean=1)", initial=10)
    truth = qc.forecast(schedule, 20, "exact")
    assert np.abs(diffusion_pmf(schedule, truth.times, 80) - lumped(truth.pmf, 80)).sum(axis=1).max() < 0.01


def test_diffusion_refuses_what_it_does_not_cover():
    with pytest.raises(qc.QueuecastError, match="one period"):
        diffusion_pmf(qc.Schedule.from_rates(1, [1, 2], "exponential(mean=1)"), np.ones(1), 5)
