"""Trained networks on disk: NAME.onnx beside a card, NAME.json, in a folder for each system type."""

import hashlib
import os
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.files import Arrays, PathLike, read_json
from queuecast.workers import cores

CARD_FORMAT, CARD_VERSION = "model card", 1
SHIPPED = Path(__file__).parent / "shipped"
_CARD_KEYS = ("system", "architecture", "moments", "answers", "domain", "sha256")


class Model:
    """A network and its card.

    `moments` is how many moments of each law it reads, or None if it reads their shapes. `domain` is what it
    was trained on, and `answers` whether `solve` and `forecast` may use it, as against tables alone.
    """

    def __init__(self, card_path: PathLike) -> None:
        self.path = Path(card_path).with_suffix(".onnx")
        self.name = self.path.stem
        self.card = read_json(card_path, CARD_FORMAT, CARD_VERSION)
        missing = [key for key in _CARD_KEYS if key not in self.card]
        if missing:
            raise QueuecastError(f"{card_path} is damaged: it lacks {', '.join(missing)}")
        self.moments: int | None = self.card["moments"]
        self.domain: dict[str, Any] = self.card["domain"]

    @cached_property
    def _session(self) -> Any:
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # read on import, before any call could switch it off
        import onnxruntime

        try:
            content = self.path.read_bytes()
        except OSError as error:
            raise QueuecastError(f"cannot read {self.path}: {error.strerror}") from error
        if hashlib.sha256(content).hexdigest() != self.card["sha256"]:
            raise QueuecastError(f"{self.path} is damaged: it is not the file that its card describes")
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.log_severity_level = 3
        options.intra_op_num_threads = cores()  # left to itself, it pins threads to cores that are not ours
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])

    def run(self, **inputs: np.ndarray) -> Arrays:
        """The network's outputs by name."""
        feed = {name: np.ascontiguousarray(values, np.float32) for name, values in inputs.items()}
        names = [output.name for output in self._session.get_outputs()]
        return dict(zip(names, self._session.run(names, feed), strict=True))


def find_models(system: str, folder: PathLike | None = None) -> tuple[Model, ...]:
    """The models that may answer for a system type.

    They come from `folder`, or else from $QUEUECAST_MODELS, or else from the package. A user's folder stands
    alone: a system type that it lacks has no models.
    """
    root = Path(folder or os.environ.get("QUEUECAST_MODELS") or SHIPPED)
    cards = sorted((root / system).glob("*.json"))
    if not cards and root != SHIPPED and not any(root.glob("*/*.onnx")):
        raise QueuecastError(f"{root} holds no models: name a folder such as results/quick/models")
    models = (_load(card.absolute(), card.stat().st_mtime_ns) for card in cards)
    return tuple(model for model in models if model.card["answers"])


@lru_cache(maxsize=128)
def _load(card: Path, _modified: int) -> Model:
    return Model(card)
