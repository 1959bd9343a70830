"""The tables that a study leaves in its folder of the report."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import pandas as pd

from queuecast.files import PathLike, read_json, write_json, write_text

_FORMAT, _VERSION = "comparison", 1


@dataclass(frozen=True)
class Comparison:
    """One figure as the paper prints it and as we measure it, with our labels' noise if they have any.

    `ours` is from the information that the paper had, and `whole` from whole laws where it had moments.
    A `headline` also stands in the table that opens the report.
    """

    figure: str
    paper: str
    ours: str
    noise: str = ""
    whole: str = ""
    verdict: str = ""
    headline: bool = False

    def as_headline(self) -> "Comparison":
        return replace(self, headline=True)


def errors_beside(
    figure: str,
    paper: Sequence[float],
    ours: Sequence[float],
    whole: Sequence[float] = (),
    noise: Sequence[float] = (),
    digits: int = 2,
) -> Comparison:
    """A row of one or more errors, any side of which may be missing. The verdict never looks at `whole`."""

    def cell(values: Sequence[float]) -> str:
        return " / ".join(f"{value:.{digits}f}" for value in values)

    verdict = ""
    if paper and ours:
        wins = sum(round(our, digits) < round(their, digits) for our, their in zip(ours, paper, strict=True))
        losses = sum(
            round(our, digits) > round(their, digits) for our, their in zip(ours, paper, strict=True)
        )
        counts = {"better": wins, "level": len(paper) - wins - losses, "worse": losses}
        verdict = ", ".join(
            word if count == len(paper) else f"{count} {word}" for word, count in counts.items() if count
        )
    return Comparison(figure, cell(paper), cell(ours), cell(noise), cell(whole), verdict)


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
    """A section of the final page: `paper` is its citation, and `note` says what differs from it."""
    section = {"title": title, "paper": paper, "note": note, "rows": [asdict(row) for row in rows]}
    write_json(Path(folder) / "comparison.json", section, _FORMAT, _VERSION)


def read_comparison(folder: PathLike) -> dict[str, object]:
    return read_json(Path(folder) / "comparison.json", _FORMAT, _VERSION)
