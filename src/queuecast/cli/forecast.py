"""`queuecast forecast`: the course of a queue over a schedule file, or of a network over its model file."""

from pathlib import Path
from typing import Annotated

import typer

from queuecast.cli import options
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
        Path, typer.Argument(help="A table (CSV, Excel, Parquet) or a YAML file of periods, or a model file.")
    ],
    service: Service = None,
    servers: Annotated[
        int | None, typer.Option(help="Servers in every period, instead of the file's.")
    ] = None,
    initial: Annotated[
        str | None,
        typer.Option(
            metavar="N", help="Customers present at the start; for a model file, as in triage=3,doctor=5."
        ),
    ] = None,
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
    step: options.Step = None,
    method: Method = "auto",
    replications: Annotated[int | None, typer.Option(help="How many days a simulation runs.")] = None,
    seed: Seed = None,
    models: Models = None,
    plot: Plot = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the table as CSV.")] = None,
    settings: options.Settings = None,
    start: options.Start = None,
    horizon: options.Horizon = None,
    within: Annotated[
        str | None, typer.Option(metavar="TIME", help="For a model file: the share whose stay is no longer.")
    ] = None,
    records: options.Records = None,
    as_json: JsonFlag = False,
) -> None:
    """Forecast the number in system over a schedule of arrivals and servers."""
    from queuecast.cli import network
    from queuecast.cli.schedule_laws import flag_law
    from queuecast.engines.engine import Request
    from queuecast.model.schedule import MAX_BACKLOG
    from queuecast.reading.laws import Laws
    from queuecast.reading.operations.document import holds_network
    from queuecast.reading.operations.periods import forecast_periods
    from queuecast.reading.operations.values import count
    from queuecast.reading.schedules.file import read_schedule
    from queuecast.reports import forecast as summary
    from queuecast.solving.transient import forecast

    if holds_network(schedule):
        flags: dict[str, object] = {
            "service": service,
            "servers": servers,
            "patience": patience,
            "gaps": gaps,
            "capacity": capacity,
        }
        flags |= {
            "sheet": sheet,
            "volume": volume,
            "aht": aht,
            "where": where or None,
            "cyclic": cyclic or None,
        }
        options.refuse(
            flags | {"replications": replications, "models": models}, "does not go with a model file"
        )
        scenarios = network.read_scenarios([schedule], settings or (), unit)
        periods = forecast_periods(list(scenarios.values()), step, start, horizon, initial)
        changed = dict([scenarios.popitem()])
        network.answer_scenarios(
            changed,
            Request(method, seed, periods=periods),
            network.Outputs(as_json, within, plot, csv, records),
        )
        return
    for_model = {
        "set": settings or None,
        "start": start,
        "horizon": horizon,
        "within": within,
        "records": records,
    }
    options.refuse(for_model, "needs a model file")
    notes: list[str] = []
    day = read_schedule(
        schedule,
        sheet,
        service=flag_law(service, notes),
        servers=servers,
        initial=None if initial is None else count(initial, "--initial", 0, MAX_BACKLOG),
        patience=flag_law(patience, notes),
        gaps=gaps,
        unit=unit,
        capacity=capacity,
        cyclic=cyclic or None,
        volume=volume,
        aht=aht,
        where=where or (),
    )
    path = forecast(
        day.schedule, None if step is None else Laws(day.unit).time(step), method, seed, replications, models
    )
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
