"""Compiled work on all cores, in pieces short enough for Ctrl-C to stop it between them."""

import os
import threading
from collections.abc import Callable, Iterable
from typing import TypeVar

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

_working = threading.local()


def cores() -> int:
    """The cores that this process may use, or OMP_NUM_THREADS of them if that is fewer."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(asked), allowed) if asked.isdecimal() and int(asked) > 0 else allowed


def each(function: Callable[[Piece], Outcome], pieces: Iterable[Piece]) -> list[Outcome]:
    """`function` of each piece, in their order, computed by a thread for each core.

    After Ctrl-C or an error no further piece starts. A piece that calls this itself runs its own in turn.
    """
    listed = list(pieces)
    count = min(cores(), len(listed))
    # Even one piece leaves the main thread, because Ctrl-C can crash numba there as it returns an array.
    if getattr(_working, "already", False):
        return [function(piece) for piece in listed]
    outcomes: dict[int, Outcome] = {}
    errors: dict[int, BaseException] = {}
    places, stopped = iter(range(len(listed))), threading.Event()

    def work() -> None:
        _working.already = True
        while not stopped.is_set() and (place := next(places, None)) is not None:
            try:
                outcomes[place] = function(listed[place])
            except BaseException as error:
                errors[place] = error
                stopped.set()

    # Unlike an executor's threads, daemons do not hold up the exit while one of them compiles.
    threads = [threading.Thread(target=work, daemon=True) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.1)
    finally:
        stopped.set()
    if errors:
        raise errors[min(errors)]
    return [outcomes[place] for place in range(len(listed))]
