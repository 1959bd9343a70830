"""The decorator of every numba kernel, and the folder in which its compiled code is kept."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.misc.appdirs import user_cache_dir

from queuecast import progress

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from queuecast([\w.]*) import ([\w, ]+|\([^)]*)", re.MULTILINE)


class _Compilations(event.Listener):
    """Tells of compiling as a stage of the work. numba compiles under one lock, so the events nest."""

    def __init__(self) -> None:
        self._open: list[ExitStack] = []

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__ or ""
        self._open.append(ExitStack())
        if len(self._open) == 1 and ours.startswith("queuecast."):
            self._open[0].enter_context(progress.stage("Compiling, which is needed only once"))

    def on_end(self, _ended: Any) -> None:
        if self._open:
            self._open.pop().close()


event.register("numba:compile", _Compilations())


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile `function` on first use, and cache it on disk unless no cache folder is writable."""
    folder = _cache_folder(Path(function.__code__.co_filename))
    # numba reads this setting as it decorates, so the user's own kernels keep their usual folder.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=bool(folder), nogil=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]


@cache
def _cache_folder(source: Path) -> str:
    """A writable folder that is named after all the code that a file's kernels are compiled from, or "".

    By itself numba notices edits to a kernel's own file alone, and not to the kernels that it calls.
    """
    files = sorted(_with_imports(source, set()))
    name = "queuecast-" + hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__", user_cache_dir("numba")):
        if parent:
            with suppress(OSError):
                Path(parent, name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=Path(parent, name)).close()
                return str(Path(parent, name))
    return ""


def _with_imports(source: Path, found: set[Path]) -> set[Path]:
    """Add to `found` this file, and every file of the package that it imports directly or through others."""
    if source not in found and source.is_file():
        found.add(source)
        for module, names in _IMPORT.findall(source.read_text("utf-8")):
            path = _PACKAGE.joinpath(*module.split("."))
            for imported in [path, *(path / name for name in re.findall(r"\w+", names))]:
                _with_imports(imported.with_suffix(".py"), found)
    return found
