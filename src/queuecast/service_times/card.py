"""The description of a fitted model, and the names of the files in its folder."""

from pathlib import Path

from pydantic import BaseModel

from queuecast.errors import QueuecastError
from queuecast.files import PathLike

CARD, WEIGHTS = "model.json", "weights.npz"


class Card(BaseModel):
    """Where a model came from, and how it reads a log. `style` and `unit` are those of `logs.log.Log`."""

    model: str
    arrival: str
    date: str | None
    day_first: bool | None
    style: str
    unit: float | None
    seed: int
    effort: float
    rows_read: int
    rows_used: int
    rows_open: int
    validation: dict[str, dict[str, float]]
    warnings: list[str]


def check_destination(folder: PathLike) -> None:
    """Saving replaces the whole folder, so it must be new, empty or an earlier model."""
    path = Path(folder).resolve()
    if path == Path.cwd():
        raise QueuecastError("a model cannot replace the current folder: name a new one")
    try:
        if {file.name for file in path.iterdir()} <= {CARD, WEIGHTS}:
            return
    except FileNotFoundError:
        return
    except OSError as error:
        raise QueuecastError(f"cannot write {folder}: {error.strerror}") from None
    raise QueuecastError(f"{folder} holds something other than a service model: name a new or empty folder")
