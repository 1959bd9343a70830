"""The page that ends the workflow: each paper's figures beside ours, in one self-contained file."""

import base64
import csv
from collections.abc import Iterable
from pathlib import Path

from jinja2 import Environment

from queuecast.files import PathLike, write_text
from queuecast.study.outputs import read_comparison

_MAX_ROWS = 70  # longer tables are data for the figures, and stay in their CSV files


def write_page(folders: Iterable[PathLike], scale: str, out: PathLike) -> None:
    template = Environment(autoescape=True).from_string(
        Path(__file__).with_suffix(".html").read_text("utf-8")
    )
    write_text(out, template.render(scale=scale, sections=[_section(Path(folder)) for folder in folders]))


def _section(folder: Path) -> dict[str, object]:
    tables = {
        path.stem: list(csv.reader(path.read_text("utf-8").splitlines()))
        for path in sorted(folder.glob("*.csv"))
    }
    return read_comparison(folder) | {
        "name": folder.name,
        "pictures": {
            path.stem: base64.b64encode(path.read_bytes()).decode() for path in sorted(folder.glob("*.png"))
        },
        "tables": {
            name: [[_short(c) for c in row] for row in rows]
            for name, rows in tables.items()
            if len(rows) <= _MAX_ROWS
        },
    }


def _short(cell: str) -> str:
    try:
        return cell if cell.isdigit() else f"{float(cell):.4g}"
    except ValueError:
        return cell
