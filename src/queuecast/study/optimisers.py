"""The optimisers of our own architectures."""

from collections.abc import Iterable

import torch
from torch import nn

from queuecast.study.settings import Training


def muon_and_adamw(
    network: nn.Module, hidden: Iterable[nn.Parameter], settings: Training
) -> list[torch.optim.Optimizer]:
    """Muon for the `hidden` weight matrices, and AdamW for every other parameter, at one learning rate."""
    matrices = list(hidden)
    others = [p for p in network.parameters() if all(p is not matrix for matrix in matrices)]
    rate, decay = settings.learning_rate, settings.weight_decay
    return [
        torch.optim.Muon(matrices, rate, weight_decay=decay, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, rate, betas=(0.9, 0.99), weight_decay=decay, fused=True),
    ]
