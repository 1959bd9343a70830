"""Our transient architecture: an LSTM whose outputs steer the chain of `neural.transient.chain`."""

from typing import Any

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from queuecast.engines.neural.models import Model
from queuecast.engines.neural.transient import chain
from queuecast.engines.neural.transient import features as columns
from queuecast.engines.neural.transient.answers import error_class
from queuecast.errors import QueuecastError
from queuecast.files import Arrays
from queuecast.study.model_settings import ModelSettings
from queuecast.study.network import Batch, Network
from queuecast.study.optimisers import soap_and_adamw
from queuecast.study.transient.guessing import fit_guesser, guessed_features
from queuecast.study.transient.sampler import MIN_STEP, PEAK_LOAD
from queuecast.study.transient.splits import LONG_STEPS, STEPS, Domain

_LONG_SHARE = 0.2  # of the batches
_WHOLE_SHARE = 0.25  # of a moment model's rows show whole laws, since a schedule may mix both kinds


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
    """`depth` residual blocks, the first before an LSTM of half the width. Untrained, it is near M/M/c.

    A moment model has a guesser, which is fitted first and fills in what the moments leave open.
    """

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
        self.register_buffer("gain", 1 / (rows.std(0) + 0.05))
        check_moments(settings.moments)
        if settings.moments and "descriptions" not in train:
            raise QueuecastError("a moment model needs the laws' descriptions: preprocess the labels again")
        self.guesser = (
            fit_guesser(np.array(train["descriptions"]), settings.moments) if settings.moments else None
        )
        self.before = nn.Sequential(nn.Linear(columns.FEATURES, width), _Residual(width))
        self.lstm = nn.LSTM(width, memory, batch_first=True)
        self.recall = nn.Linear(memory, width)
        self.after = nn.Sequential(*(_Residual(width) for _ in range(settings.depth - 1)))
        self.last = nn.Linear(width, chain.ARRIVALS)
        nn.init.zeros_(self.last.weight)
        nn.init.zeros_(self.last.bias)

    def forward(self, features: Tensor) -> Tensor:
        with self.precision():
            x = self.before((features - self.centre) * self.gain)
            raw = self.last(self.after(x + self.recall(self.lstm(x)[0])))
        weights, tails, pull, surplus, pace = raw.float().split([chain.WEIGHTS, 2, 1, 1, 1], dim=-1)
        facts = [features[..., c : c + 1] for c in (columns.ARRIVALS, columns.LENGTH, columns.SERVERS)]
        bounded = [0.95 * torch.sigmoid(tails - 1), 1.5 * torch.sigmoid(pull)]
        return torch.cat([weights, *bounded, 0.2 * surplus * facts[1], 1 + 0.2 * pace, *facts], dim=-1)

    def rows(self, data: Arrays) -> int:
        return len(data["features"])

    def batch(self, data: Arrays, rows: np.ndarray) -> Batch:
        return self._guessed(_stored(data, rows), np.full(len(rows), self.settings.moments or 0))

    def draw(self, data: Arrays, rng: np.random.Generator) -> Batch:
        """Some batches are of long rows, so that the LSTM's memory stays sound over a long horizon.

        A moment model sees all its moments or one fewer.
        """
        size, prefix, most = self.settings.batch_size, "", self.settings.moments or 0
        if rng.random() < _LONG_SHARE and len(data["long_features"]):
            size, prefix = -(-size * STEPS // LONG_STEPS), "long_"
        batch = _stored(data, np.sort(rng.integers(len(data[prefix + "features"]), size=size)), prefix)
        counts = np.maximum(most - rng.integers(2, size=size), min(most, 2))
        return self._guessed(batch, counts * (rng.random(size) >= _WHOLE_SHARE))

    def _guessed(self, batch: Batch, counts: np.ndarray) -> Batch:
        """The batch if each row's laws were known by so many moments; 0 leaves them whole."""
        if self.guesser is None:
            return batch
        features, initial = batch["features"].numpy().copy(), batch["initial"].numpy()
        for row in np.flatnonzero(counts):
            features[row] = guessed_features(self.guesser, features[row], initial[row], counts[row])
        return batch | {"features": torch.from_numpy(features)}

    def start_from(self, parent: Model, train: Arrays) -> None:
        self.load_state_dict(_exported_weights(parent))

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
        return soap_and_adamw(self, self.settings)

    @torch.no_grad()
    def calibrate(self, validation: Arrays) -> dict[str, Any]:
        """The SAE of each class of schedule, less label noise, and what knowing only moments adds to it."""
        rows = np.arange(min(self.rows(validation), 1000))
        batch = _stored(validation, rows)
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
        for count in range(1, (self.settings.moments or columns.MOMENTS) + 1):
            fitted = torch.from_numpy(validation["fitted"][rows, count - 1].astype(np.float32))
            vague = (
                self._guessed(batch, np.full(len(rows), count))
                if self.guesser
                else batch | {"features": fitted}
            )
            errors[f"{count} moments"] = excess(self.sae(vague).numpy(), sae).mean()
        return {"errors": {name: round(float(error), 5) for name, error in errors.items()}}

    def card(self, train: Arrays) -> dict[str, Any]:
        limits = {"min_period": MIN_STEP, "max_load": 2 * PEAK_LOAD}
        guesser = self.guesser.to_card() if self.guesser else {}
        return {"domain": self.domain.model_dump(exclude={"paper_share"}) | limits, **guesser}


def _stored(data: Arrays, rows: np.ndarray, prefix: str = "") -> Batch:
    names = ("features", "initial", "counts")
    return {name: torch.from_numpy(data[prefix + name][rows].astype(np.float32)) for name in names}


def _exported_weights(model: Model) -> dict[str, Tensor]:
    stored = onnx.load(model.path).graph.initializer
    return {tensor.name: torch.tensor(onnx.numpy_helper.to_array(tensor)) for tensor in stored}


def check_moments(moments: int | None) -> None:
    if moments is not None and moments > columns.MOMENTS:
        raise QueuecastError(f"a transient model reads at most {columns.MOMENTS} moments, not {moments}")
