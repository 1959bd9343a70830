"""Laws of a duration whose parameters a network gives: the paper's five families, and a mixture.

Each works on y = log(duration / geometric mean) / spread, and gives the log density of y, the log survival
function (the likelihood of a job that is still open) and draws. Parameters lie along the last axis.
"""

import math
from abc import ABC, abstractmethod

import torch
from torch import Tensor
from torch.nn.functional import softplus

COMPONENTS = 8
MIN_SIGMA = 0.03  # keeps a component from collapsing on a value that a coarse clock repeats


class Family(ABC):
    size: int  # of the parameter vector

    def __init__(self, spread: float) -> None:
        self.spread = spread

    @abstractmethod
    def log_density(self, raw: Tensor, y: Tensor) -> Tensor: ...

    @abstractmethod
    def log_survival(self, raw: Tensor, y: Tensor) -> Tensor: ...

    @abstractmethod
    def sample(self, raw: Tensor, draws: int) -> Tensor:
        """Draws of y, of shape (jobs, draws)."""


class Gamma(Family):
    size = 2

    def shape_and_log_rate(self, raw: Tensor) -> tuple[Tensor, Tensor]:
        log_shape = (raw[:, 0] - math.log(self.spread**2 + 0.01) * 0.75).clamp(-5, 8)
        return log_shape.exp(), log_shape - self.spread * raw[:, 1]

    def log_density(self, raw: Tensor, y: Tensor) -> Tensor:
        shape, log_rate = self.shape_and_log_rate(raw)
        z = (self.spread * y + log_rate).clamp(max=30)
        return shape * z - z.exp() - shape.lgamma() + math.log(self.spread)

    def log_survival(self, raw: Tensor, y: Tensor) -> Tensor:
        shape, log_rate = self.shape_and_log_rate(raw)
        return _log_upper_gamma(shape.double(), (self.spread * y + log_rate).double().exp()).to(y.dtype)

    def sample(self, raw: Tensor, draws: int) -> Tensor:
        shape, log_rate = self.shape_and_log_rate(raw)
        unit = torch.distributions.Gamma(shape.double(), 1.0).sample((draws,))
        return ((unit.log() - log_rate) / self.spread).T


class Exponential(Gamma):
    size = 1

    def shape_and_log_rate(self, raw: Tensor) -> tuple[Tensor, Tensor]:
        return torch.ones_like(raw[:, 0]), -self.spread * raw[:, 0]


class ChiSquare(Gamma):
    """It has no scale, so the unit of time matters: here it is the geometric mean."""

    size = 1

    def shape_and_log_rate(self, raw: Tensor) -> tuple[Tensor, Tensor]:
        return raw[:, 0].clamp(-5, 8).exp(), torch.full_like(raw[:, 0], -math.log(2))


class Pareto(Family):
    """Pareto's second kind, P(S > s) = (1 + s/σ)^−α, whose support does not move with its parameters."""

    size = 2

    def _index_and_log_scale(self, raw: Tensor) -> tuple[Tensor, Tensor]:
        log_index = raw[:, 0].clamp(-5, 8)
        return log_index.exp(), log_index + self.spread * raw[:, 1]

    def log_density(self, raw: Tensor, y: Tensor) -> Tensor:
        index, log_scale = self._index_and_log_scale(raw)
        z = self.spread * y - log_scale
        return (index * self.spread).log() + z - (index + 1) * softplus(z)

    def log_survival(self, raw: Tensor, y: Tensor) -> Tensor:
        index, log_scale = self._index_and_log_scale(raw)
        return -index * softplus(self.spread * y - log_scale)

    def sample(self, raw: Tensor, draws: int) -> Tensor:
        index, log_scale = self._index_and_log_scale(raw)
        unit = torch.empty(draws, len(raw), dtype=torch.float64).exponential_()
        return ((torch.expm1(unit / index).log() + log_scale) / self.spread).T


class Mixture(Family):
    """A mixture of lognormal laws."""

    size = 3 * COMPONENTS

    def _parts(self, raw: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        weight, centre, width = raw.chunk(3, dim=1)
        apart = torch.linspace(-1, 1, centre.shape[1] + 2)[1:-1] * 1.3
        return weight.log_softmax(1), centre + apart, MIN_SIGMA + softplus(width)

    def log_density(self, raw: Tensor, y: Tensor) -> Tensor:
        log_weight, centre, sigma = self._parts(raw)
        terms = log_weight - sigma.log() - ((y[:, None] - centre) / sigma) ** 2 / 2
        return terms.logsumexp(1) - math.log(2 * math.pi) / 2

    def log_survival(self, raw: Tensor, y: Tensor) -> Tensor:
        log_weight, centre, sigma = self._parts(raw)
        return (log_weight + torch.special.log_ndtr((centre - y[:, None]) / sigma)).logsumexp(1)

    def sample(self, raw: Tensor, draws: int) -> Tensor:
        log_weight, centre, sigma = self._parts(raw)
        part = torch.multinomial(log_weight.exp(), draws, replacement=True)
        return centre.gather(1, part) + sigma.gather(1, part) * torch.randn(part.shape)


class Lognormal(Mixture):
    size = 3


FAMILIES: dict[str, type[Family]] = {
    "gamma": Gamma,
    "exponential": Exponential,
    "pareto": Pareto,
    "chi-square": ChiSquare,
    "lognormal": Lognormal,
    "mixture": Mixture,
}


def _log_upper_gamma(shape: Tensor, x: Tensor) -> Tensor:
    """log Q(shape, x). Torch has no derivative in the shape, so a central difference supplies it."""

    def value(a: Tensor, x: Tensor) -> Tensor:
        x = x.clamp(1e-200, 1e200)
        tail = torch.special.gammaincc(a, x)
        return torch.where(tail > 1e-250, tail.clamp(min=1e-250).log(), (a - 1) * x.log() - x - a.lgamma())

    fixed, step = shape.detach(), 1e-4 * shape.detach()
    slope = (value(fixed + step, x.detach()) - value(fixed - step, x.detach())) / (2 * step)
    return value(fixed, x) + (shape - fixed) * slope
