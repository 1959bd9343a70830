"""Scoring a trained model on the test sets, and gathering a system type's scores into its report."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from queuecast.engines.neural.models import CARD_FORMAT, CARD_VERSION, Model
from queuecast.errors import QueuecastError
from queuecast.files import PathLike, atomic, write_json
from queuecast.study.data import read_labels, read_sample
from queuecast.study.registry import system_type
from queuecast.study.runs import Run, write_runs

Shards = Mapping[str, Sequence[tuple[PathLike, PathLike]]]  # for each test set, its samples and labels
_SCORES_VERSION = 1


def evaluate(
    trained: PathLike, shards: Shards, scores_path: PathLike, card_path: PathLike, record: PathLike
) -> None:
    """Write each test system's scores, the model with its test errors on its card, and its run record."""
    model = Model(trained)
    kind = system_type(model.card["system"])
    scores = pd.concat(
        [
            kind.score(model, read_sample(sample), read_labels(labels)).assign(split=split)
            for split, pairs in shards.items()
            for sample, labels in pairs
        ],
        ignore_index=True,
    )
    scores.attrs["version"] = _SCORES_VERSION
    with atomic(scores_path) as draft:
        scores.to_parquet(draft)
    kept = [name for name in scores if name in ("sae", "rem", "noise") or name.startswith("pare")]
    errors = scores.groupby("split")[kept].mean().to_dict("index")
    card = model.card | {"test": errors}
    curves, onnx_path = card.pop("curves"), Path(card_path).with_suffix(".onnx")
    with atomic(onnx_path) as draft:
        shutil.copyfile(model.path, draft)
    write_json(card_path, card, CARD_FORMAT, CARD_VERSION)
    params = card["settings"] | {key: card[key] for key in ("parameters", "training_rows", "seed", "commit")}
    metrics = {f"{split}_{name}": value for split, row in errors.items() for name, value in row.items()}
    write_runs(
        record, [Run(card["system"], model.name, params, metrics, curves, [str(onnx_path), str(card_path)])]
    )


def report_system(system: str, scores: Sequence[PathLike], cards: Sequence[PathLike], out: PathLike) -> None:
    models = {Path(card).stem: Model(card) for card in cards}
    with atomic(out) as folder:
        folder.mkdir()
        system_type(system).report({Path(path).stem: _read_scores(path) for path in scores}, models, folder)


def _read_scores(path: PathLike) -> pd.DataFrame:
    try:
        scores = pd.read_parquet(path)
    except (OSError, ValueError) as error:
        raise QueuecastError(f"{path} is damaged: {error}") from error
    if scores.attrs.get("version", 0) > _SCORES_VERSION:
        raise QueuecastError(
            f"{path} has a newer format version than this queuecast reads: upgrade queuecast"
        )
    return scores
