"""How every command prints."""

import json
import math
from collections.abc import Iterable
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table

_WIDEST_TABLE = 10_000
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a summary.")]


def console() -> Console:
    """Standard output, where brackets and colons in users' text stay text."""
    return Console(markup=False, emoji=False, highlight=False)


def print_json(data: Any) -> None:
    """Strict JSON: arrays become lists, and NaN and infinity null."""
    typer.echo(json.dumps(_plain(data), allow_nan=False))


def print_lines(*lines: str) -> None:
    """Long lines are left for the terminal to wrap."""
    console().print("\n".join(lines), soft_wrap=True)


def fact_lines(facts: dict[str, str]) -> list[str]:
    return [f"{name:<18}{text}" for name, text in facts.items()]


def print_table(rows: list[dict[str, str]]) -> None:
    """Rows that share their keys, right-aligned under those keys."""
    table = Table(box=None, pad_edge=False)
    for heading in rows[0]:
        table.add_column(heading, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*row.values())
    screen = console()
    screen.width = _WIDEST_TABLE  # a figure that is folded or cut short would be misread
    screen.print(table)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        console().print(f"Warning: {warning}", style="yellow", soft_wrap=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
