"""SOAP (Vyas and others, 2024): Adam in the eigenbasis of each weight matrix's gradient covariances.

Our matrices are small, so a library's version spends most of its time on calls. This one stacks the matrices
of one shape, keeps the momentum in the eigenbasis, and updates the covariances on some steps only.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn

from queuecast.study.model_settings import Training

_MOMENTUM, _MEMORY = 0.95, 0.99  # Adam's two betas; the second also serves the covariances
_COVARIANCE_STEPS, _BASIS_STEPS = 4, 32  # between updates of each, once `_BASIS_STEPS` have passed
_EPSILON = 1e-12


def soap_and_adamw(network: nn.Module, settings: Training) -> list[torch.optim.Optimizer]:
    """SOAP for every weight matrix, and AdamW for the biases, at one learning rate."""
    matrices, biases = ([p for p in network.parameters() if p.ndim == rank] for rank in (2, 1))
    rate = settings.learning_rate
    return [
        Soap(matrices, rate, settings.weight_decay),
        torch.optim.AdamW(biases, rate, betas=(0.9, 0.99), weight_decay=0, fused=True),
    ]


class Soap(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[nn.Parameter], rate: float, weight_decay: float) -> None:
        alike = defaultdict(list)
        for matrix in matrices:
            alike[matrix.shape].append(matrix)
        groups = [{"params": group} for group in alike.values()]
        super().__init__(groups, {"lr": rate, "weight_decay": weight_decay, "steps": 0})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            matrices, steps = group["params"], group["steps"]
            gradient = torch.stack([torch.zeros_like(m) if m.grad is None else m.grad for m in matrices])
            state = self.state[matrices[0]]
            if steps:
                torch._foreach_mul_(matrices, 1 - group["lr"] * group["weight_decay"])
                rate = group["lr"] * (1 - _MEMORY**steps) ** 0.5 / (1 - _MOMENTUM**steps)
                torch._foreach_add_(matrices, _direction(state, gradient).unbind(), alpha=-rate)
            else:
                _begin(state, gradient)
            early = steps < _BASIS_STEPS
            if early or steps % _COVARIANCE_STEPS == 0:
                kept = _MEMORY ** (1 if early else _COVARIANCE_STEPS)
                state["rows"].baddbmm_(gradient, gradient.mT, beta=kept, alpha=1 - kept)
                state["columns"].baddbmm_(gradient.mT, gradient, beta=kept, alpha=1 - kept)
            if steps % (_COVARIANCE_STEPS if early else _BASIS_STEPS) == 0:
                _renew_bases(state)
            group["steps"] += 1


def _begin(state: dict[str, Tensor], gradient: Tensor) -> None:
    count, *sizes = gradient.shape
    for covariance, basis, size in zip(("rows", "columns"), ("left", "right"), sizes, strict=True):
        state[covariance] = gradient.new_zeros(count, size, size)
        state[basis] = torch.eye(size, device=gradient.device).repeat(count, 1, 1)
    state["mean"], state["square"] = torch.zeros_like(gradient), torch.zeros_like(gradient)


def _direction(state: dict[str, Tensor], gradient: Tensor) -> Tensor:
    rotated = state["left"].mT @ gradient @ state["right"]
    state["mean"].lerp_(rotated, 1 - _MOMENTUM)
    state["square"].mul_(_MEMORY).addcmul_(rotated, rotated, value=1 - _MEMORY)
    return state["left"] @ (state["mean"] / state["square"].sqrt().add_(_EPSILON)) @ state["right"].mT


def _renew_bases(state: dict[str, Tensor]) -> None:
    """One round of power iteration on each side, with the strongest directions first."""
    mean = state["left"] @ state["mean"] @ state["right"].mT
    for covariance, basis, axis in (("rows", "left", 1), ("columns", "right", 2)):
        scale = state[covariance].abs().amax(dim=(1, 2), keepdim=True) + 1e-30
        stretched = state[covariance] / scale @ state[basis] + 1e-7 * state[basis]
        order = (state[basis] * stretched).sum(dim=1).argsort(dim=1, descending=True, stable=True)
        state["square"] = state["square"].take_along_dim(order.unsqueeze(3 - axis), axis)
        state[basis] = torch.linalg.qr(stretched.take_along_dim(order[:, None], 2)).Q.contiguous()
    state["mean"] = state["left"].mT @ mean @ state["right"]
