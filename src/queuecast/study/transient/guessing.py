"""Training the guesser of `neural.transient.guess`, and showing a model its training rows through it."""

import numpy as np
import torch
from torch import nn

from queuecast.engines.neural.transient import features as columns
from queuecast.engines.neural.transient.guess import Guesser, guesser_inputs, training_bounds

_WIDTH = 64
_BATCH = 256
_EPOCHS = 200
_MAX_STEPS = 20_000


def fit_guesser(descriptions: np.ndarray, moments: int) -> Guesser:
    """Regress each law's description on up to `moments` of its moments, by least absolute error."""
    counts = np.arange(1, moments + 1).repeat(len(descriptions))
    inputs = torch.from_numpy(
        guesser_inputs(np.tile(descriptions[:, : columns.MOMENTS], (moments, 1)), counts)
    )
    targets = torch.from_numpy(np.arcsinh(descriptions))
    # Rows of more moments come more often, since there is more to learn from them.
    steps = min(_EPOCHS * len(descriptions) // _BATCH + 50, _MAX_STEPS)
    batches = torch.multinomial(torch.from_numpy(counts**2.0), steps * _BATCH, True).view(steps, _BATCH)
    first, second = nn.Linear(inputs.shape[1], _WIDTH), nn.Linear(_WIDTH, _WIDTH)
    last = nn.Linear(_WIDTH, targets.shape[1])
    nn.init.zeros_(last.weight)
    last.bias.data = targets.mean(0)
    network = nn.Sequential(first, nn.SiLU(), second, nn.SiLU(), last)
    optimiser = torch.optim.AdamW(network.parameters(), 0.01, weight_decay=0.01, fused=True)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, steps)
    weights = torch.where(torch.arange(targets.shape[1]) < columns.LAW, 5.0, 1.0)  # the table is long
    for rows in batches:
        errors = nn.functional.smooth_l1_loss(
            network(inputs[rows]), targets[rows % len(targets)], reduction="none", beta=0.02
        )
        optimiser.zero_grad()
        (errors * weights).mean().backward()
        optimiser.step()
        schedule.step()
    layers = [torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for layer in (first, second, last)]
    return Guesser(layers, training_bounds(descriptions), moments)


def guessed_features(guesser: Guesser, features: np.ndarray, initial: np.ndarray, count: int) -> np.ndarray:
    """A schedule's features if only `count` moments of its laws were known, rebuilt from the true ones."""
    starts = np.flatnonzero(features[:, columns.FIRST])
    periods, steps = features[starts].astype(float), np.diff(starts, append=len(features))
    arrivals, service = periods[:, columns.LAWS :], periods[:1, columns.LAWS + columns.LAW :]
    laws = np.vstack([part[:, : columns.MOMENTS] for part in (service, arrivals)])
    lengths = periods[:, columns.LENGTH]
    return columns.feature_rows(
        guesser.guess(laws, np.full(len(laws), count)),
        np.arange(1, len(laws)),
        lengths * steps,
        periods[:, columns.OFFERED] / lengths,
        periods[:, columns.SERVERS].astype(np.int64),
        steps,
        bool(periods[0, columns.FRESH]),
        initial.astype(float),
    )[0]
