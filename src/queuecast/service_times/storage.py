"""The model folder: a JSON card and an .npz file of weights. Nothing is pickled."""

import hashlib
import json
from pathlib import Path

import numpy as np
import torch

from queuecast.errors import QueuecastError
from queuecast.files import Arrays, PathLike, atomic, read_arrays, read_json, write_arrays, write_json
from queuecast.service_times.arrivals import ArrivalProcess
from queuecast.service_times.card import CARD, WEIGHTS, Card, check_destination
from queuecast.service_times.encoding import Encoding
from queuecast.service_times.networks import Resampler, new_network
from queuecast.service_times.sampler import Sampler

VERSION = 2  # version 1 lacks the anchor of sampled arrivals
_CARD_KIND, _WEIGHTS_KIND = "service model", "service model weights"


def save(folder: PathLike, card: Card, sampler: Sampler) -> None:
    check_destination(folder)
    parts = torch.nn.ModuleDict({"arrivals": sampler.arrivals, "network": sampler.network})
    weights = {name: tensor.numpy() for name, tensor in parts.state_dict().items()}
    content = {**card.model_dump(mode="json"), "encoding": sampler.encoding.model_dump(mode="json")}
    with atomic(folder) as draft:
        draft.mkdir()
        write_arrays(draft / WEIGHTS, weights, _WEIGHTS_KIND, VERSION)
        write_json(draft / CARD, {**content, "checksum": _checksum(content, weights)}, _CARD_KIND, VERSION)


def load(folder: PathLike) -> tuple[Card, Sampler]:
    path = Path(folder)
    if not (path / CARD).is_file():
        raise QueuecastError(f"{folder} is not a service model: it has no {CARD}")
    content = read_json(path / CARD, _CARD_KIND, VERSION)
    weights = read_arrays(path / WEIGHTS, _WEIGHTS_KIND, VERSION)
    if content.pop("checksum", None) != _checksum(content, weights):
        raise QueuecastError(f"{folder} is damaged: {CARD} or {WEIGHTS} has changed since it was saved")
    try:
        card, encoding = Card.model_validate(content), Encoding.model_validate(content["encoding"])
        tensors = {name: torch.tensor(array) for name, array in weights.items()}
        with torch.random.fork_rng(devices=[]):
            arrivals = ArrivalProcess()
            tensors = {"arrivals.drift": arrivals.drift, "arrivals.starts": arrivals.starts} | tensors
            resampling = card.model == "resample"
            network = Resampler(tensors["network.pool"]) if resampling else new_network(card.model, encoding)
        torch.nn.ModuleDict({"arrivals": arrivals, "network": network}).eval().load_state_dict(tensors)
    except (ValueError, KeyError, RuntimeError) as error:
        raise QueuecastError(f"{folder} is damaged: its weights do not fit its {CARD}") from error
    return card, Sampler(card.model, encoding, arrivals, network)


def _checksum(content: dict[str, object], weights: Arrays) -> str:
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode())
    for name in sorted(weights):
        digest.update(name.encode() + np.ascontiguousarray(weights[name]).tobytes())
    return digest.hexdigest()
