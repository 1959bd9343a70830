"""What every script of the workflow does first."""

import os

from queuecast.files import PathLike


def log_to(path: PathLike) -> None:
    """Send all that this process prints, tracebacks included, to its rule's log file."""
    with open(path, "w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
