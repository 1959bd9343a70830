"""The `queuecast` command. It takes charge of Ctrl-C before it imports any library."""

import atexit
import gc
import sys
from collections.abc import Sequence

from queuecast.cli.interrupts import exit_on_interrupt

COMMANDS = (
    "solve",
    "forecast",
    "staff",
    "volumes",
    "optimize",
    "analyze",
    "app",
    "fit-rate",
    "service-model",
    "init",
)
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: with 2, after one message on standard error, if the input is bad."""
    if arguments is None:
        exit_on_interrupt()
        # A command's process is short, and would spend a good part of it searching its imports for garbage.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    from queuecast.cli.application import run

    words = list(sys.argv[1:] if arguments is None else arguments)
    run(words[:1] if words and words[0] in COMMANDS else COMMANDS, words)
