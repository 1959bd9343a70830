"""`queuecast forecast`: the course of a queue over a schedule file."""

from pathlib import Path
from typing import Annotated

import typer

from queuecast.cli.options import (
    Aht,
    Cyclic,
    Method,
    Models,
    Patience,
    Plot,
    Seed,
    Service,
    Sheet,
    Volume,
    Where,
)
from queuecast.cli.output import JsonFlag, print_json, print_lines, print_table, print_warnings

EXAMPLE = "forecast examples/day.csv --service 'lognormal(mean=4, scv=1)' --step 60"


def command(
    schedule: Annotated[
        Path, typer.Argument(help="A table (CSV, Excel, Parquet) or a YAML file of periods.")
    ],
    service: Service = None,
    servers: Annotated[
        int | None, typer.Option(help="Servers in every period, instead of the file's.")
    ] = None,
    initial: Annotated[int | None, typer.Option(help="Customers present at the start.")] = None,
    patience: Patience = None,
    gaps: Annotated[
        str | None, typer.Option(metavar="LAW", help="Shape of the gaps between arrivals, if not Poisson.")
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(help="The time unit of the laws and --step: s, min, h or d. With clock times, min."),
    ] = None,
    capacity: Annotated[
        int | None, typer.Option(help="The most customers present, those in service included.")
    ] = None,
    cyclic: Cyclic = False,
    sheet: Sheet = None,
    volume: Volume = None,
    aht: Aht = None,
    where: Where = None,
    step: Annotated[float | None, typer.Option(help="Time between the rows of the forecast.")] = None,
    method: Method = "auto",
    replications: Annotated[int | None, typer.Option(help="How many days a simulation runs.")] = None,
    seed: Seed = None,
    models: Models = None,
    plot: Plot = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the table as CSV.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Forecast the number in system over a schedule of arrivals and servers."""
    from queuecast.cli.schedule_laws import flag_law
    from queuecast.reading.schedules.file import read_schedule
    from queuecast.reports import forecast as summary
    from queuecast.solving.transient import forecast

    notes: list[str] = []
    day = read_schedule(
        schedule,
        sheet,
        service=flag_law(service, notes),
        servers=servers,
        initial=initial,
        patience=flag_law(patience, notes),
        gaps=gaps,
        unit=unit,
        capacity=capacity,
        cyclic=cyclic or None,
        volume=volume,
        aht=aht,
        where=where or (),
    )
    path = forecast(day.schedule, step, method, seed, replications, models)
    warnings = [*day.warnings, *notes, *path.warnings]
    if plot:
        summary.plot_fan(day, path, plot)
    if csv:
        summary.save_table(day, path, csv)
    if as_json:
        clock = day.labels(path.times) if day.on_clock else None
        read = {"unit": day.unit, "clock": clock, "columns": day.columns, "sheet": day.sheet}
        print_json(path.to_dict() | {"warnings": warnings, **read})
    else:
        print_lines(*summary.heading(day, path))
        for title, rows in summary.tables(day, path).items():
            print_lines("", title)
            print_table(rows)
        print_warnings(warnings)
