"""`queuecast solve`: the steady state of one queue, or of a table of queues."""

from pathlib import Path
from typing import Annotated

import typer

from queuecast.cli import options
from queuecast.cli.output import JsonFlag, print_json
from queuecast.cli.summary import plot_result, print_summary
from queuecast.errors import QueuecastError
from queuecast.solving.stationary import solve
from queuecast.systems.queue import Queue


def command(
    arrival: options.Arrival = None,
    service: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LAW",
            help="Service time, such as 'lognormal(mean=4, scv=2)'. Repeat for unequal servers.",
        ),
    ] = None,
    servers: Annotated[int | None, typer.Option(help="Identical servers; one unless given.")] = None,
    patience: options.Patience = None,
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
    """The number in the system and the waits of a queue in steady state."""
    if batch is not None:
        single = {
            "arrival": arrival,
            "service": service,
            "servers": servers,
            "patience": patience,
            "customers": customers,
            "plot": plot,
        }
        options.refuse(
            single, "describes one queue and does not go with --batch, which reads queues from the table"
        )
        from queuecast.cli.batch import run_batch  # pandas is slow to import
        from queuecast.cli.batch_rows import Solver

        run_batch(batch, sheet, out, as_json, Solver(method, seed, models))
        return
    options.refuse({"sheet": sheet, "out": out}, "needs --batch")
    if arrival is None or not service:
        raise QueuecastError(
            "give --arrival and --service, as in --arrival 'exponential(mean=1)' "
            "--service 'lognormal(mean=4, scv=2)' --servers 5, or give --batch FILE"
        )
    queue = Queue(arrival, service, servers, patience)
    if customers is None:
        result = solve(queue, method=method, seed=seed, models=models)
    elif method in options.SIMULATING_METHODS:
        from queuecast.simulation.stationary import simulate  # numba is slow to import

        result = simulate(queue, customers, seed)
    else:
        raise QueuecastError(f"--customers asks for a simulation, and does not go with --method {method}")
    if plot is not None:
        plot_result(queue, result, plot)
    if as_json:
        print_json(result.to_dict())
    else:
        print_summary(queue, result)
