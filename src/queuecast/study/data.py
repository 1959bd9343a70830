"""Sampling, labelling and preprocessing: the stages that make data, and the files they keep."""

import json
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from queuecast.engines.neural.models import Model
from queuecast.errors import QueuecastError
from queuecast.files import Arrays, PathLike, atomic, read_arrays, read_json, write_arrays, write_json
from queuecast.study.registry import system_type

VERSION = 1
_MANIFEST = "manifest.json"


def stage_rng(seed: int, *names: str | int) -> np.random.Generator:
    """Randomness that depends on the seed and the names alone, not on which process runs what."""
    return np.random.default_rng([seed, *(zlib.crc32(str(name).encode()) for name in names)])


def sample_shard(
    system: str, split: str, rows: range, domain: Mapping[str, Any], seed: int, out: PathLike
) -> None:
    kind = system_type(system)
    rng = stage_rng(seed, "sample", system, split, rows.start)
    write_arrays(out, kind.sample(split, rows, rng, kind.Domain(**domain)), "sample", VERSION)


def label_shard(
    system: str,
    split: str,
    shard: int,
    sample: PathLike,
    effort: float,
    labeller: str,
    seed: int,
    out: PathLike,
    teacher: PathLike | None = None,
) -> None:
    """`teacher` is the card of a model that labels what it can."""
    kind = system_type(system)
    task = (read_sample(sample), stage_rng(seed, "label", system, split, shard), effort, labeller)
    write_arrays(out, kind.teach(Model(teacher), *task) if teacher else kind.label(*task), "labels", VERSION)


def read_sample(path: PathLike) -> Arrays:
    return read_arrays(path, "sample", VERSION)


def read_labels(path: PathLike) -> Arrays:
    return read_arrays(path, "labels", VERSION)


def preprocess(
    system: str,
    samples: Sequence[PathLike],
    labels: Sequence[PathLike],
    domain: Mapping[str, Any],
    out: PathLike,
) -> None:
    """Join the shards' training arrays into a folder of raw files, holding one shard in memory at a time."""
    kind = system_type(system)
    entries: dict[str, dict[str, Any]] = {}
    teaching: dict[str, Any] = {"teacher": None, "taught_rows": 0}
    with atomic(out) as folder:
        folder.mkdir()
        for sample, label in zip(samples, labels, strict=True):
            truths = read_labels(label)
            if "teacher" in truths:
                teaching["teacher"] = json.loads(str(truths["teacher"]))
                teaching["taught_rows"] += int(truths["taught_rows"])
            arrays = kind.preprocess(read_sample(sample), truths, kind.Domain(**domain))
            for name, array in arrays.items():
                empty = {"dtype": array.dtype.str, "shape": [0, *array.shape[1:]], "crc32": 0}
                entry, content = entries.setdefault(name, empty), array.tobytes()
                entry["shape"][0] += len(array)
                entry["crc32"] = zlib.crc32(content, entry["crc32"])
                with open(folder / f"{name}.bin", "ab") as file:
                    file.write(content)
        write_json(folder / _MANIFEST, {"arrays": entries} | teaching, "training data", VERSION)


def read_manifest(folder: PathLike) -> dict[str, Any]:
    """The type, shape and checksum of each array in a preprocessed folder."""
    return dict(read_json(Path(folder) / _MANIFEST, "training data", VERSION)["arrays"])


def read_teaching(folder: PathLike) -> tuple[dict[str, Any] | None, int]:
    """The model that labelled rows of a preprocessed folder, if any did, and how many."""
    manifest = read_json(Path(folder) / _MANIFEST, "training data", VERSION)
    return manifest.get("teacher"), manifest.get("taught_rows", 0)


def open_data(folder: PathLike) -> Arrays:
    """A preprocessed folder's arrays, mapped rather than read, so that they may exceed memory."""
    arrays = {}
    for name, entry in read_manifest(folder).items():
        path = Path(folder) / f"{name}.bin"
        content = (
            np.memmap(path, np.uint8, "r")
            if path.is_file() and path.stat().st_size
            else np.zeros(0, np.uint8)
        )
        if zlib.crc32(content.data) != entry["crc32"]:
            raise QueuecastError(f"{path} is damaged: it does not match the checksum in {_MANIFEST}")
        arrays[name] = np.asarray(content).view(entry["dtype"]).reshape(entry["shape"])
    return arrays
