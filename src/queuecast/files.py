"""Atomic writes, and the versioned JSON and array files that the package stores."""

import json
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from queuecast.errors import QueuecastError

PathLike = str | os.PathLike[str]
Arrays = dict[str, np.ndarray]

_NOT_DATA = ("_format", "_version", "allow_pickle")  # NumPy before 2.2 stored that option as an array
_inputs: list[list[Path]] = []  # for each open `keeping_inputs`, the files read under it
_scratch_folders: set[Path] = set()


def same_file(first: Path, second: Path) -> bool:
    """Whether the paths name one file, through links of either kind, even one that is yet to be written."""
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def holds(folder: Path, path: Path) -> bool:
    return Path(os.path.realpath(folder)) in Path(os.path.realpath(path)).parents


@contextmanager
def keeping_inputs() -> Iterator[None]:
    """Within the block, `atomic` refuses to replace a file that was passed to `note_input`."""
    _inputs.append([])
    try:
        yield
    finally:
        _inputs.pop()


def note_input(path: PathLike) -> None:
    if _inputs:
        _inputs[-1].append(Path(path))


def discard_drafts() -> None:
    """Remove what unfinished writes have left, for a process that must end without unwinding."""
    for scratch in list(_scratch_folders):
        shutil.rmtree(scratch, ignore_errors=True)


def check_writable(path: PathLike, folder: bool = False) -> None:
    """Raise now if `atomic` could not write a file, or a `folder`, at `path`. Nothing is left behind."""
    with _writing(path) as target:
        if target.exists() and target.is_dir() != folder:
            raise QueuecastError(f"cannot write {path}: it is a {'file' if folder else 'folder'}")
        nearest = next(parent for parent in target.parents if parent.exists())
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=nearest) as scratch:
            Path(scratch, target.relative_to(nearest)).mkdir(parents=True)


def figure_format(path: PathLike) -> str:
    """The format that the ending of a figure's file names."""
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise QueuecastError(f"cannot save a figure as {path}: end the name in .png, .svg, .pdf or .jpg")
    return ending


@contextmanager
def _writing(path: PathLike) -> Iterator[Path]:
    """Yield `path` with its links resolved, and name it in any error of the system."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_symlink() or (target.exists() and not (target.is_file() or target.is_dir())):
            raise QueuecastError(f"cannot write {path}: it is not a regular file")
        yield target
    except OSError as error:
        raise QueuecastError(f"cannot write {path}: {error.strerror or error}") from error


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a path to create as a file or a folder; it replaces `path` only if the block succeeds."""
    for source in _inputs[-1] if _inputs else ():
        if same_file(Path(path), source):
            raise QueuecastError(f"{path} would overwrite the input {source}; choose another name")
    with _writing(path) as target:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
        _scratch_folders.add(scratch)
        try:
            draft = scratch / target.name
            yield draft
            if draft.is_dir() and target.is_dir():
                target.rename(scratch / f"{target.name}.old")
            os.replace(draft, target)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            _scratch_folders.discard(scratch)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_json(path: PathLike, data: Mapping[str, Any], kind: str, version: int) -> None:
    """Store `data` beside the keys `format` and `version`."""
    write_text(path, json.dumps({"format": kind, "version": version, **data}, indent=1) + "\n")


def read_json(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """What `write_json` stored, if it is of this kind and no newer than `version`."""
    with _reading(path, kind):
        data = json.loads(Path(path).read_text(encoding="utf-8"))
        _check_header(path, data.pop("format"), data.pop("version"), kind, version)
    return dict(data)


def write_arrays(path: PathLike, arrays: Mapping[str, np.ndarray], kind: str, version: int) -> None:
    """Store named arrays as one .npz file, whose checksums reveal damage."""
    with atomic(path) as draft, draft.open("wb") as file:
        np.savez(file, allow_pickle=False, _format=kind, _version=version, **arrays)


def read_arrays(path: PathLike, kind: str, version: int) -> Arrays:
    """What `write_arrays` stored, if it is of this kind and no newer than `version`."""
    with _reading(path, kind), open(path, "rb") as file, np.load(file, allow_pickle=False) as stored:
        _check_header(path, str(stored["_format"]), int(stored["_version"]), kind, version)
        return {name: stored[name] for name in stored.files if name not in _NOT_DATA}


@contextmanager
def _reading(path: PathLike, kind: str) -> Iterator[None]:
    damage = (ValueError, KeyError, TypeError, AttributeError, EOFError, zipfile.BadZipFile, zlib.error)
    note_input(path)
    try:
        yield
    except QueuecastError:
        raise
    except OSError as error:
        raise QueuecastError(f"cannot read {path}: {error.strerror or error}") from error
    except damage as error:
        raise QueuecastError(f"{path} is damaged, or is not a queuecast {kind} file") from error


def _check_header(path: PathLike, found_kind: str, found_version: int, kind: str, version: int) -> None:
    if found_kind != kind:
        raise QueuecastError(f"{path} holds {found_kind}, not {kind}")
    if found_version > version:
        raise QueuecastError(
            f"{path} has format version {found_version}, newer than version {version}, "
            "which this queuecast reads: upgrade queuecast"
        )
