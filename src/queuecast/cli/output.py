"""How every command prints."""

import json
import math
from collections.abc import Iterable
from typing import Annotated, Any

import typer
from rich.console import Console

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a summary.")]


def console() -> Console:
    """Standard output, where brackets and colons in users' text stay text."""
    return Console(markup=False, emoji=False, highlight=False)


def print_json(data: Any) -> None:
    """Strict JSON: arrays become lists, and NaN and infinity null."""
    typer.echo(json.dumps(_plain(data), allow_nan=False))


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
