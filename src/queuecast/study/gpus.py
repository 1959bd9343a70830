"""Spreads the training jobs of one machine over its GPUs."""

import getpass
import itertools
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock, Timeout


@contextmanager
def claim_card(count: int) -> Iterator[int | None]:
    """The index of one of `count` visible cards, or None if there is no choice, as inside a SLURM job.

    Each card has a row of seats, and a job takes the first free seat of the lowest rank. A seat is a file
    lock, so it comes free however the job ends.
    """
    if count < 2:
        yield None
        return
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    names = visible.split(",")[:count] if visible else map(str, range(count))
    cards = list(enumerate(quote(name.strip(), safe="") for name in names))
    folder = Path(tempfile.gettempdir(), f"queuecast-gpus-{getpass.getuser()}")
    for rank in itertools.count():
        for index, name in cards:
            try:
                seat = FileLock(folder / f"{name}-{rank}.lock").acquire(blocking=False)
            except Timeout:
                continue
            with seat:
                yield index
            return
