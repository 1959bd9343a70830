"""`queuecast staff` on a model file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from queuecast.cli.network import print_result
from queuecast.cli.output import console, print_json, print_table, print_warnings
from queuecast.errors import QueuecastError
from queuecast.reading.operations.document import ModelDocument
from queuecast.staffing.networks.staffing import NetworkStaffing, staff_network
from queuecast.staffing.targets import figure_text
from queuecast.units import DURATION, number, read_duration


def staff_model(
    path: Path,
    targets: Sequence[str],
    as_json: bool,
    *,
    settings: Sequence[str] | None,
    step: str | None,
    save_model: Path | None,
    unit: str | None,
    **others: Any,
) -> None:
    """`others` are arguments of `staff_network`."""
    document = ModelDocument.read(path).changed(settings or ())
    if step is not None and not re.fullmatch(DURATION, step):
        raise QueuecastError(f"--step takes a length of time, such as 30min, not {step!r}")
    length = None if step is None else read_duration(step, document.operation(unit).unit or "s")
    answer = staff_network(document, targets, step=length, unit=unit, **others)
    if save_model is not None:
        answer.save_model(save_model)
    if as_json:
        print_json(answer.to_dict())
        return
    where = (
        {"period": " in every period", "day": " over the day"}[answer.over] if answer.result.periods else ""
    )
    console().print(
        f"The cheapest servers found, at a cost of {number(answer.cost)}: {answer.servers_text()}. "
        f"They meet{where}:",
        soft_wrap=True,
    )
    _print_achieved(answer)
    for rows in _timetables(answer):
        console().print()
        print_table(rows)
    console().print()
    print_result(answer.result)
    print_warnings(answer.warnings)


def _print_achieved(answer: NetworkStaffing) -> None:
    unit = answer.result.unit
    for goal, achieved in zip(answer.targets, answer.achieved, strict=True):
        figures = [
            figure_text(each.limit, each.figure, unit) + (f" at worst, from {each.at}" if each.at else "")
            for each in achieved
        ]
        console().print(f"  {goal.describe(unit)}\n    Achieved: {'; '.join(figures)}", soft_wrap=True)


def _timetables(answer: NetworkStaffing) -> list[list[dict[str, str]]]:
    """A table for each set of times at which servers change, with a column for each pool that has it."""
    by_times: dict[tuple[str, ...], list[str]] = {}
    for name, staff in answer.servers.items():
        if isinstance(staff, dict):
            by_times.setdefault(tuple(staff), []).append(name)
    return [
        [{"From": time} | {name: f"{answer.servers[name][time]:,}" for name in names} for time in times]
        for times, names in by_times.items()
    ]
