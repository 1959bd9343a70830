"""Options that several commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from queuecast.errors import QueuecastError

SIMULATING_METHODS = ("auto", "simulate")
SERVICE_HELP = "Service time, such as 330s, 'lognormal(mean=4min, sd=3min)' or 'observed(FILE, COLUMN)'."

Arrival = Annotated[
    str | None,
    typer.Option("--arrival", metavar="LAW", help="Time between arrivals, such as 'exponential(mean=1)'."),
]
Rate = Annotated[
    str | None, typer.Option("--rate", metavar="RATE", help="Poisson arrivals at this rate, such as 250/h.")
]
Service = Annotated[
    str | None,
    typer.Option("--service", metavar="LAW", help=SERVICE_HELP),
]
Patience = Annotated[
    str | None, typer.Option("--patience", metavar="LAW", help="How long a customer waits before leaving.")
]
Capacity = Annotated[
    int | None, typer.Option("--capacity", help="The most customers present, those in service included.")
]
WaitingRoom = Annotated[
    int | None, typer.Option("--waiting-room", help="Places in the line, however many servers there are.")
]
Population = Annotated[
    int | None,
    typer.Option("--population", help="So many customers in all; --arrival is each one's time away."),
]
BatchSize = Annotated[
    str | None,
    typer.Option(
        "--batch-size", metavar="N", help="How many arrive together, or the chances of 1, 2, ...: 0.7,0.3."
    ),
]
Targets = Annotated[
    list[str] | None,
    typer.Option(
        "--target",
        help="Such as 80/20, 'mean wait under 1 min' or 'abandonment under 3%'. May be repeated.",
    ),
]
Unit = Annotated[
    str | None,
    typer.Option(
        "--unit",
        help="The laws' time unit: ms, s, min, h or d. Default: s, or min for a schedule of clock times.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME.KEY=VALUE",
        help="Change the model file, as in doctors.servers=6. May be repeated.",
    ),
]
Step = Annotated[
    str | None, typer.Option("--step", metavar="TIME", help="The length of the periods, such as 30min.")
]
Start = Annotated[
    str | None,
    typer.Option("--start", metavar="CLOCK", help="Follow a model from this time, such as 'Mon 08:00'."),
]
Horizon = Annotated[
    str | None, typer.Option("--horizon", metavar="TIME", help="Follow a model for so long, such as 12h.")
]
Records = Annotated[
    Path | None, typer.Option("--records", metavar="FILE", help="Save simulated visits as CSV.")
]
Method = Annotated[str, typer.Option("--method", help="auto, exact, neural or simulate.")]
Seed = Annotated[int | None, typer.Option("--seed", help="Makes a simulation repeatable.")]
Models = Annotated[
    Path | None, typer.Option("--models", metavar="DIR", help="A folder of models that you trained.")
]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Save a figure as .png, .svg or .pdf.")
]
Sheet = Annotated[str | None, typer.Option("--sheet", help="The sheet of a workbook.")]
Volume = Annotated[str | None, typer.Option("--volume", metavar="COL", help="The column of calls offered.")]
Aht = Annotated[
    str | None,
    typer.Option("--aht", metavar="COL", help="The column of mean handling times, or a sum: 'Talk+Wrap'."),
]
Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="COL=VALUE", help="Keep matching rows; also COL!=VALUE. Repeatable."),
]
Cyclic = Annotated[
    bool, typer.Option("--cyclic", help="The periods repeat: what the last leaves, the first takes on.")
]
DayFirst = Annotated[bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")]


def refuse(flags: Mapping[str, object], reason: str) -> None:
    """Raise for the first of `flags` that was given, since ignoring it would mislead."""
    for name, value in flags.items():
        if value is not None:
            raise QueuecastError(f"--{name} {reason}")
