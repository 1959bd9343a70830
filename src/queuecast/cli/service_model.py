"""`queuecast service-model`: learn service times from a log, and draw new ones."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from queuecast import progress
from queuecast.cli.options import DayFirst, Sheet
from queuecast.cli.output import JsonFlag, print_json, print_lines, print_table, print_warnings
from queuecast.service_times.catalogue import MODELS

EXAMPLE = "service-model fit examples/help_desk.csv --arrival start --end end --model mixture --out model"
command = typer.Typer(help="Learn service times from a log, and draw new ones.", rich_markup_mode=None)

LogFile = Annotated[Path, typer.Argument(metavar="LOG", help="A CSV, Excel or Parquet file, a row a job.")]


@command.command()
def fit(
    log: LogFile,
    arrival: Annotated[str, typer.Option(help="The column of arrival times.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the model.")],
    end: Annotated[str | None, typer.Option(help="The column of end times, empty for open jobs.")] = None,
    duration: Annotated[str | None, typer.Option(help="The column of durations, instead of --end.")] = None,
    covariates: Annotated[str, typer.Option(help="Columns known on arrival, separated by commas.")] = "",
    model: Annotated[str, typer.Option(help=f"auto (the best of all), {', '.join(MODELS)}.")] = "auto",
    effort: Annotated[float, typer.Option(help="Multiplies the training steps.")] = 1.0,
    seed: Annotated[int, typer.Option(help="The seed of the training.")] = 0,
    drop_open: Annotated[bool, typer.Option("--drop-open", help="Leave out rows without an end.")] = False,
    date: Annotated[str | None, typer.Option(help="The column of dates, if times have none.")] = None,
    unit: Annotated[str | None, typer.Option(help="The unit of plain numbers, such as min.")] = None,
    sheet: Sheet = None,
    day_first: DayFirst = None,
    json: JsonFlag = False,
) -> None:
    """Fit a model of the time from arrival to end, or of a column of durations."""
    from queuecast.service_times.card import check_destination
    from queuecast.service_times.model import fit_service_model

    check_destination(out)
    with _progress() as show:
        fitted = fit_service_model(
            log,
            arrival,
            end,
            [name.strip() for name in covariates.split(",") if name.strip()],
            duration=duration,
            model=model,
            effort=effort,
            seed=seed,
            drop_open=drop_open,
            date=date,
            sheet=sheet,
            day_first=day_first,
            unit=unit,
            progress=show,
        )
    fitted.save(out)
    if json:
        print_json({**fitted.to_dict(), "out": str(out)})
    else:
        _print_fit(fitted.to_dict(), out)


@command.command()
def sample(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `fit` wrote.")],
    log: LogFile,
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    seed: Annotated[int | None, typer.Option(help="Makes the draws repeatable.")] = None,
    arrival: Annotated[str | None, typer.Option(help="The arrival column, if it has another name.")] = None,
    sheet: Sheet = None,
    day_first: DayFirst = None,
    json: JsonFlag = False,
) -> None:
    """Draw one service time for each row of a log."""
    import pandas as pd

    from queuecast.reading.tables.writer import write_csv
    from queuecast.service_times.model import ServiceModel

    model = ServiceModel.load(folder)
    drawn = model.sample(log, seed, arrival=arrival, sheet=sheet, day_first=day_first)
    write_csv(out, pd.DataFrame({"service_time": drawn.values, "line": drawn.lines}))
    summary = {"model": model.name, "rows": len(drawn.values), "time_unit": model.to_dict()["time_unit"]}
    if json:
        print_json({**summary, "out": str(out), "warnings": drawn.warnings})
    else:
        text = f"Wrote {len(drawn.values):,} service times, {_unit(summary)}, from {model.name} to {out}."
        print_lines(text)
        print_warnings(drawn.warnings)


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    """On standard error: the progress line on a terminal, and otherwise a line for each model."""
    started, done = set(), 0.0
    with progress.stage("Training", total=1) as advance:

        def show(label: str, share: float) -> None:
            nonlocal done
            advance(share - done)
            done = share
            if not sys.stderr.isatty() and label not in started:
                started.add(label)
                typer.echo(f"{share:4.0%} Training {label}", err=True)

        yield show


def _print_fit(summary: dict[str, Any], out: Path) -> None:
    ranked = sorted(summary["validation"].items(), key=lambda item: item[1]["crps"])
    print_lines("Scores on the latest rows")
    print_table(
        [
            {
                "Model": name,
                "CRPS": f"{own['crps']:.5g}",
                "KS": f"{own['ks']:.3f}",
                "Error": f"{own['error']:.5g}",
            }
            for name, own in ranked
        ]
    )
    lines = [f"Used {summary['rows_used']:,} of {summary['rows_read']:,} rows; times are {_unit(summary)}."]
    lines += [f"Covariate {name}: {kind}." for name, kind in summary["covariates"].items()]
    print_lines(*lines, f"Saved {summary['model']} in {out}.")
    print_warnings(summary["warnings"])


def _unit(summary: dict[str, Any]) -> str:
    return "in seconds" if summary["time_unit"] == "seconds" else "in the log's own unit"
