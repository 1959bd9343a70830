"""The tables that a study leaves in its folder of the report."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from queuecast.files import PathLike, read_json, write_json, write_text

_FORMAT, _VERSION = "comparison", 1


@dataclass(frozen=True)
class Comparison:
    """One figure as the paper prints it and as we measure it, with our labels' noise if they have any."""

    figure: str
    paper: str
    ours: str
    noise: str = ""


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write the columns, without the index, as NAME.csv and NAME.md."""
    write_text(Path(path).with_suffix(".csv"), table.to_csv(index=False, float_format="%.6g"))
    cells = table.astype(object).where(table.notna(), None)
    write_text(
        Path(path).with_suffix(".md"), cells.to_markdown(index=False, floatfmt=".4g", missingval="") + "\n"
    )


def write_comparison(
    folder: PathLike, title: str, paper: str, rows: Sequence[Comparison], note: str = ""
) -> None:
    """A section of the final page: `paper` is its citation, and `note` says how our figures were measured."""
    section = {"title": title, "paper": paper, "note": note, "rows": [asdict(row) for row in rows]}
    write_json(Path(folder) / "comparison.json", section, _FORMAT, _VERSION)


def read_comparison(folder: PathLike) -> dict[str, object]:
    return read_json(Path(folder) / "comparison.json", _FORMAT, _VERSION)
