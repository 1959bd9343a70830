"""`queuecast staff`: the fewest servers for a waiting target, in steady state or through a schedule."""

from pathlib import Path
from typing import Annotated

import typer

from queuecast.cli import options
from queuecast.cli.output import JsonFlag
from queuecast.cli.staff_queue import staff_queue
from queuecast.errors import QueuecastError


def command(
    schedule: Annotated[
        Path | None, typer.Argument(help="A schedule file, to staff each of its periods.")
    ] = None,
    arrival: options.Arrival = None,
    service: options.Service = None,
    target: options.Targets = None,
    patience: options.Patience = None,
    unit: options.Unit = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    cyclic: Annotated[
        bool, typer.Option("--cyclic", help="The periods repeat: what the last leaves, the first takes on.")
    ] = False,
    method: options.Method = "auto",
    seed: options.Seed = None,
    models: options.Models = None,
    as_json: JsonFlag = False,
) -> None:
    """The fewest servers that meet a waiting target."""
    if not target:
        raise QueuecastError("give a --target, such as '80% under 20s' or 'mean wait under 1 min'")
    if schedule is not None:
        steady = {
            "arrival": arrival,
            "models": models,
            "method": None if method in options.SIMULATING_METHODS else method,
        }
        options.refuse(steady, "does not go with a schedule file, which holds the arrivals and is simulated")
        from queuecast.cli.staff_schedule import staff_file  # pandas is slow to import

        staff_file(schedule, target, service, patience, unit, seed, as_json, sheet, cyclic)
        return
    options.refuse({"sheet": sheet, "cyclic": cyclic or None}, "needs a schedule file")
    staff_queue(
        arrival=arrival,
        service=service,
        target=target,
        patience=patience,
        unit=unit,
        method=method,
        seed=seed,
        models=models,
        as_json=as_json,
    )
