"""`queuecast staff`: the fewest servers for a waiting target, in steady state or through a schedule."""

from pathlib import Path
from typing import Annotated, Any

import typer

from queuecast.cli import options
from queuecast.cli.output import JsonFlag
from queuecast.cli.staff_queue import staff_queue
from queuecast.cli.volumes import Adjust, Holidays
from queuecast.errors import QueuecastError

EXAMPLE = "staff --rate 250/h --service 330s --target 80/30"


def command(
    schedule: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            help="A schedule or an interval report, to staff each period; or a model file.",
        ),
    ] = None,
    arrival: options.Arrival = None,
    rate: options.Rate = None,
    service: options.Service = None,
    target: options.Targets = None,
    patience: options.Patience = None,
    servers: Annotated[
        int | None, typer.Option(help="Give the most traffic that so many servers can carry.")
    ] = None,
    capacity: options.Capacity = None,
    waiting_room: options.WaitingRoom = None,
    population: options.Population = None,
    batch_size: options.BatchSize = None,
    unit: options.Unit = None,
    sheet: options.Sheet = None,
    volume: options.Volume = None,
    aht: options.Aht = None,
    where: options.Where = None,
    cyclic: options.Cyclic = False,
    shrinkage: Annotated[
        str | None, typer.Option(metavar="SHARE", help="Those scheduled but not available, such as 30%.")
    ] = None,
    max_occupancy: Annotated[
        str | None, typer.Option(metavar="SHARE", help="The most that a period's staff may be busy.")
    ] = None,
    over: Annotated[
        str | None,
        typer.Option(
            metavar="period|day", help="Where the target holds. Default: period; with --history, day."
        ),
    ] = None,
    shifts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Shift types, of which to find the cheapest mix.")
    ] = None,
    history: Annotated[
        bool, typer.Option("--history", help="The file is many past days: plan the coming ones from them.")
    ] = False,
    confidence: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="With --history, the days that must meet the target. Default: 90%."
        ),
    ] = None,
    days: Annotated[
        int | None, typer.Option(help="With --history, plan so many calendar days by date.")
    ] = None,
    holidays: Holidays = None,
    adjust: Adjust = None,
    pools: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Pools, and which of the report's queues each serves.")
    ] = None,
    people: Annotated[Path | None, typer.Option(metavar="FILE", help="People to roster by name.")] = None,
    booked: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Today's shifts: revise the rest of the day.")
    ] = None,
    waiting: Annotated[int | None, typer.Option(help="With --booked, how many wait now.")] = None,
    overtime_pay: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="With --booked, on the hourly cost. Default: 1.5.")
    ] = None,
    day_first: options.DayFirst = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Save the plan as .xlsx, .csv or .html. Repeatable."),
    ] = None,
    settings: options.Settings = None,
    step: options.Step = None,
    save_model: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the staffed model.")] = None,
    method: options.Method = "auto",
    seed: options.Seed = None,
    models: options.Models = None,
    as_json: JsonFlag = False,
) -> None:
    """The fewest servers that meet a target: for one queue, for each period of a day, or for a network."""
    if not target:
        raise QueuecastError("give a --target, such as '80% under 20s' or 'mean wait under 1 min'")
    for_file = {
        "sheet": sheet,
        "volume": volume,
        "aht": aht,
        "where": where or None,
        "cyclic": cyclic or None,
        "shrinkage": shrinkage,
        "max_occupancy": max_occupancy,
        "over": over,
        "shifts": shifts,
        "history": history or None,
        "confidence": confidence,
        "days": days,
        "holidays": holidays,
        "adjust": adjust,
        "pools": pools,
        "people": people,
        "booked": booked,
        "waiting": waiting,
        "overtime_pay": overtime_pay,
        "day_first": day_first,
    }
    steady: dict[str, Any] = {
        "arrival": arrival,
        "rate": rate,
        "servers": servers,
        "waiting_room": waiting_room,
        "population": population,
        "batch_size": batch_size,
        "models": models,
    }
    station: dict[str, Any] = {"service": service, "patience": patience, "capacity": capacity}
    outputs = {"out": out or None}
    for_model = {"set": settings or None, "step": step, "save_model": save_model}
    if schedule is None:
        _refuse(for_model, "needs a model file")
        _refuse(for_file | outputs, "needs a schedule file or an interval report")
        staff_queue(target=target, unit=unit, method=method, seed=seed, as_json=as_json, **steady, **station)
        return
    from queuecast.reading.operations.document import holds_network  # pandas is slow to import

    if holds_network(schedule):
        from queuecast.cli.staff_model import staff_model

        _refuse(
            steady | station | for_file | outputs | {"over": None},
            "does not go with a model file, which describes the whole network",
        )
        staff_model(
            schedule,
            target,
            as_json,
            settings=settings,
            step=step,
            save_model=save_model,
            unit=unit,
            method=method,
            seed=seed,
            over=over or "period",
        )
        return
    _refuse(for_model, "needs a model file, and not a schedule or a report")
    steady["method"] = None if method in options.SIMULATING_METHODS else method
    _refuse(steady, "does not go with a schedule file, which holds the arrivals and is simulated")
    from queuecast.cli.staff_schedule import staff_file

    staff_file(schedule, target, out or (), as_json, unit=unit, seed=seed, **station, **for_file)


def _refuse(arguments: dict[str, Any], reason: str) -> None:
    options.refuse({name.replace("_", "-"): value for name, value in arguments.items()}, reason)
