"""Our transient architecture: an LSTM whose outputs steer the chain of `neural.transient_chain`."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from queuecast.errors import QueuecastError
from queuecast.files import Arrays
from queuecast.neural import transient_chain as chain
from queuecast.neural import transient_features as columns
from queuecast.neural.transient import error_class
from queuecast.study.model_settings import ModelSettings
from queuecast.study.network import Batch, Network
from queuecast.study.optimisers import muon_and_adamw
from queuecast.study.transient.sampler import MIN_STEP, PEAK_LOAD
from queuecast.study.transient.splits import LONG_STEPS, STEPS, Domain

_LONG_SHARE = 0.2  # of the batches


class Propagate(torch.autograd.Function):
    """The distributions after each step, from the initial one and the controls. It runs on the CPU."""

    @staticmethod
    def forward(context: Any, initial: Tensor, controls: Tensor) -> Tensor:
        context.controls = controls.detach().cpu().contiguous().numpy()
        context.course = chain.propagate(initial.cpu().contiguous().numpy(), context.controls)
        return torch.from_numpy(context.course[:, 1:]).to(controls.device)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[None, Tensor]:
        back = chain.propagate_back(context.course, context.controls, gradient.cpu().contiguous().numpy())
        return None, torch.from_numpy(back).to(gradient.device)


class _Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.inner, self.outer = nn.Linear(width, width), nn.Linear(width, width)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.outer(nn.functional.silu(self.inner(x)))


class ChainNetwork(Network):
    """`depth` residual blocks, the first before an LSTM of half the width. Untrained, it is near M/M/c."""

    outputs = ("controls",)
    dynamic_axes = ("batch", "time")
    gradient_clip = 0.3
    centre: Tensor
    gain: Tensor

    def __init__(self, settings: ModelSettings, train: Arrays, domain: Domain) -> None:
        super().__init__(settings)
        self.domain, width, memory = domain, settings.width, -(-settings.width // 2)
        rows = torch.tensor(train["features"][:4000]).flatten(0, 1).float()
        self.register_buffer("centre", rows.mean(0))
        self.register_buffer("gain", _visible(settings.moments) / (rows.std(0) + 0.05))
        self.arrivals = columns.OFFERED if settings.moments else columns.ARRIVALS
        self.before = nn.Sequential(nn.Linear(columns.FEATURES, width), _Residual(width))
        self.lstm = nn.LSTM(width, memory, batch_first=True)
        self.recall = nn.Linear(memory, width)
        self.after = nn.Sequential(*(_Residual(width) for _ in range(settings.depth - 1)))
        self.last = nn.Linear(width, chain.ARRIVALS)
        nn.init.zeros_(self.last.weight)
        nn.init.zeros_(self.last.bias)

    def forward(self, features: Tensor) -> Tensor:
        x = self.before((features - self.centre) * self.gain)
        raw = self.last(self.after(x + self.recall(self.lstm(x)[0])))
        weights, tails, pull, surplus, pace = raw.split([chain.WEIGHTS, 2, 1, 1, 1], dim=-1)
        facts = [features[..., c : c + 1] for c in (self.arrivals, columns.LENGTH, columns.SERVERS)]
        bounded = [0.95 * torch.sigmoid(tails - 1), 1.5 * torch.sigmoid(pull)]
        return torch.cat([weights, *bounded, 0.2 * surplus * facts[1], 1 + 0.2 * pace, *facts], dim=-1)

    def rows(self, data: Arrays) -> int:
        return len(data["features"])

    def batch(self, data: Arrays, rows: np.ndarray, prefix: str = "") -> Batch:
        names = ("features", "initial", "counts")
        return {name: torch.from_numpy(data[prefix + name][rows].astype(np.float32)) for name in names}

    def draw(self, data: Arrays, rng: np.random.Generator) -> Batch:
        """Some batches are of long rows, so that the LSTM's memory stays sound over a long horizon."""
        long_rows = len(data["long_features"])
        if rng.random() >= _LONG_SHARE or not long_rows:
            return super().draw(data, rng)
        size = -(-self.settings.batch_size * STEPS // LONG_STEPS)
        return self.batch(data, rng.integers(long_rows, size=size), "long_")

    def _both(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """The predicted distributions, and the labels."""
        predicted = Propagate.apply(batch["initial"], self(batch["features"]))
        return predicted, batch["counts"] / batch["counts"].sum(-1, keepdim=True)

    def loss(self, batch: Batch) -> Tensor:
        """The root of each system's mean divergence from its labels and squared relative error of the mean.

        Both are least at the truth however noisy the labels are, and the root keeps the few hardest systems
        from ruling. Steps after a label has outgrown the states do not count.
        """
        predicted, label = self._both(batch)
        valid = (label[..., -1].cummax(1).values < 3e-3).float()
        divergence = (label * torch.log((label + 1e-7) / (predicted + 1e-7))).sum(-1)
        levels = torch.arange(label.shape[-1], dtype=label.dtype, device=label.device)
        relative = (predicted - label) @ levels / (label @ levels + 0.2)
        total = ((divergence + relative**2) * valid).sum(1) / (valid.sum(1) + 1e-3)
        return (total.clamp(min=0) + 1e-4).sqrt().mean()

    def sae(self, batch: Batch) -> Tensor:
        predicted, label = self._both(batch)
        return (predicted - label).abs().sum(-1).mean(1)

    def optimisers(self) -> list[torch.optim.Optimizer]:
        hidden = (p for p in self.parameters() if p.ndim == 2 and p is not self.last.weight)
        muon, adam = muon_and_adamw(self, hidden, self.settings)
        adam.param_groups[0].update(lr=self.settings.learning_rate / 3, weight_decay=0.0)
        return [muon, adam]

    @torch.no_grad()
    def calibrate(self, validation: Arrays) -> dict[str, Any]:
        """The SAE of each class of schedule, less label noise, and what knowing only moments adds to it."""
        rows = np.arange(min(self.rows(validation), 1000))
        batch = self.batch(validation, rows)
        label = batch["counts"] / batch["counts"][0, 0].sum()
        noise = (2 / np.pi * label * (1 - label) / batch["counts"][0, 0].sum()).sqrt().sum(-1).mean(1).numpy()

        def excess(total: np.ndarray, part: np.ndarray) -> np.ndarray:
            return np.sqrt(np.maximum(total**2 - part**2, 0))

        sae, classes = (
            self.sae(batch).numpy(),
            np.array([error_class(row) for row in batch["features"].numpy()]),
        )
        own = np.maximum(excess(sae, noise), 0.3 * noise)  # smaller errors cannot be told from the noise
        errors = {"all": own.mean()} | {str(name): own[classes == name].mean() for name in np.unique(classes)}
        for count in range(1, columns.MOMENTS + 1):
            fitted = torch.from_numpy(validation["fitted"][rows, count - 1].astype(np.float32))
            errors[f"{count} moments"] = excess(self.sae(batch | {"features": fitted}).numpy(), sae).mean()
        return {"errors": {name: round(float(error), 5) for name, error in errors.items()}}

    def card(self, train: Arrays) -> dict[str, Any]:
        limits = {"min_period": MIN_STEP, "max_load": 2 * PEAK_LOAD}
        return {"domain": self.domain.model_dump(exclude={"paper_share"}) | limits}


def check_moments(moments: int | None) -> None:
    if moments is not None and moments > columns.MOMENTS:
        raise QueuecastError(f"a transient model reads at most {columns.MOMENTS} moments, not {moments}")


def _visible(moments: int | None) -> Tensor:
    """1 for each column that a model of so many moments may read."""
    check_moments(moments)
    visible = torch.ones(columns.FEATURES)
    if moments:
        visible[columns.RENEWAL : columns.LAWS] = 0
        visible[columns.LAWS :].view(2, columns.LAW)[:, moments if moments > 1 else 0 :] = 0
    return visible
