"""`queuecast volumes`: the volumes of the coming days, by date and interval."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from queuecast.cli import options
from queuecast.cli.output import JsonFlag, print_json, print_lines, print_table, print_warnings
from queuecast.errors import QueuecastError

EXAMPLE = "volumes history.csv --days 14 --holidays US --out volumes.csv"

Holidays = Annotated[
    str | None,
    typer.Option(metavar="CODE|FILE", help="A country or region, such as US or DE-BY, or a file of dates."),
]
Adjust = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Dates with your own changes to them, such as +20%.")
]


def command(
    history: Annotated[Path, typer.Argument(metavar="FILE", help="Past volumes by date and interval.")],
    days: Annotated[int, typer.Option(help="The calendar days to forecast, after the file's last.")] = 28,
    holidays: Holidays = None,
    adjust: Adjust = None,
    volume: options.Volume = None,
    where: options.Where = None,
    sheet: options.Sheet = None,
    day_first: options.DayFirst = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the intervals as .csv.")] = None,
    plot: options.Plot = None,
    as_json: JsonFlag = False,
) -> None:
    """Forecast the volumes of the coming days by interval, with bands and a back-test."""
    from queuecast.jobs.volumes import forecast_volumes  # pandas is slow to import

    if out is not None and out.suffix.lower() != ".csv":
        raise QueuecastError(f"cannot save the volumes as {out}: end the name in .csv")
    found = forecast_volumes(
        history,
        days,
        holidays,
        adjust=adjust,
        volume=volume,
        where=where or (),
        sheet=sheet,
        day_first=day_first,
    )
    if out is not None:
        found.to_csv(out)
    if plot is not None:
        found.plot(plot)
    if as_json:
        print_json(found.to_dict())
        return
    print_lines(*(f"{title}: {text}" for title, text in found.learned.items()), "")
    by_day = found.by_day()
    rows = [
        {
            "Day": f"{date.fromisoformat(day.date):%a} {day.date}",
            "Volume": f"{day.volume:,.0f}",
            "90% band": f"{day.low:,.0f} to {day.high:,.0f}" if day.volume else "closed",
            **({"Holiday": day.holiday} if any(by_day["holiday"]) else {}),
        }
        for day in by_day.itertuples()
    ]
    if rows:
        print_table(rows)
    print_warnings(found.warnings)
