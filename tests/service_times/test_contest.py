from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from queuecast.service_times.contest import hold_contest
from queuecast.service_times.encoding import Encoding
from queuecast.service_times.jobs import Jobs, plain_jobs
from queuecast.service_times.networks import Conditions, Generator
from queuecast.service_times.training import critic_loss


def two_kinds(rows, seed=0):
    rng = np.random.default_rng(seed)
    slow = rng.random(rows) < 0.5
    jobs = plain_jobs(rng.exponential(5, rows).cumsum(), rng.lognormal(2.0 * slow, 0.3))
    return replace(jobs, covariates=pd.DataFrame({"kind": np.where(slow, "slow", "fast")})), slow


@pytest.mark.parametrize(("name", "effort"), [("mixture", 0.2), ("ras", 1.2)])
def test_models_learn_a_conditional_law_and_beat_resampling(name, effort):
    jobs, slow = two_kinds(3_000)
    winner = hold_contest(jobs, ["resample", name], effort, seed=0).winner
    assert winner.name == name
    logs = np.log(winner.draw(jobs, 4, np.random.default_rng(0)))
    assert [logs[~slow].mean(), logs[slow].mean()] == pytest.approx([0, 2], abs=0.15)
    assert [logs[~slow].std(), logs[slow].std()] == pytest.approx([0.3, 0.3], abs=0.12)


def test_the_likelihood_recovers_the_mean_when_most_jobs_are_open():
    rng = np.random.default_rng(0)
    jobs, _ = plain_jobs(np.sort(rng.uniform(0, 2, 8_000)), rng.exponential(1, 8_000)).hold_out(0.5)
    assert jobs.finished.mean() < 0.35
    winner = hold_contest(jobs, ["nte-exponential"], 1, seed=0).winner
    assert winner.draw(jobs, 8, rng).mean() == pytest.approx(1, abs=4 / np.sqrt(len(jobs.finished)))


def test_an_adversarial_model_learns_from_open_jobs():
    rng = np.random.default_rng(0)
    jobs, _ = plain_jobs(np.sort(rng.uniform(0, 2, 4_000)), rng.exponential(1, 4_000)).hold_out(0.5)
    draws = hold_contest(jobs, ["ate"], 1.5, seed=0).winner.draw(jobs, 8, rng)
    assert np.mean(jobs.finished > 0.5) < 0.25
    assert np.mean(draws > 0.5) == pytest.approx(np.exp(-0.5), abs=0.08)


def test_nothing_from_the_test_period_reaches_the_past():
    jobs, _ = two_kinds(500)
    now = jobs.arrival[400]
    duration = jobs.duration.copy()
    duration[399] = 1e3
    later = jobs.arrival + duration >= now
    past, test = replace(jobs, duration=duration).hold_out(0.2)
    other, _ = replace(jobs, duration=np.where(later, duration * 9, duration), horizon=1e9).hold_out(0.2)
    assert (len(past), len(test), past.horizon) == (400, 100, now)
    assert past.censored[399]
    np.testing.assert_array_equal(past.observed, other.observed)
    assert Encoding.learn(past) == Encoding.learn(other)


def test_the_penalty_is_one_sided():
    real, fake = torch.ones(8), torch.zeros(8)
    assert critic_loss(lambda _, y: 0.5 * y, None, real, fake).item() == pytest.approx(-0.5)
    assert critic_loss(lambda _, y: 3 * y, None, real, fake).item() == pytest.approx(-3 + 2**2)


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize("recurrent", [False, True])
def test_each_generator_sees_what_its_name_says(history, recurrent):
    generator = Generator(Encoding.learn(two_kinds(50)[0]), history, recurrent).eval()

    def draw(value, state):
        values, states = torch.zeros(3, 1), torch.zeros(3, 16)
        values[1], states[1] = value, state
        torch.manual_seed(0)
        return generator(Conditions(values, torch.ones(3, 1, dtype=torch.long), states))[:, 0]

    assert (draw(0, 0) != draw(3, 0)).tolist() == [False, True, recurrent]
    assert (draw(0, 0) != draw(0, 3)).tolist() == [False, history, history and recurrent]


def test_draws_keep_to_the_clock_of_the_device_that_recorded_them():
    arrival = np.arange(200) * 90.0  # every other arrival is on a whole minute
    duration = np.where(arrival % 60 == 0, 120.0, 77.0)
    jobs = Jobs(arrival, duration, pd.DataFrame(index=range(200)), 1e5, dated=True)
    encoding = Encoding.learn(jobs)
    draws = encoding.durations(encoding.standardise(np.full((200, 1), 100.4)), jobs)
    assert draws[:2, 0].tolist() == [120, 100]
