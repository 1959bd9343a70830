"""`queuecast optimize`: the cheapest number of servers and service rate."""

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from queuecast.cli import options
from queuecast.cli.output import JsonFlag, console, print_json, print_table, print_warnings
from queuecast.errors import QueuecastError
from queuecast.reading.laws import Laws, batch_sizes
from queuecast.staffing.targets import parse_target
from queuecast.units import number, percent

EXAMPLE = (
    "optimize --arrival 1s --service 1s --servers 2:6 --rates 0.5:1 --cost '9 * servers * rate + in_system'"
)
if TYPE_CHECKING:
    from queuecast.staffing.cost_surface import Optimum

_ALTERNATIVES = 7


def command(
    arrival: options.Arrival = None,
    rate: options.Rate = None,
    service: options.Service = None,
    cost: Annotated[
        str | None,
        typer.Option(
            metavar="FORMULA",
            help="Such as '500 * (1 + rate)^5 * servers + 100 * in_system'. It may also use in_queue, "
            "mean_wait, p_wait, p_abandon, p_block, mean_time, utilisation and throughput.",
        ),
    ] = None,
    servers: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="Server counts to try; a wide range unless given.")
    ] = None,
    rates: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH", help="Service rates to try; only the law's own unless given."),
    ] = None,
    steps: Annotated[int, typer.Option(help="How many rates to try.")] = 101,
    target: options.Targets = None,
    limit: Annotated[
        list[str] | None, typer.Option(help="Such as 'servers * rate <= 2'. May be repeated.")
    ] = None,
    patience: options.Patience = None,
    capacity: options.Capacity = None,
    waiting_room: options.WaitingRoom = None,
    population: options.Population = None,
    batch_size: options.BatchSize = None,
    unit: options.Unit = None,
    method: options.Method = "auto",
    seed: options.Seed = None,
    models: options.Models = None,
    plot: options.Plot = None,
    as_json: JsonFlag = False,
) -> None:
    """The cheapest servers and service rate, checked by simulation."""
    if (arrival is None and rate is None) or service is None or cost is None:
        raise QueuecastError(
            "give --arrival, --service and --cost, as in --cost '20 * servers + 5 * in_queue'"
        )
    from queuecast.staffing.costs import optimize  # numba is slow to import, and --help does without

    laws = Laws(unit)
    best = optimize(
        laws.arrivals(arrival, rate),
        laws.law(service),
        cost,
        servers=_span(servers, "--servers"),
        rates=_span(rates, "--rates"),
        steps=steps,
        target=target,
        limits=limit or (),
        patience=laws.law(patience),
        unit=laws.unit,
        method=method,
        seed=seed,
        models=models,
        capacity=capacity,
        waiting_room=waiting_room,
        population=population,
        batch_size=batch_sizes(batch_size),
    )
    best.warnings[:0] = laws.notes
    if plot is not None:
        best.plot(plot)
    if as_json:
        print_json(best.to_dict())
    else:
        if target:
            console().print(f"Target: {parse_target(target, laws.unit).describe(laws.unit)}", soft_wrap=True)
        _print(best)


def _span(text: str | None, flag: str) -> Any:
    if text is None:
        return None
    try:
        ends = [float(part) for part in re.split(r":|\.\.|(?<=[\d ])-", text, maxsplit=1)]
    except ValueError:
        raise QueuecastError(f"{flag} takes one number or LOW:HIGH, not {text!r}") from None
    return ends[0], ends[-1]


def _print(best: "Optimum") -> None:
    result, check = best.result, best.simulation
    abandon = f", {percent(result.p_abandon)} abandon" if result.p_abandon else ""
    abandon += f", {percent(result.p_block)} are turned away" if result.p_block else ""
    console().print(
        f"Cheapest: {best.servers:,} server(s) at rate {best.rate:.6g}, for a cost of {best.cost:,.6g}\n"
        f"Mean number in system {number(result.mean)}, mean wait {number(result.mean_wait)}{abandon} "
        f"(method {result.method})\n"
        f"{'Confirmed' if check.agrees else 'Not confirmed'} by simulating {check.customers:,} customers: "
        f"cost {check.cost:,.6g} with standard error {check.cost_error:.2g}\n",
        soft_wrap=True,
    )
    cheapest = sorted(best.best_by_servers(), key=lambda row: row["cost"])[:_ALTERNATIVES]
    rows = sorted(cheapest, key=lambda row: row["servers"])
    print_table(
        [
            {"Servers": f"{r['servers']:,}", "Best rate": f"{r['rate']:.6g}", "Cost": f"{r['cost']:,.6g}"}
            for r in rows
        ]
    )
    print_warnings(best.warnings)
