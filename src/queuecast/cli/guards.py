"""What holds for every command: inputs are kept, output is UTF-8, progress shows, and Ctrl-C stops it."""

import io
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from functools import wraps
from itertools import permutations
from pathlib import Path
from typing import Any, TextIO

from queuecast import files, progress
from queuecast.cli.interrupts import stopping_on_interrupt
from queuecast.errors import QueuecastError

_OUTPUTS = ("out", "csv", "html", "plot", "save_model", "records")  # the arguments that name what is written


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """`command` under the guards that need its arguments, or that last as long as it runs."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        with stopping_on_interrupt(_clean_up), files.keeping_inputs(), _showing_progress():
            _check_outputs(command, arguments)
            command(**arguments)

    return run


def write_utf8() -> None:
    """Make both standard streams UTF-8, whatever the locale, so that users' text comes out whole."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _clean_up() -> None:
    progress.make_way()
    files.discard_drafts()


def _check_outputs(command: Callable[..., None], arguments: Mapping[str, Any]) -> None:
    """Refuse before the work begins an output that cannot be written, or that would replace another path."""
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
    for name, path in paths:
        if name == "plot":
            files.figure_format(path)
        if name in _OUTPUTS:
            option = command.__annotations__[name].__metadata__[0]
            files.check_writable(path, folder=option.metavar == "DIR")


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
