"""The two transient architectures: an LSTM that steers a chain of jumps, and the paper's plain LSTM."""

from typing import Any

import torch
from torch import Tensor, nn

from queuecast.neural import transient_chain as chain
from queuecast.neural import transient_features as columns


class Propagate(torch.autograd.Function):
    """The distributions after each step, from the initial one and the controls."""

    @staticmethod
    def forward(context: Any, initial: Tensor, controls: Tensor) -> Tensor:
        context.controls = controls.detach().cpu().contiguous().numpy()
        context.course = chain.propagate(initial.cpu().contiguous().numpy(), context.controls)
        return torch.from_numpy(context.course[:, 1:]).to(controls.device)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[None, Tensor]:  # type: ignore[override]
        back = chain.propagate_back(context.course, context.controls, gradient.cpu().contiguous().numpy())
        return None, torch.from_numpy(back).to(gradient.device)


class _Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.inner, self.outer = nn.Linear(width, width), nn.Linear(width, width)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.outer(nn.functional.silu(self.inner(x)))


class Controller(nn.Module):
    """From the features of each step to the controls of `neural.transient_chain`.

    It reads `moments` moments of each law, and with `shape` also its transform and renewal function.
    """

    centre: Tensor
    gain: Tensor

    def __init__(self, sample: Tensor, moments: int, shape: bool, width: int, memory: int) -> None:
        super().__init__()
        rows = sample.flatten(0, 1).float()
        self.register_buffer("centre", rows.mean(0))
        self.register_buffer("gain", _visible(moments, shape) / (rows.std(0) + 0.05))
        self.arrivals = columns.ARRIVALS if shape else columns.OFFERED
        self.first = nn.Linear(columns.FEATURES, width)
        self.before = _Residual(width)
        self.lstm = nn.LSTM(width, memory, batch_first=True)
        self.recall = nn.Linear(memory, width)
        self.after = nn.Sequential(_Residual(width), _Residual(width))
        self.last = nn.Linear(width, chain.ARRIVALS)
        nn.init.zeros_(self.last.weight)
        nn.init.zeros_(self.last.bias)

    def forward(self, features: Tensor) -> Tensor:
        x = self.before(self.first((features - self.centre) * self.gain))
        raw = self.last(self.after(x + self.recall(self.lstm(x)[0])))
        weights, tails, pull, surplus, pace = raw.split([chain.WEIGHTS, 2, 1, 1, 1], dim=-1)
        facts = [features[..., c : c + 1] for c in (self.arrivals, columns.LENGTH, columns.SERVERS)]
        bounded = [0.95 * torch.sigmoid(tails - 1), 1.5 * torch.sigmoid(pull)]
        return torch.cat([weights, *bounded, 0.2 * surplus * facts[1], 1 + 0.2 * pace, *facts], dim=-1)

    def distributions(self, features: Tensor, initial: Tensor) -> Tensor:
        return Propagate.apply(initial, self(features))


def _visible(moments: int, shape: bool) -> Tensor:
    """1 for each column that the variant may read."""
    visible = torch.ones(columns.FEATURES)
    visible[columns.RENEWAL : columns.LAWS] = shape
    for law in visible[columns.LAWS :].view(2, columns.LAW):
        law[moments if moments > 1 else 0 : columns.SHAPE] = 0
        law[columns.SHAPE :] = shape
    return visible


def chain_loss(predicted: Tensor, counts: Tensor) -> Tensor:
    """The root of each system's mean divergence from its labels, with the mean's relative error added.

    Kullback-Leibler divergence and squared error are least at the truth however noisy the labels are. The
    root keeps the few hardest systems from ruling. Steps after a label has outgrown the states do not count.
    """
    label = counts / counts.sum(-1, keepdim=True)
    valid = (label[..., -1].cummax(1).values < 3e-3).float()
    divergence = (label * torch.log((label + 1e-7) / (predicted + 1e-7))).sum(-1)
    levels = torch.arange(label.shape[-1], dtype=label.dtype, device=label.device)
    relative = (predicted - label) @ levels / (label @ levels + 0.2)
    total = ((divergence + 0.5 * relative**2) * valid).sum(1) / (valid.sum(1) + 1e-3)
    return (total.clamp(min=0) + 1e-4).sqrt().mean()
