"""Figures in one style, drawn without pyplot's global state."""

import base64
import io
import logging
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager, get_font
from matplotlib.text import Text

from queuecast.files import PathLike, atomic, figure_format

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")  # Okabe and Ito
_MOST_NAMED = 12  # characters in a warning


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
    _save(figure, image, "svg", metadata={"Date": None, "Creator": None})
    return base64.b64encode(image.getvalue()).decode()


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write the figure in the format that the file's ending names."""
    ending = figure_format(path)
    with atomic(path) as draft:
        undrawn = _save(figure, draft, ending, dpi=110)
    if undrawn:
        logging.getLogger("queuecast").warning(
            f"Warning: no installed font has the characters {undrawn[:_MOST_NAMED]}, so {path} shows boxes "
            "for them. Install a font such as Noto Sans, or save the figure as .svg."
        )


def _save(figure: Figure, target: Path | io.BytesIO, ending: str, **options: Any) -> str:
    """Save, and return the characters that come out as boxes. An SVG leaves those to its viewer's fonts."""
    missing = _add_fonts(figure)
    with warnings.catch_warnings(), rc_context({"svg.fonttype": "none" if missing else "path"}):
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(target, format=ending, **options)
    return "" if ending == "svg" else "".join(sorted(missing))


def _add_fonts(figure: Figure) -> set[str]:
    """Give the texts fallback fonts for what the usual font lacks. Returns the characters that none has."""
    for panel in figure.axes:  # their labels get their texts only when they are asked for
        panel.get_xticklabels()
        panel.get_yticklabels()
    texts = figure.findobj(Text)
    wanted = {letter for text in texts for letter in text.get_text() if letter.isprintable()}
    missing, fallbacks = _lacking(findfont(FontProperties()), wanted), []
    for family, file in _installed_fonts().items() if missing else ():
        still_missing = _lacking(file, missing)
        if still_missing != missing:
            fallbacks.append(family)
        missing = still_missing
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *fallbacks])
    return missing


def _lacking(font_file: str, letters: set[str]) -> set[str]:
    font = get_font(font_file)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


@cache
def _installed_fonts() -> dict[str, str]:
    """Each family's plainest file. matplotlib's own list leaves out fonts installed after it was made."""
    known = {font.fname for font in fontManager.ttflist}
    for file in set(findSystemFonts()) - known:
        with suppress(OSError, RuntimeError):  # a font of bitmaps, or a damaged one
            fontManager.addfont(file)
    upright = (font for font in fontManager.ttflist if font.style == "normal" and Path(font.fname).exists())
    plainest_last = sorted(upright, key=lambda font: (font.name, font.weight in (400, "normal")))
    return {font.name: font.fname for font in plainest_last if "Last Resort" not in font.name}
