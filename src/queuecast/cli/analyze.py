"""`queuecast analyze`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from queuecast.cli.output import JsonFlag, console, print_json, print_warnings
from queuecast.errors import QueuecastError

EXAMPLE = "analyze examples/help_desk.csv --demand +20% --target '80% under 1 min'"


def _column(text: str) -> Any:
    return typer.Option(metavar="COL", help=text)


def command(
    log: Annotated[
        Path,
        typer.Argument(help="A table with a row for each customer or event, sacct output, or an SWF file."),
    ],
    arrival: Annotated[str | None, _column("When the customer joined the queue.")] = None,
    start: Annotated[str | None, _column("When service started.")] = None,
    end: Annotated[str | None, _column("When service ended.")] = None,
    date: Annotated[str | None, _column("The date of arrival, if times have none.")] = None,
    wait: Annotated[str | None, _column("The time in the queue, instead of --start.")] = None,
    duration: Annotated[
        str | None, _column("The length of service, instead of --end. A+B adds columns.")
    ] = None,
    wrap: Annotated[str | None, _column("The length of the work after each service; '' for none.")] = None,
    left: Annotated[str | None, _column("When a customer gave up waiting.")] = None,
    outcome: Annotated[
        str | None, _column("Says who gave up. COL=A|B names the labels that mean so.")
    ] = None,
    agent: Annotated[str | None, _column("Who served the customer, which tells who was on duty.")] = None,
    class_: Annotated[
        str | None,
        typer.Option(
            "--class", metavar="COL", help="Each customer's class, for waits by class and priority."
        ),
    ] = None,
    case: Annotated[str | None, _column("The case, in a process log with a row for each step.")] = None,
    station: Annotated[str | None, _column("The station or activity of each step.")] = None,
    service: Annotated[
        str | None, typer.Option(metavar="LAW", help="The law of service, for a log of arrivals alone.")
    ] = None,
    keep_wild: Annotated[bool, typer.Option("--keep-wild", help="Keep the rows that look mistyped.")] = False,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="The unit of plain numbers: ms, s, min, h or d.")] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COL=VALUE", help="Keep matching rows; also COL!=VALUE. Repeatable."),
    ] = None,
    servers: Annotated[
        int | None, typer.Option(help="The servers at work in the log; estimated if not given.")
    ] = None,
    demand: Annotated[
        str, typer.Option(metavar="CHANGE", help="What if demand changes: +20%, or the factor 1.2.")
    ] = "1",
    speed: Annotated[
        str, typer.Option(metavar="CHANGE", help="What if service is faster: +10%, or 1.1.")
    ] = "1",
    add_servers: Annotated[
        int, typer.Option(help="What if there are more servers (or fewer, if negative).")
    ] = 0,
    target: Annotated[
        list[str] | None, typer.Option(help="Find the servers for a target such as '80% under 20s'.")
    ] = None,
    within: Annotated[
        str | None, typer.Option(metavar="TIME", help="Give the shares who waited and stayed no longer.")
    ] = None,
    predict: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Arrivals to predict, in the log's own columns.")
    ] = None,
    roster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The start and end of each spell on duty.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save each arrival of --predict with its prediction.")
    ] = None,
    records: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save one simulated run of those arrivals.")
    ] = None,
    backtest: Annotated[bool, typer.Option(help="Test the model on the log's last part.")] = True,
    seed: Annotated[int, typer.Option(help="The seed of the simulations.")] = 0,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also save the report as a web page.")
    ] = None,
    save_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the log's model, for solve and staff.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Describe an event log or a process log, test a model of it, and ask what if."""
    from queuecast.jobs.analyze import analyze
    from queuecast.reports.logs.summary import summary_text

    if (predict is None) != (out is None and records is None):
        raise QueuecastError("--predict ARRIVALS goes with --out FILE, --records FILE or both")
    analysis = analyze(
        log,
        arrival=arrival,
        start=start,
        end=end,
        date=date,
        wait=wait,
        duration=duration,
        wrap=wrap,
        left=left,
        outcome=outcome,
        agent=agent,
        class_=class_,
        case=case,
        station=station,
        service=service,
        keep_wild=keep_wild,
        sheet=sheet,
        day_first=day_first,
        unit=unit,
        where=where or (),
        servers=servers,
        demand=_factor(demand, "--demand"),
        speed=_factor(speed, "--speed"),
        add_servers=add_servers,
        target=target or None,
        within=within,
        backtest=backtest,
        predict=predict,
        roster=roster,
        seed=seed,
    )
    if out is not None:
        analysis.write_predictions(out)
    if records is not None:
        analysis.write_records(records)
    if html is not None:
        analysis.write_html(html)
    if save_model is not None and (note := analysis.write_model(save_model)).startswith("DRAFT"):
        analysis.warnings.append(f"{save_model} is a draft{note.removeprefix('DRAFT')}")
    if as_json:
        print_json(analysis.to_dict())
        return
    console().print(summary_text(analysis) + "\n" * bool(analysis.warnings), soft_wrap=True)
    print_warnings(analysis.warnings)


def _factor(text: str, flag: str) -> float:
    """A change such as +20% or -5%, or a factor such as 1.2. A bare 120% is ambiguous, and refused."""
    match = re.fullmatch(r"([-+])?(\d+(?:[.,]\d*)?|\.\d+) ?(%|x)?", text.strip())
    if match is not None:
        sign, value = match[1], float(match[2].replace(",", "."))
        if match[3] == "%" and (sign or (value < 50)):
            return 1 + value / (-100 if sign == "-" else 100)
        if match[3] != "%" and not sign:
            return value
    raise QueuecastError(
        f"write {flag} as a signed change such as +20% or a factor such as 1.2, not {text!r}"
    )
