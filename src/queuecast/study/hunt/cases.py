"""Queues with laws that people bring and that the samplers for training do not draw."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from queuecast.distributions.base import Distribution
from queuecast.distributions.bounded import Pareto, Triangular, TruncatedNormal
from queuecast.distributions.convert import as_distribution
from queuecast.distributions.empirical import Empirical
from queuecast.distributions.moments import Moments
from queuecast.distributions.named import Gamma, Lognormal, Weibull, exponential, hyperexp
from queuecast.model.queue import Queue

Generator = np.random.Generator


class Case(NamedTuple):
    """`auto` is given `asked`, and the truth is that of `real`, which differs where only moments are told."""

    asked: Queue
    real: Queue


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _textbook(rng: Generator, most_scv: float = 6.0) -> Distribution:
    scv = _log_uniform(rng, 0.05, most_scv)
    families = (Gamma, Lognormal, Weibull, hyperexp if scv > 1 else Gamma)
    return families[rng.integers(len(families))](1.0, scv)


def _heavy(rng: Generator) -> Distribution:
    alpha = rng.uniform(2.3, 4.5)
    laws = (
        Lognormal(1.0, _log_uniform(rng, 4, 60)),
        Weibull(1.0, _log_uniform(rng, 4, 40)),
        Pareto(1.0, alpha),
        as_distribution(stats.lomax(alpha)),
    )
    return laws[rng.integers(len(laws))]


def _bounded(rng: Generator) -> Distribution:
    low, mode, high = np.sort(rng.uniform(0, 1, 3) ** 2)
    laws = (
        Triangular(low, mode, high),
        TruncatedNormal(1.0, _log_uniform(rng, 0.1, 1.5)),
        as_distribution(stats.beta(*rng.uniform(0.3, 3, 2))),
        as_distribution(stats.expon(rng.uniform(0.1, 3))),
    )
    return laws[rng.integers(len(laws))]


def _times(rng: Generator) -> np.ndarray:
    return _textbook(rng, 2.0).sample(rng, int(_log_uniform(rng, 30, 3000)))


def _outliers(rng: Generator) -> Distribution:
    times = _times(rng)
    times[: rng.integers(1, 4)] *= _log_uniform(rng, 5, 200)
    return Empirical(times)


def _humps(rng: Generator) -> Distribution:
    times = Gamma(1.0, _log_uniform(rng, 0.002, 0.1)).sample(rng, 500)
    return Empirical(np.where(rng.random(500) < rng.uniform(0.02, 0.6), _log_uniform(rng, 3, 40), 1) * times)


def _zeros(rng: Generator) -> Distribution:
    times = _times(rng)
    return Empirical(times * (rng.random(len(times)) > _log_uniform(rng, 0.01, 0.5)))


def _queue(rng: Generator, service: Distribution, arrival: Distribution | None = None) -> Queue:
    servers = int(rng.choice([1, 1, 2, 2, 3, 4, 5, 6, 8, 10]))
    gaps = arrival or (exponential(1.0) if rng.random() < 0.4 else _textbook(rng))
    return Queue(gaps.with_mean(1.0), service.with_mean(rng.uniform(0.3, 0.92) * servers), servers)


def _whole_minutes(rng: Generator) -> Queue:
    smooth, minutes = _queue(rng, _textbook(rng, 2.0), _textbook(rng, 2.0)), _log_uniform(rng, 1.5, 40)
    gaps, work = (Empirical(np.round(minutes * law.sample(rng, 2000))) for law in smooth.laws)
    fewest = int(work.mean / gaps.mean / 0.95) + 1
    return Queue(gaps, work, max(smooth.servers, fewest))


def _unusual(rng: Generator) -> Distribution:
    draws = (_heavy, _bounded, _bounded, _humps, lambda rng: Empirical(_times(rng)))
    return draws[rng.integers(len(draws))](rng)


def _station(rng: Generator, impatient: bool = False, limited: bool = False) -> Queue:
    """Near its capacity, where there is a line. Service is unusual, and so is any patience."""
    servers = int(_log_uniform(rng, 3 if impatient or limited else 11, 500))
    spare = rng.uniform(-1 if impatient or limited else 0.4, 1.3) * np.sqrt(servers)
    work, gaps = servers - spare, exponential(1.0) if rng.random() < 0.5 else _textbook(rng)
    patience = _unusual(rng).with_mean(work * _log_uniform(rng, 0.2, 4)) if impatient else None
    capacity = servers + int(_log_uniform(rng, 1, 2 * servers)) if limited else None
    return Queue(gaps, _unusual(rng).with_mean(work), servers, patience, capacity)


def _moments(rng: Generator, count: int, far: bool = False) -> Case:
    """Laws of which only moments are told; if `far`, with more servers than the GI/GI/c model knows."""
    draw = (_textbook, _textbook, _bounded, _humps)
    real = _queue(rng, draw[rng.integers(len(draw))](rng), _textbook(rng))
    if far:
        servers = int(rng.integers(11, 40))
        real = real.changed(
            service=real.service.with_mean(rng.uniform(0.75, 0.93) * servers), servers=servers
        )
    gaps, work = (Moments(law.moments(count)) for law in real.laws)
    return Case(real.changed(arrival=gaps, service=work), real)


def _told_whole(make: Callable[[Generator], Queue]) -> Callable[[Generator], Case]:
    return lambda rng: Case(queue := make(rng), queue)


KINDS: dict[str, Callable[[Generator], Case]] = {
    "Textbook laws": _told_whole(lambda rng: _queue(rng, _textbook(rng))),
    "Heavy-tailed service": _told_whole(lambda rng: _queue(rng, _heavy(rng))),
    "Heavy-tailed gaps": _told_whole(lambda rng: _queue(rng, _textbook(rng), _heavy(rng))),
    "Bounded or shifted laws": _told_whole(lambda rng: _queue(rng, _bounded(rng), _bounded(rng))),
    "Plain samples": _told_whole(lambda rng: _queue(rng, Empirical(_times(rng)), Empirical(_times(rng)))),
    "Samples with outliers": _told_whole(lambda rng: _queue(rng, _outliers(rng))),
    "Samples with two humps": _told_whole(lambda rng: _queue(rng, _humps(rng))),
    "Samples with zeros": _told_whole(lambda rng: _queue(rng, _zeros(rng))),
    "Whole minutes": _told_whole(_whole_minutes),
    "Many servers": _told_whole(_station),
    "Patience": _told_whole(lambda rng: _station(rng, impatient=True)),
    "Limited room": _told_whole(lambda rng: _station(rng, limited=True)),
    "Two moments": lambda rng: _moments(rng, 2),
    "Three to five moments": lambda rng: _moments(rng, int(rng.integers(3, 6))),
    "Moments, over ten servers": lambda rng: _moments(rng, int(rng.integers(2, 6)), far=True),
}
