"""The decorator of every numba kernel."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numba
from numba.core import event

from queuecast import progress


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
    """Compile `function`, and cache it on disk unless no cache folder is writable.

    numba's cache does not notice edits in other files, so kernels that call each other share a file.
    """
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    except RuntimeError:
        return numba.njit(nogil=True, error_model="numpy", **options)(function)
