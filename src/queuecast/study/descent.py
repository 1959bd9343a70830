"""Where a model comes from: the model that it started from, and the one that made its labels."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from queuecast.engines.neural.models import Model
from queuecast.files import Arrays

_KEYS = ("sha256", "commit", "seed", "training_rows", "settings", "cpu_seconds")
_ANCESTRY = ("parent", "teacher", "taught_share")


def summary(model: Model) -> dict[str, Any]:
    """What a card says of its `parent` or `teacher`, with theirs in turn. Older cards lack some keys."""
    return {"name": model.name} | {key: model.card[key] for key in (*_KEYS, *_ANCESTRY) if key in model.card}


def taught_by(teacher: Model, rows: int) -> Arrays:
    """What a shard's labels keep of the model that made so many of them."""
    return {"teacher": np.array(json.dumps(summary(teacher))), "taught_rows": np.array(rows)}


def ancestors(card: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """Every model that a card descends from, by weights or by labels."""
    for key in ("parent", "teacher"):
        if card.get(key):
            yield card[key]
            yield from ancestors(card[key])
