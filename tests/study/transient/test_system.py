import json

import numpy as np
import pytest

from queuecast.distributions.moments import Moments
from queuecast.distributions.named import Gamma, Lognormal
from queuecast.engines.neural.transient.features import schedule_steps
from queuecast.engines.neural.transient.guess import Guesser
from queuecast.model.schedule import Schedule
from queuecast.study.model_settings import ModelSettings
from queuecast.study.samplers.storage import unpack, unpack_laws
from queuecast.study.transient.guessing import fit_guesser, guessed_features
from queuecast.study.transient.preprocessing import paper_inputs
from queuecast.study.transient.scores import errors_over_time
from queuecast.study.transient.splits import Domain, stored_schedules
from queuecast.study.transient.system import Transient


def sampled(split, rows, **domain):
    return Transient().sample(split, range(rows), np.random.default_rng(1), Domain(**domain))


def test_test_set_2_follows_the_paper():
    sample = sampled("grid", 150)
    schedules = stored_schedules(sample)
    assert (
        len({(s.gaps[0], s.service, load) for s, load in zip(schedules, sample["load"], strict=True)}) == 150
    )
    assert all(
        s.horizon == 60 and len(s.initial) == 30 and s.rates.max() <= 20 * s.rates.min() for s in schedules
    )
    ratios = [s.rates @ s.durations / 60 / load for s, load in zip(schedules, sample["load"], strict=True)]
    assert np.mean(ratios) == pytest.approx(1, abs=0.03)  # the last cycle is cut short


def test_training_rows_follow_a_changed_domain():
    schedules = stored_schedules(sampled("train", 200, max_servers=20, max_initial=8, paper_share=0))[3:]
    assert max(s.servers[0] for s in schedules) == 20 and max(len(s.initial) for s in schedules) == 9
    assert {s.restarts for s in schedules} == {True, False} and any(
        (s.durations % 1).any() for s in schedules
    )


def test_simpy_and_numba_give_the_same_labels_within_their_noise():
    sample = sampled("wide", 8, max_servers=2)
    assert not sample["restarts"].all()
    slow, fast = (
        unpack(Transient().label(sample, np.random.default_rng(2), effort, labeller), "counts")
        for effort, labeller in ((60, "simpy"), (5000, "numba"))
    )
    levels = np.arange(sample["states"])
    for few, many in zip(slow, fast, strict=True):
        mean = many @ levels / 5000
        error = np.sqrt((many @ levels**2 / 5000 - mean**2 + 0.05) / 60)
        assert (np.abs(few @ levels / 60 - mean) < 4.5 * error).all()


def test_the_papers_inputs_are_log_moments_and_the_start():
    sample = sampled("train", 3)
    arrays = Transient().preprocess(
        sample, Transient().label(sample, np.random.default_rng(3), 10, "numba"), None
    )
    first, inputs = stored_schedules(sample)[0], paper_inputs(arrays["features"], arrays["initial"], 4)
    gaps = first.gaps[0].with_mean(1 / first.rates[0])
    assert inputs.shape == (2, 60, 38) and arrays["long_counts"].shape == (1, 240, 128)
    expected = np.r_[np.log(gaps.moments(4)), np.log(first.service.moments(4)), first.initial]
    assert inputs[0, 0] == pytest.approx(expected, abs=0.01)


@pytest.fixture(scope="module")
def rows():
    sample = sampled("train", 40)
    return sample, Transient().preprocess(
        sample, Transient().label(sample, np.random.default_rng(3), 2, "numba"), None
    )


def test_a_moment_model_is_blind_to_the_rest_of_a_law(rows):
    days = [Schedule([(5, law)], law) for law in (Gamma(1, 2), Lognormal(1, 2))]
    features = np.array([schedule_steps(day).features for day in days])
    data = {"features": features, "initial": np.ones((2, 1)), "counts": np.ones((2, 1))}
    for moments, blind in ((2, True), (3, False), (None, False)):
        network = Transient().network(ModelSettings(steps=1, width=8, moments=moments), rows[1], Domain())
        assert np.allclose(*network.batch(data, np.arange(2))["features"], atol=1e-5) == blind


def test_training_and_answering_guess_the_same_features(rows):
    sample, data = rows
    trained = fit_guesser(data["descriptions"], 2)
    shipped = Guesser.from_card(json.loads(json.dumps(trained.to_card())) | {"moments": 2})
    vague = stored_schedules(sample, [Moments(law.moments(2)) for law in unpack_laws(sample)])
    short = [pair for pair in zip(vague, unpack(sample, "steps"), strict=True) if pair[1].sum() == 60]
    for (day, steps), features, initial in zip(short, data["features"], data["initial"], strict=True):
        answering = schedule_steps(day, steps, shipped.describe).features
        assert guessed_features(trained, features, initial, 2) == pytest.approx(answering, abs=0.03, rel=0.02)


def test_errors_of_known_distributions():
    errors = errors_over_time(np.array([[0.2, 0.2, 0.2, 0.4]]), np.array([[0.3, 0.3, 0.4]])).iloc[0]
    assert (errors.sae, errors.rem, errors.pare_50) == pytest.approx((0.8, 100 * 0.7 / 1.1, 100))
    assert errors.pare_90 == 50
