"""The service-time networks. All draw standardised log durations, one row a job."""

from dataclasses import dataclass
from itertools import combinations

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, relu

from queuecast.service_times.arrivals import STATE_SIZE
from queuecast.service_times.catalogue import MODELS
from queuecast.service_times.encoding import Encoding
from queuecast.service_times.families import FAMILIES

EMBEDDING = 8
CROSSED = 4  # so many categorical columns also enter in pairs
UNSEEN_SHARE = 0.02  # of the known categories, hidden in training so that the unseen one is learned
NOISE = 4
WINDOW = 16  # arrivals over which a recurrent generator carries its state


@dataclass(frozen=True)
class Conditions:
    """What is known of jobs as they arrive: numbers, category codes and the arrival process's state."""

    values: Tensor
    codes: Tensor
    history: Tensor

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Tensor | slice) -> "Conditions":
        return Conditions(self.values[rows], self.codes[rows], self.history[rows])


class Context(nn.Module):
    """Conditions as one vector. Products of embeddings let two columns interact, like origin and destination.

    In training a few codes are hidden, so that code 0 learns to stand for any unseen category.
    """

    def __init__(self, encoding: Encoding, history: bool) -> None:
        super().__init__()
        self.history = history
        self.embeddings = nn.ModuleList(nn.Embedding(count, EMBEDDING) for count in encoding.level_counts)
        for weight in self.embeddings.parameters():
            nn.init.normal_(weight, std=0.1)
        self.pairs = list(combinations(range(min(len(self.embeddings), CROSSED)), 2))
        embedded = EMBEDDING * (len(self.embeddings) + len(self.pairs))
        self.size = len(encoding.varying) + embedded + STATE_SIZE * history

    def forward(self, given: Conditions) -> Tensor:
        codes = given.codes * (torch.rand(given.codes.shape) > UNSEEN_SHARE) if self.training else given.codes
        vectors = [embedding(codes[:, i]) for i, embedding in enumerate(self.embeddings)]
        parts = [given.values, *vectors, *(3 * vectors[i] * vectors[j] for i, j in self.pairs)]
        return torch.cat([*parts, 0.3 * given.history] if self.history else parts, dim=1)


class DensityNetwork(nn.Module):
    """NS, NTE and the mixture density: a perceptron gives the parameters of a family (equation 12)."""

    def __init__(self, encoding: Encoding, family: str, history: bool) -> None:
        super().__init__()
        self.family = FAMILIES[family](encoding.log_spread)
        self.context = Context(encoding, history)
        width = 96 if family == "mixture" else 48
        self.layers = nn.Sequential(
            nn.Linear(self.context.size, width),
            nn.SiLU(),
            nn.Dropout(0.1 if family == "mixture" else 0),
            nn.Linear(width, width),
            nn.SiLU(),
            nn.Linear(width, self.family.size),
        )

    def forward(self, given: Conditions, y: Tensor, censored: Tensor) -> Tensor:
        """The mean log likelihood: the density at a duration, the survival function at an open job's age."""
        raw = self.layers(self.context(given))
        if not censored.any():
            return self.family.log_density(raw, y).mean()
        finished = self.family.log_density(raw[~censored], y[~censored]).sum()
        return (finished + self.family.log_survival(raw[censored], y[censored]).sum()) / len(y)

    def sample(self, given: Conditions, draws: int) -> Tensor:
        return self.family.sample(self.layers(self.context(given)), draws)


class Generator(nn.Module):
    """RAS (equations 5 to 7); without history RATE, without recurrence AS, and without both ATE."""

    def __init__(self, encoding: Encoding, history: bool, recurrent: bool, width: int = 32) -> None:
        super().__init__()
        self.context = Context(encoding, history)
        self.from_context = nn.Linear(self.context.size, width)
        self.from_noise = nn.Linear(NOISE, width, bias=False)
        self.memory = nn.LSTM(width, width, batch_first=True) if recurrent else None
        self.output = nn.Linear(width, 1)
        self.output_noise = nn.Parameter(torch.tensor(0.3))

    def forward(self, given: Conditions, draws: int = 1) -> Tensor:
        """Jobs must be in order of arrival within each run of WINDOW rows."""
        drive = pad(self.from_context(self.context(given)), (0, 0, 0, -len(given) % WINDOW))
        hidden = relu(drive + self.from_noise(torch.randn(draws, len(drive), NOISE)))
        if self.memory is not None:
            hidden = 3 * self.memory(hidden.reshape(-1, WINDOW, hidden.shape[-1]))[0].reshape(hidden.shape)
        y = self.output(hidden)[:, : len(given), 0].T
        return y + self.output_noise * torch.randn(y.shape)

    def sample(self, given: Conditions, draws: int) -> Tensor:
        return self(given, draws)


class Critic(nn.Module):
    """f(y, h, x) of equation 10: a perceptron, plus a line in y whose slope depends on the conditions."""

    def __init__(self, encoding: Encoding, history: bool, width: int = 48) -> None:
        super().__init__()
        self.context = Context(encoding, history)
        self.from_context = nn.Linear(self.context.size, width)
        self.tilt = nn.Linear(self.context.size, 1)
        self.from_duration = nn.Linear(1, width)
        self.layers = nn.Sequential(nn.ReLU(), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, given: Conditions, y: Tensor) -> Tensor:
        """Scores of the same shape as y, (jobs, any)."""
        context = self.context(given)
        hidden = self.from_context(context)[:, None] + self.from_duration(y[..., None])
        return self.layers(hidden)[..., 0] + self.tilt(context) * y


class Resampler(nn.Module):
    """The finished training durations, drawn with replacement whatever the conditions."""

    pool: Tensor

    def __init__(self, pool: Tensor) -> None:
        super().__init__()
        self.register_buffer("pool", pool)

    def sample(self, given: Conditions, draws: int) -> Tensor:
        return self.pool[torch.randint(len(self.pool), (len(given), draws))]


Network = DensityNetwork | Generator | Resampler


def new_network(name: str, encoding: Encoding) -> DensityNetwork | Generator:
    kind = MODELS[name]
    if kind.method == "likelihood":
        return DensityNetwork(encoding, kind.family, kind.history)
    return Generator(encoding, kind.history, kind.recurrent)
