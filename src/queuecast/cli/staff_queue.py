"""`queuecast staff` for one queue in steady state."""

from collections.abc import Sequence
from pathlib import Path

from queuecast.cli.output import console, print_json, print_warnings
from queuecast.cli.summary import number, percent, print_table
from queuecast.design.staffing import Staffing, staff
from queuecast.errors import QueuecastError


def staff_queue(
    *,
    arrival: str | None,
    service: str | None,
    target: Sequence[str],
    patience: str | None,
    unit: str | None,
    method: str,
    seed: int | None,
    models: Path | None,
    as_json: bool,
) -> None:
    """Print the fewest servers that meet the target."""
    if arrival is None or service is None:
        raise QueuecastError("give --arrival and --service, or a schedule file")
    answer = staff(
        arrival, service, target, patience, unit=unit or "s", method=method, seed=seed, models=models
    )
    if as_json:
        print_json(answer.to_dict())
    else:
        _print(answer, unit or "s", patience is not None)


def _print(answer: Staffing, unit: str, impatient: bool) -> None:
    target, rows = answer.target, []
    for option in answer.to_dict()["options"]:
        row = {"Servers": f"{option['servers']:,}", "Load": f"{option['load']:.3f}"}
        if target.share is not None:
            row[f"Within {target.within:.4g}"] = percent(option["share_within"])
        row |= {"Mean wait": number(option["mean_wait"]), "Wait": percent(option["p_wait"])}
        if impatient:
            row["Abandon"] = percent(option["p_abandon"])
        rows.append(
            row | {"Method": option["method"], "Target": "met" if option["meets_target"] else "missed"}
        )
    screen = console()
    screen.print(f"{answer.servers:,} server(s) meet the target: {target.describe(unit)}.\n", soft_wrap=True)
    print_table(rows)
    screen.print()
    if answer.servers > 1 and answer.servers - 1 not in answer.options:
        screen.print(f"{answer.servers - 1:,} server(s) could not keep up with the arrivals.")
    if answer.erlang_c is not None:
        screen.print(
            f"Erlang C, which assumes exponential times and no abandonment, says {answer.erlang_c:,}."
        )
    if answer.erlang_a is not None:
        screen.print(f"Erlang A, which assumes exponential times and patience, says {answer.erlang_a:,}.")
    print_warnings(answer.warnings)
