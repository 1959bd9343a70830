"""What long work is doing, shown on a terminal once it has run for two seconds."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TextIO

PATIENCE = 2.0  # seconds of work before the line appears
_REFRESH = 0.25


@dataclass(eq=False)
class _Stage:
    text: str
    total: float | None
    done: float = 0.0

    def advance(self, amount: float) -> None:
        self.done += amount

    def __str__(self) -> str:
        return f"{self.text} {min(self.done / self.total, 1):.0%}" if self.total else self.text


class _Line:
    """One line of a terminal, rewritten by a thread of its own until it is closed."""

    def __init__(self, terminal: TextIO) -> None:
        self._terminal, self._shown = terminal, 0
        self._start = time.monotonic()
        self.quiet_until = self._start + PATIENCE
        self.closed = threading.Event()
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self) -> None:
        while not self.closed.wait(_REFRESH):
            with _lock:
                if _stages and time.monotonic() >= self.quiet_until and not self.closed.is_set():
                    doing = ": ".join(str(stage) for stage in _stages[-2:])
                    self.show(f"{doing} ({time.monotonic() - self._start:.0f} s)")

    def show(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        if text or self._shown:
            self._terminal.write(f"\r{text:<{self._shown}}\r")
            self._terminal.flush()
        self._shown = len(text)


_lock = threading.RLock()
_stages: list[_Stage] = []  # the outermost first
_line: _Line | None = None


@contextmanager
def stage(text: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Name the work of a block. Call what it yields with each amount that is done, out of `total`."""
    global _line
    current = _Stage(text, total)
    with _lock:
        if not _stages and sys.stderr is not None and sys.stderr.isatty():
            _line = _Line(sys.stderr)
        _stages.append(current)
    try:
        yield current.advance
    finally:
        with _lock:
            _stages.remove(current)
            if not _stages and _line is not None:
                _line.closed.set()
                _line.show("")
                _line = None


def make_way() -> None:
    """Wipe the line, and keep it away for a while, because something else is about to be printed."""
    with _lock:
        if _line is not None:
            _line.show("")
            _line.quiet_until = time.monotonic() + PATIENCE
