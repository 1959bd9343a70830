"""`queuecast solve`: the steady state of one queue, of a table of queues, or of a queueing network."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from queuecast.cli import options
from queuecast.cli.output import JsonFlag, fact_lines, print_json, print_lines, print_warnings
from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError
from queuecast.model.queue import Queue
from queuecast.reading.laws import Laws, batch_sizes, server_count
from queuecast.reading.operations.arrivals import is_correlated
from queuecast.reading.operations.periods import asked_periods
from queuecast.reports.queue import histogram_lines, plot_result, summary
from queuecast.solving.stationary import steady_states

EXAMPLE = "solve --rate 250/h --service 330s --servers 28"


def command(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="A model file, or several to compare.")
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
        str | None,
        typer.Option(
            metavar="TIME",
            help="Also give the share served within this wait, or a model's share of stays within it.",
        ),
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
    settings: options.Settings = None,
    step: options.Step = None,
    start: options.Start = None,
    horizon: options.Horizon = None,
    records: options.Records = None,
    as_json: JsonFlag = False,
) -> None:
    """The number in the system and the waits of a queue or a model file, and how scenarios differ."""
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
    request = Request(method, seed, models, customers)
    if customers is not None and method not in options.SIMULATING_METHODS:
        raise QueuecastError(f"--customers asks for a simulation, and does not go with --method {method}")
    request = request if customers is None else replace(request, method="simulate")
    if files:
        others: dict[str, object] = {"batch": batch, "sheet": sheet, "out": out, "models": models}
        options.refuse(single | others, "does not go with a model file, which describes the whole network")
        from queuecast.cli import network  # pandas is slow to import

        scenarios = network.read_scenarios(files, settings or (), unit)
        periods = asked_periods(list(scenarios.values()), step, start, horizon)
        outputs = network.Outputs(as_json, within, plot, records=records)
        network.answer_scenarios(scenarios, replace(request, periods=periods), outputs)
        return
    options.refuse(
        {"set": settings or None, "step": step, "start": start, "horizon": horizon}, "needs a model file"
    )
    if batch is not None:
        options.refuse(
            single | {"customers": customers, "plot": plot, "records": records},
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
    if is_correlated(arrival):
        others = {"rate": rate, "population": population, "batch-size": batch_size, "models": models}
        options.refuse(
            others | {"service twice": service[1:] or None}, "does not go with mmpp or trace arrivals"
        )
        from queuecast.cli import network

        line = {"servers": servers, "service": service[0], "patience": patience, "capacity": capacity}
        network.answer_one_line(
            line, str(arrival), unit, request, network.Outputs(as_json, within, plot, records=records)
        )
        return
    queue = Queue(
        laws.arrivals(arrival, rate),
        [laws.law(text) for text in service],
        server_count(servers),
        laws.law(patience),
        capacity,
        population,
        batch_sizes(batch_size),
    )
    if records is not None:
        from queuecast.cli.network import write_records

        write_records(queue, request, records)
    result = steady_states([queue], request)[0]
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
