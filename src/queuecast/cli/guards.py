"""What holds for every command: inputs are kept, output is UTF-8, progress shows, and Ctrl-C stops it."""

import io
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from functools import wraps
from itertools import permutations
from pathlib import Path
from typing import Any, TextIO

from queuecast import files, progress
from queuecast.errors import QueuecastError

INTERRUPTED = 130  # the exit status after Ctrl-C
_OUTPUTS = (
    "out",
    "csv",
    "html",
    "plot",
    "save_model",
)  # any other is still refused, but only when it is written


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """`command` under the guards that need its arguments, or that last as long as it runs."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        _refuse_shared_paths(arguments)
        with _stopping_on_interrupt(), files.keeping_inputs(), _showing_progress():
            command(**arguments)

    return run


def write_utf8() -> None:
    """Make both standard streams UTF-8, whatever the locale, so that users' text comes out whole."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _refuse_shared_paths(arguments: Mapping[str, Any]) -> None:
    """Refuse at once an output that names, or would replace the folder of, another of the command's paths."""
    listed = {name: value if isinstance(value, list) else [value] for name, value in arguments.items()}
    paths = [(name, path) for name, values in listed.items() for path in values if isinstance(path, Path)]
    for (name, path), (other_name, other) in permutations(paths, 2):
        if name in _OUTPUTS and (
            files.same_file(path, other) or (other.exists() and files.holds(path, other))
        ):
            role = "another output" if other_name in _OUTPUTS else "one of the inputs"
            raise QueuecastError(
                f"--{name.replace('_', '-')} {path} would overwrite {other}, which is {role}; "
                "choose another name"
            )


class _Courteous:
    """A terminal's stream that wipes the progress line before it writes."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if text:
            progress.make_way()
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def _showing_progress() -> Iterator[None]:
    with progress.stage("Working"), ExitStack() as streams:
        if sys.stdout.isatty():
            streams.enter_context(redirect_stdout(_Courteous(sys.stdout)))
        if sys.stderr.isatty():
            streams.enter_context(redirect_stderr(_Courteous(sys.stderr)))
        yield


@contextmanager
def _stopping_on_interrupt() -> Iterator[None]:
    """End the process on Ctrl-C from a thread of its own, since the main one may be deep in compiled code."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signals, sender = socket.socketpair()

    def watch() -> None:
        with signals:
            while number := signals.recv(1):
                if number[0] == signal.SIGINT:
                    progress.make_way()
                    files.discard_drafts()
                    os._exit(INTERRUPTED)

    with sender:
        sender.setblocking(False)
        previous = signal.set_wakeup_fd(sender.fileno())
        signal.signal(signal.SIGINT, lambda _number, _frame: None)
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            signal.set_wakeup_fd(previous)
