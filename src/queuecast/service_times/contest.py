"""Trains models on the earlier jobs, scores them on the latest, and refits the winner on all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from torch import Tensor

from queuecast.errors import QueuecastError
from queuecast.service_times.arrivals import RUN, ArrivalProcess
from queuecast.service_times.catalogue import MODELS, training_steps
from queuecast.service_times.encoding import Encoding
from queuecast.service_times.jobs import Jobs
from queuecast.service_times.networks import Critic, DensityNetwork, Resampler, new_network
from queuecast.service_times.sampler import Sampler, conditions, seeded_torch
from queuecast.service_times.scores import score
from queuecast.service_times.ticks import spread_ties
from queuecast.service_times.training import (
    AdversarialTraining,
    Curve,
    LikelihoodTraining,
    Training,
    random_windows,
)

VALIDATION_SHARE = 0.15
MIN_FINISHED = 30
MAX_VALIDATION_ROWS = 20_000  # the models of a larger log are compared on its latest so many rows
BATCH = 256
Progress = Callable[[str, float], None]  # the model in training, and the share of all steps that is done
Watch = Callable[[str, Curve, bool], None]  # a model, its curve so far, and whether its training is over


@dataclass(frozen=True)
class Entry:
    """A model trained on the earlier jobs, with its validation scores and learning curve."""

    sampler: Sampler
    scores: dict[str, float]
    curve: list[tuple[int, float]]
    best_step: int


@dataclass(frozen=True)
class ContestResult:
    entries: dict[str, Entry]
    winner: Sampler
    arrival_curve: list[tuple[int, float]]


def hold_contest(
    jobs: Jobs,
    names: Sequence[str],
    effort: float,
    seed: int,
    progress: Progress | None = None,
    watch: Watch = lambda name, curve, over: None,
) -> ContestResult:
    """Train the named models. The lowest validation CRPS wins.

    The winner is trained again on all jobs, up to its best step, unless it is adversarial: a step that
    was good in one adversarial run says little about another.
    """
    training, validation = _split(jobs)
    steps = {name: training_steps(name, len(training), effort) for name in ("arrivals", *names)}
    steps["resample"] = 0
    total, done = sum(steps.values()) + max(steps[name] for name in names), 0

    def advance(label: str, curve: Curve) -> None:
        nonlocal done
        done += 1
        if label in steps:  # the winner's second training has no curve
            watch(label, curve, False)
        if progress is not None:
            progress(label, done / total)

    def stream(name: str) -> np.random.Generator:
        return np.random.default_rng([seed, *name.encode()])

    with seeded_torch(stream("arrivals")):
        arrivals, curve = fit_arrivals(
            training.arrival, validation.arrival, steps["arrivals"], partial(advance, "arrivals")
        )
        watch("arrivals", curve, True)
        course = _Course(training, validation, arrivals)
    entries, draws = {}, min(512, 400_000 // len(validation) + 2)
    for name in names:
        with seeded_torch(stream(name)):
            sampler, run = course.train(name, steps[name], partial(advance, name))
        scores = score(sampler.draw(validation, draws, stream("validation")), validation)
        entries[name] = Entry(sampler, scores, run.curve if run else [], run.best_step if run else 0)
        watch(name, entries[name].curve, True)
    best = min(entries, key=lambda name: np.nan_to_num(entries[name].scores["crps"], nan=np.inf))
    winner = entries[best].sampler
    if MODELS[best].method != "adversarial":
        with seeded_torch(stream("refit")):
            again = partial(advance, f"{best}, on all rows")
            winner, _ = _Course(jobs, None, arrivals).train(best, steps[best], again, entries[best].best_step)
    return ContestResult(entries, winner, curve)


def fit_arrivals(
    training: np.ndarray, validation: np.ndarray, steps: int, advance: Callable[[Curve], None]
) -> tuple[ArrivalProcess, list[tuple[int, float]]]:
    """The point process of greatest likelihood (equation 4), and its learning curve."""
    process = ArrivalProcess(float(np.ptp(training)) / (len(training) - 1) or 1.0)
    rng = np.random.default_rng(int(torch.randint(2**62, ())))
    spread = spread_ties(np.r_[training, validation], rng)
    gaps, validation = process.gaps(spread[: len(training)]), spread[len(training) :]
    run = LikelihoodTraining(
        process,
        lambda: process(gaps[random_windows(len(gaps), 16, RUN)]).mean(),
        steps,
        lambda: -process.log_likelihood(validation) * len(validation),
        decay=0.01,
    )
    run.run(advance)
    process.standardise_states(training)
    process.anchor(spread, rng)
    return process, run.curve


def _split(jobs: Jobs) -> tuple[Jobs, Jobs]:
    if len(jobs.finished) < MIN_FINISHED:
        raise QueuecastError(
            f"a service model needs at least {MIN_FINISHED} finished rows, not {len(jobs.finished)}"
        )
    training, validation = jobs.split(min(VALIDATION_SHARE, MAX_VALIDATION_ROWS / len(jobs)))
    if len(training.finished) < MIN_FINISHED // 2:
        raise QueuecastError("too few rows that arrive before the validation period have an end time")
    return training, validation


class _Course:
    """Training and validation jobs, encoded once for all models."""

    def __init__(self, training: Jobs, validation: Jobs | None, arrivals: ArrivalProcess) -> None:
        self.encoding, self.arrivals, self.validation = Encoding.learn(training), arrivals, validation
        self.pool = torch.tensor(np.sort(self.encoding.standardise(training.finished)))
        self.given = conditions(training, self.encoding, arrivals)
        self.y, self.censored = self._targets(training)
        self.watched = torch.tensor(self.encoding.standardise(training.watched).clip(-50, 50)).float()
        if validation is not None:
            self.held_out = conditions(validation, self.encoding, arrivals)

    def train(
        self, name: str, steps: int, advance: Callable[[Curve], None], stop: int | None = None
    ) -> tuple[Sampler, Training | None]:
        if name == "resample":
            return Sampler(name, self.encoding, self.arrivals, Resampler(self.pool)), None
        network = new_network(name, self.encoding)
        sampler = Sampler(name, self.encoding, self.arrivals, network)
        run: Training
        if isinstance(network, DensityNetwork):
            validate = None if self.validation is None else partial(self._held_out_loss, network)
            run = LikelihoodTraining(network, partial(self._batch, network), steps, validate, decay=0.2)
        else:
            critic = Critic(self.encoding, MODELS[name].history)
            data = self.given, self.y, self.watched
            run = AdversarialTraining(network, critic, data, steps, partial(self._mismatch, sampler))
        run.run(advance, stop)
        return sampler, run

    def _targets(self, jobs: Jobs) -> tuple[Tensor, Tensor]:
        y = self.encoding.standardise(jobs.observed).clip(-50, 50)
        return torch.tensor(y).float(), torch.tensor(jobs.censored)

    def _batch(self, network: DensityNetwork) -> Tensor:
        rows = torch.randint(len(self.y), (BATCH,))
        return network(self.given[rows], self.y[rows], self.censored[rows])

    def _held_out_loss(self, network: DensityNetwork) -> float:
        assert self.validation is not None
        return -float(network(self.held_out, *self._targets(self.validation))) * len(self.validation)

    def _mismatch(self, sampler: Sampler) -> float:
        """KS plus log CRPS: a generator must fit both the pooled and the conditional distribution."""
        assert self.validation is not None
        draws = max(2, min(32, 40_000 // len(self.validation)))
        scores = score(sampler.draw_given(self.held_out, self.validation, draws), self.validation)
        return scores["ks"] + float(np.log(max(scores["crps"], 1e-300)))
