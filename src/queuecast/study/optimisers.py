"""The optimisers of our own architectures."""

from collections.abc import Iterable

import torch
from pytorch_optimizer import SOAP
from torch import nn

from queuecast.study.model_settings import Training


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


def soap_and_adamw(network: nn.Module, settings: Training) -> list[torch.optim.Optimizer]:
    """SOAP for every weight matrix, and AdamW for the biases, at one learning rate."""
    matrices, biases = ([p for p in network.parameters() if p.ndim == rank] for rank in (2, 1))
    rate, decay = settings.learning_rate, settings.weight_decay
    return [
        SOAP(matrices, rate, betas=(0.95, 0.99), weight_decay=decay, precondition_frequency=25, eps=1e-12),
        torch.optim.AdamW(biases, rate, betas=(0.9, 0.99), weight_decay=0, fused=True),
    ]
