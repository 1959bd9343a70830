"""`queuecast staff` on a schedule or an interval report."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

from queuecast.cli.output import console, print_json, print_warnings
from queuecast.cli.schedule_laws import flag_law
from queuecast.jobs.planner import Plan, checked_ending, plan_staff
from queuecast.reports.plans import summary, tables


def staff_file(path: Path, target: Sequence[str], outs: Sequence[Path], as_json: bool, **flags: Any) -> None:
    """Print the plan for a file, and save it. `flags` are the arguments of `plan_staff`, or None."""
    for out in outs:
        checked_ending(out)
    notes: list[str] = []
    flags |= {name: flag_law(flags[name], notes) for name in ("service", "patience")}
    plan = plan_staff(path, target, **{name: value for name, value in flags.items() if value is not None})
    plan.warnings.extend(notes)
    for out in outs:
        plan.save(out)
    if as_json:
        print_json(plan.to_dict())
    else:
        _print(plan)


def _print(plan: Plan) -> None:
    _print_sentences(summary.assumptions(plan))
    shifts = tables.shifts(plan) if plan.bookings is not None and not plan.revision else []
    for columns in (
        tables.reported(plan) if plan.comparison else [],
        tables.periods(plan),
        shifts,
        tables.days(plan),
        tables.pools(plan),
        tables.queues(plan),
        tables.changes(plan),
        tables.roster(plan),
    ):
        _print_table([column for column in columns if column.brief])
    typer.echo()
    _print_sentences(summary.answers(plan))
    print_warnings(plan.warnings)


def _print_sentences(sentences: dict[str, str]) -> None:
    for title, text in sentences.items():
        console().print(f"{title}: {text}", soft_wrap=True)


def _print_table(columns: list[tables.Column]) -> None:
    """Headings wrap and cells never do, so that a wide table stays whole on a narrow terminal."""
    if not columns:
        return
    cells = [["".join(filter(str.isprintable, text)) for text in column.texts()] for column in columns]
    headings = [column.brief or "" for column in columns]
    widths = [max(map(len, [*texts, *title.split()])) for texts, title in zip(cells, headings, strict=True)]
    one_line = [max(width, len(title)) for width, title in zip(widths, headings, strict=True)]
    if sum(one_line) + 2 * (len(columns) - 1) <= console().width:
        widths = one_line
    wrapped = [textwrap.wrap(title, width) for title, width in zip(headings, widths, strict=True)]
    depth = max(map(len, wrapped))
    typer.echo()
    for row in zip(
        *([""] * (depth - len(top)) + top + texts for top, texts in zip(wrapped, cells, strict=True)),
        strict=True,
    ):
        typer.echo("  ".join(text.rjust(width) for text, width in zip(row, widths, strict=True)))
