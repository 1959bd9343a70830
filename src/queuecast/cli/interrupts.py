"""Ctrl-C ends a command at once and quietly. This module loads before any library, so it imports none."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

INTERRUPTED = 130  # the exit status after Ctrl-C


def _exit_at_once(_number: int, _frame: object) -> None:
    os._exit(INTERRUPTED)


def exit_on_interrupt() -> None:
    """For the time before and after a command's work, when there is nothing to clean up."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit_at_once)


def raise_on_interrupt() -> None:
    """Undo `exit_on_interrupt`, for a server that shuts down in its own way."""
    if signal.getsignal(signal.SIGINT) is _exit_at_once:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def stopping_on_interrupt(clean_up: Callable[[], None]) -> Iterator[None]:
    """End the process on Ctrl-C from a thread of its own, since the main one may be deep in compiled code."""
    import socket

    handler = signal.getsignal(signal.SIGINT)
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or handler not in (signal.default_int_handler, _exit_at_once):
        yield
        return
    signals, sender = socket.socketpair()

    def watch() -> None:
        with signals:
            while number := signals.recv(1):
                if number[0] == signal.SIGINT:
                    clean_up()
                    os._exit(INTERRUPTED)

    with sender:
        sender.setblocking(False)
        previous = signal.set_wakeup_fd(sender.fileno())
        signal.signal(signal.SIGINT, lambda _number, _frame: None)
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            signal.set_wakeup_fd(previous)
