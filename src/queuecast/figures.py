"""Figures in one style, drawn without pyplot's global state."""

import base64
import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from queuecast.errors import QueuecastError
from queuecast.files import PathLike, atomic

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")  # Okabe and Ito


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None
) -> tuple[Figure, Any]:
    """A figure of `size` inches, and its axes as `Figure.subplots` returns them."""
    figure = Figure(figsize=size or (1.5 + 4.2 * columns, 0.6 + 3 * rows), layout="constrained")
    axes = figure.subplots(rows, columns)
    for panel in figure.axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
        panel.set_axisbelow(True)
    return figure, axes


def svg_base64(figure: Figure) -> str:
    """For a page, in which it stands as an image and so can run no script."""
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return base64.b64encode(image.getvalue()).decode()


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write the figure in the format that the file's ending names."""
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise QueuecastError(f"cannot save a figure as {path}: end the name in .png, .svg, .pdf or .jpg")
    with atomic(path) as draft:
        figure.savefig(draft, format=ending, dpi=110)
