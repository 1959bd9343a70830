"""`queuecast staff` for one queue in steady state."""

from collections.abc import Sequence
from typing import Any

from queuecast.cli.output import console, fact_lines, print_json, print_table, print_warnings
from queuecast.errors import QueuecastError
from queuecast.reading.laws import Laws, batch_sizes
from queuecast.reports.queue import law_text
from queuecast.results.stationary import Result
from queuecast.staffing.staffing import Staffing, staff
from queuecast.staffing.targets import Target
from queuecast.staffing.traffic import MostTraffic
from queuecast.units import number, percent, rate_text, time_text

_TEXTBOOK = {
    "erlang_b": "Erlang B, which assumes Poisson arrivals and no waiting room",
    "erlang_c": "Erlang C, which assumes exponential times and no abandonment",
    "erlang_a": "Erlang A, which assumes exponential times and patience",
}


def staff_queue(
    *,
    arrival: str | None,
    service: str | None,
    target: Sequence[str],
    patience: str | None,
    unit: str | None,
    as_json: bool,
    rate: str | None,
    servers: int | None,
    batch_size: str | None,
    **others: Any,
) -> None:
    """Print the fewest servers that meet the target, or the most traffic that `servers` can carry.

    `others` are arguments of `staff`.
    """
    if service is None or (arrival is None and rate is None and servers is None):
        raise QueuecastError(
            "give --arrival and --service, or --rate and --service, or a schedule file; with --servers and "
            "--service you get the most traffic that they can carry"
        )
    if rate is not None and servers is not None:
        raise QueuecastError(
            "give --rate to get the servers, or --servers to get the rate; `solve` takes both"
        )
    laws = Laws(unit)
    given = {
        "Gaps": laws.arrivals(arrival, rate),
        "Service": laws.law(service),
        "Patience": laws.law(patience),
    }
    others |= {"unit": laws.unit, "batch_size": batch_sizes(batch_size), "servers": servers}
    answer = staff(given["Gaps"], given["Service"], target, given["Patience"], **others)
    answer.warnings[:0] = laws.notes
    if as_json:
        print_json(answer.to_dict() | {"unit": laws.unit})
        return
    if isinstance(answer, MostTraffic):
        given["Gaps"] = given["Gaps"] and given["Gaps"].with_mean(answer.mean_gap)
        _print_traffic(answer, laws.unit)
    else:
        _print_staffing(answer, laws.unit)
    read = {role: law_text(law, laws.unit) for role, law in given.items() if law is not None}
    console().print("\n".join(["", *fact_lines(read)]), soft_wrap=True)
    print_warnings(answer.warnings)


def _row(target: Target, result: Result, unit: str, impatient: bool, limited: bool) -> dict[str, str]:
    """The figures that the target limits, and the waits."""
    row = {"Busy": percent(result.utilisation)}
    if target.share is not None:
        row[f"Within {time_text(target.within, unit)}"] = percent(target.share_within(result))
    if target.time_share is not None:
        row[f"{100 * target.time_share:g}% done in"] = time_text(
            result.time_quantile(target.time_share), unit
        )
    if target.mean_time is not None:
        row["Mean time"] = time_text(result.mean_time, unit)
    if target.line_share is not None:
        row[f"Line over {target.line_within:g}"] = percent(result.p_line_over(target.line_within))
    if target.mean_line is not None:
        row["Mean line"] = number(result.mean_line)
    row |= {"Mean wait": time_text(result.mean_wait, unit), "Wait": percent(result.p_wait)}
    if impatient:
        row["Abandon"] = percent(result.p_abandon)
    if limited:
        row["Turned away"] = percent(result.p_block)
    return row | {"Method": result.method}


def _print_staffing(answer: Staffing, unit: str) -> None:
    target, results, screen = answer.target, answer.options.values(), console()
    losses = any(result.p_abandon for result in results), any(result.p_block for result in results)
    screen.print(f"{answer.servers:,} server(s) meet the target: {target.describe(unit)}.\n", soft_wrap=True)
    print_table(
        [
            {"Servers": f"{servers:,}"}
            | _row(target, result, unit, *losses)
            | {"Target": "met" if target.met_by(result) else "missed"}
            for servers, result in answer.options.items()
        ]
    )
    screen.print()
    low, high = answer.result.mean_wait_interval
    if low < high:
        interval = f"{time_text(low, unit)} to {time_text(high, unit)}"
        screen.print(f"With {answer.servers:,} the mean wait's 95% interval is {interval}.")
    if answer.servers > 1 and answer.servers - 1 not in answer.options:
        screen.print(f"{answer.servers - 1:,} server(s) could not keep up with the arrivals.")
    for name, model in _TEXTBOOK.items():
        if getattr(answer, name) is not None:
            screen.print(f"{model}, says {getattr(answer, name):,}.")


def _print_traffic(answer: MostTraffic, unit: str) -> None:
    result = answer.result
    console().print(
        f"{answer.servers:,} server(s) carry up to {rate_text(answer.rate, unit)} "
        f"({number(answer.offered_load)} erlangs) within the target: {answer.target.describe(unit)}.\n",
        soft_wrap=True,
    )
    print_table([_row(answer.target, result, unit, result.p_abandon > 0, result.p_block > 0)])
