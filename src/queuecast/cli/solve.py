"""`queuecast solve`: the steady state of one queue, of a table of queues, or of a queueing network."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from queuecast.cli import options
from queuecast.cli.output import JsonFlag, fact_lines, print_json, print_lines, print_warnings
from queuecast.errors import QueuecastError
from queuecast.model.queue import Queue
from queuecast.reading.laws import Laws, batch_sizes, server_count
from queuecast.reports.queue import histogram_lines, plot_result, summary
from queuecast.solving.stationary import simulate, solve

EXAMPLE = "solve --rate 250/h --service 330s --servers 28"


def command(
    model: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A queueing network, as YAML or JSON.")
    ] = None,
    arrival: options.Arrival = None,
    rate: options.Rate = None,
    service: Annotated[
        list[str] | None,
        typer.Option(metavar="LAW", help=f"{options.SERVICE_HELP} Repeat for unequal servers."),
    ] = None,
    servers: Annotated[
        str | None, typer.Option(metavar="N", help="Identical servers, or inf; one unless given.")
    ] = None,
    patience: options.Patience = None,
    capacity: options.Capacity = None,
    population: options.Population = None,
    batch_size: options.BatchSize = None,
    within: Annotated[
        str | None, typer.Option(metavar="TIME", help="Also give the share who are served within this wait.")
    ] = None,
    unit: options.Unit = None,
    method: options.Method = "auto",
    customers: Annotated[int | None, typer.Option(help="Simulate this many customers.")] = None,
    seed: options.Seed = None,
    models: options.Models = None,
    plot: options.Plot = None,
    batch: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A table with the columns arrival, service and servers: a queue a row."
        ),
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="With --batch: the sheet of a workbook.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --batch: save the answers here, not print them.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """The number in the system and the waits of a queue or a queueing network in steady state."""
    laws = Laws(unit)
    limit = None if within is None else laws.time(within)
    single = {
        "arrival": arrival,
        "service": service,
        "servers": servers,
        "patience": patience,
        "rate": rate,
        "capacity": capacity,
        "population": population,
        "batch-size": batch_size,
    }
    if model is not None:
        others = {"batch": batch, "sheet": sheet, "out": out, "within": within, "models": models}
        options.refuse(single | others, "does not go with a model file, which describes the whole network")
        from queuecast.cli.network import solve_file  # pandas is slow to import

        solve_file(model, unit, method, customers, seed, plot, as_json)
        return
    if batch is not None:
        options.refuse(
            single | {"customers": customers, "plot": plot},
            "describes one queue and does not go with --batch, which reads queues from the table",
        )
        from queuecast.cli.batch import run_batch  # pandas is slow to import
        from queuecast.cli.batch_rows import Solver

        run_batch(batch, sheet, out, as_json, Solver(method, seed, models, laws.unit), limit)
        return
    options.refuse({"sheet": sheet, "out": out}, "needs --batch")
    if (arrival is None and rate is None) or not service:
        raise QueuecastError(
            "give --arrival and --service, or --rate and --service, as in --rate 250/h --service 330s "
            "--servers 28; or give a model file, or --batch FILE"
        )
    queue = Queue(
        laws.arrivals(arrival, rate),
        [laws.law(text) for text in service],
        server_count(servers),
        laws.law(patience),
        capacity,
        population,
        batch_sizes(batch_size),
    )
    if customers is None:
        result = solve(queue, method=method, seed=seed, models=models)
    elif method in options.SIMULATING_METHODS:
        result = simulate(queue, customers, seed)
    else:
        raise QueuecastError(f"--customers asks for a simulation, and does not go with --method {method}")
    result = replace(result, warnings=list(dict.fromkeys([*laws.notes, *result.warnings])))
    if plot is not None:
        plot_result(queue, result, plot)
    if as_json:
        figures = result.to_dict()
        if limit is not None:
            figures["service_level"][f"{limit:g}"] = result.service_level(limit)
        print_json(figures | {"unit": laws.known_unit})
    else:
        print_lines(*fact_lines(summary(queue, result, laws.known_unit, limit)), "", *histogram_lines(result))
        print_warnings(result.warnings)
