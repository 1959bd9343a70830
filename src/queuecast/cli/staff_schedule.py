"""`queuecast staff` on a schedule file."""

from collections.abc import Sequence
from pathlib import Path

from queuecast.cli.forecast_summary import print_heading, print_periods
from queuecast.cli.output import console, print_json, print_warnings
from queuecast.cli.summary import number
from queuecast.design.schedule_staffing import staff_schedule
from queuecast.systems.schedule_file import read_schedule


def staff_file(
    path: Path,
    target: Sequence[str],
    service: str | None = None,
    patience: str | None = None,
    unit: str | None = None,
    seed: int | None = None,
    as_json: bool = False,
    sheet: str | None = None,
    cyclic: bool = False,
) -> None:
    """Print the servers that each period of the file needs."""
    day = read_schedule(
        path, sheet, False, service=service, patience=patience, unit=unit, cyclic=cyclic or None
    )
    plan = staff_schedule(day.schedule, target, seed, day.unit or "s")
    warnings, starts = [*day.warnings, *plan.warnings], day.schedule.edges[:-1]
    if as_json:
        clock = day.labels(starts) if day.on_clock else None
        print_json(
            plan.to_dict() | {"warnings": warnings, "unit": day.unit, "starts": starts, "clock": clock}
        )
        return
    print_heading(day)
    console().print(f"Target in every period: {plan.target.describe(day.unit)}\n", soft_wrap=True)
    print_periods(day, plan.servers, plan.waits, plan.target.within)
    total = day.with_unit(number(plan.server_time))
    console().print(
        f"\nServer time: {total}. The waits are from a fresh simulation of this plan.", soft_wrap=True
    )
    print_warnings(warnings)
