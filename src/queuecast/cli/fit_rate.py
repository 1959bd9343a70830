"""`queuecast fit-rate`: the arrival rate of a single-server queue, from a table of waits."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from queuecast.cli import options
from queuecast.cli.output import JsonFlag, print_json, print_lines, print_warnings
from queuecast.errors import QueuecastError

EXAMPLE = "fit-rate examples/waits.csv --service 'lognormal(mean=1.65, scv=1.72)'"
_UNITS = {1e-3: "millisecond", 1.0: "second", 60.0: "minute", 3600.0: "hour", 86400.0: "day"}


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The waits of consecutive customers, one a row.")
    ],
    service: options.Service = None,
    arrival_law: Annotated[
        str | None,
        typer.Option(metavar="LAW", help="The shape of the times between arrivals; Poisson unless given."),
    ] = None,
    wait: Annotated[str | None, typer.Option(metavar="COL", help="The column of waits.")] = None,
    arrival: Annotated[
        str | None, typer.Option(metavar="COL", help="The column of arrival times, for a test of the model.")
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="COL", help="The column of dates for clock times.")
    ] = None,
    day_first: options.DayFirst = None,
    sheet: options.Sheet = None,
    unit: Annotated[
        str | None, typer.Option(help="The unit of the service law and of plain numbers: ms, s, min, h or d.")
    ] = None,
    method: Annotated[str, typer.Option(help="deterministic or stochastic.")] = "deterministic",
    seed: options.Seed = None,
    as_json: JsonFlag = False,
) -> None:
    """Estimate the arrival rate at one server from its customers' waits."""
    from queuecast.learning.arrival_rate import fit_placed
    from queuecast.reading.waits import read_waits  # pandas and scipy are slow to import

    if service is None:
        raise QueuecastError("give the service law, as in --service 'lognormal(mean=1.65, scv=1.72)'")
    found = read_waits(file, {"wait": wait, "arrival": arrival, "date": date}, sheet, unit, day_first)
    fit = fit_placed(
        found.waits,
        service,
        arrival_law,
        found.arrivals,
        method,
        seed,
        lambda row: f"on line {found.lines[row]}",
    )
    fit = replace(fit, warnings=(*found.warnings, *fit.warnings))
    per = _UNITS.get(found.unit or 0.0)
    if as_json:
        print_json(fit.to_dict() | {"unit": per})
        return
    lines = [
        f"Arrival rate: {fit.rate:.4g} per {per or 'time unit'} (95% interval {_between(fit.interval)})",
        f"Load: {fit.load:.3g}, from the waits of {fit.customers:,} customers",
    ]
    if (test := fit.model_test) is not None:
        verdict = "no sign of misfit" if test.p_value >= 0.05 else "the model does not fit"
        lines += [
            f"Rate counted from arrival times: {test.input_rate:.4g}",
            f"Gap: {test.gap:+.3g} (95% interval {_between(test.interval)})",
            f"Model test: {verdict} (p = {test.p_value:.2g})",
        ]
    print_lines(*lines)
    print_warnings(fit.warnings)


def _between(interval: tuple[float, float]) -> str:
    return f"{interval[0]:.4g} to {interval[1]:.4g}"
