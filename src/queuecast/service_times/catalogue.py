"""The models by name, and how long each kind trains."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Kind:
    method: Literal["resample", "likelihood", "adversarial"]
    history: bool = False  # whether it reads the arrival process's state
    recurrent: bool = False
    family: str = ""


PAPER_FAMILIES = ("gamma", "exponential", "pareto", "chi-square", "lognormal")
MODELS = {
    "resample": Kind("resample"),
    "mixture": Kind("likelihood", history=True, family="mixture"),
    **{f"nte-{family}": Kind("likelihood", family=family) for family in PAPER_FAMILIES},
    **{f"ns-{family}": Kind("likelihood", history=True, family=family) for family in PAPER_FAMILIES},
    "ate": Kind("adversarial"),
    "as": Kind("adversarial", history=True),
    "rate": Kind("adversarial", recurrent=True),
    "ras": Kind("adversarial", history=True, recurrent=True),
}
FULL_ROWS = 30_000


def training_steps(name: str, rows: int, effort: float) -> int:
    """Optimiser steps for a model or for "arrivals". They grow with the root of the rows, to FULL_ROWS."""
    if name == "arrivals":
        full = 400
    elif name == "mixture":
        full = 3_000
    else:
        full = 500 if MODELS[name].method == "adversarial" else 600
    return max(4, round(full * effort * min(max(rows / FULL_ROWS, 0.02), 1) ** 0.5))
