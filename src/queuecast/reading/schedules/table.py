"""A table of periods, read but not yet a schedule: one day, a report of many, or a history to learn from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.reading.schedules.columns import PeriodColumns, find_columns
from queuecast.reading.schedules.report import (
    HANDLING_ROLES,
    Reported,
    read_handling,
    read_reported,
    read_volumes,
)
from queuecast.reading.schedules.rows import Rows, Source, choose_rows, open_rows, period_of_rows
from queuecast.reading.schedules.times import Spans, read_spans
from queuecast.units import unit_seconds

MAX_BYTES = 5 * 2**20
MAX_HISTORY_BYTES = 50 * 2**20
MAX_ROWS = 500_000


@dataclass(frozen=True)
class PeriodTable:
    """One entry for each of the `rows`, which `spans` puts in order.

    `volumes` is None if arrivals are given as rates or laws, and `handling`, in seconds, if the table has no
    handling times or they are overridden. Both are NaN where blank. `settings` has what holds throughout.
    """

    rows: Rows
    columns: PeriodColumns
    spans: Spans
    volumes: np.ndarray | None
    handling: np.ndarray | None
    reported: Reported
    settings: dict[str, Any]

    @property
    def warnings(self) -> list[str]:
        unused = [repr(c.name[:40]) for c in self.columns.unused if c.name not in self.rows.chosen]
        note = [f"These columns were not used: {', '.join(unused)}."] if unused else []
        return [*self.rows.table.notes, *self.rows.warnings, *note]


def read_periods(
    source: Source,
    sheet: str | None,
    given: dict[str, Any],
    volume: str | None = None,
    aht: str | None = None,
    where: str | Sequence[str] = (),
    history: bool = False,
) -> PeriodTable:
    """Any of the `given` settings but None overrides the file's."""
    rows, settings = open_rows(source, sheet, MAX_HISTORY_BYTES if history or where else MAX_BYTES)
    settings |= {key: value for key, value in given.items() if value is not None}
    rows.day_first = settings.get("day_first")
    if "unit" in settings:
        unit_seconds(settings["unit"])
    if not 1 <= (count := len(rows.table.rows)) <= MAX_ROWS:
        raise QueuecastError(f"{rows.table.name} has {count:,} periods, and a table needs 1 to {MAX_ROWS:,}")
    rows = choose_rows(rows, where)
    columns = find_columns(rows.table, volume, aht)
    columns.report |= history or bool(where)
    if aht is None and ("service" in settings or columns.has("service")):
        _drop_handling(rows, columns)
    periods = period_of_rows(rows, columns)
    firsts = np.unique(periods, return_index=True)[1]
    with np.errstate(all="ignore"):
        spans = read_spans(rows.keeping(firsts), columns, settings.get("unit"), history)
        volumes, handling, reported = _figures(rows, columns, settings.get("unit"))
        if len(firsts) < len(periods):
            volumes, handling, reported = _pooled(rows, periods, volumes, handling, reported)
    if handling is not None and spans.unit is None:
        raise QueuecastError(
            f"{rows.table.name} has handling times, but its periods are plain numbers: give their --unit"
        )
    return PeriodTable(rows.keeping(firsts), columns, spans, volumes, handling, reported, settings)


def _drop_handling(rows: Rows, columns: PeriodColumns) -> None:
    """A service law replaces the handling times, unless those were asked for: then it gives their shape."""
    if found := [columns.roles.pop(role) for role in HANDLING_ROLES if columns.has(role)]:
        rows.warnings.append(
            f"The service law replaces the handling times in {' and '.join(map(repr, found))}. To keep "
            f"those, and take only the shape of the law, add --aht {'+'.join(found)!r}."
        )


_Figures = tuple[np.ndarray | None, np.ndarray | None, Reported]


def _figures(rows: Rows, columns: PeriodColumns, unit: str | None) -> _Figures:
    table, ways = rows.table, columns.having("arrivals", "rate", "arrival")
    if len(ways) > 1 or not (ways or columns.get("answered")):
        raise QueuecastError(
            f"{table.name} needs just one of the columns 'arrivals' (an expected count), 'rate' and "
            f"'arrival' (a law), or one named by --volume; it has {table.listing()}"
        )
    counted = not columns.having("rate", "arrival")
    volumes = read_volumes(rows, columns) if counted else np.full(len(table.rows), np.nan)
    handling = read_handling(rows, columns, volumes, unit) if columns.having(*HANDLING_ROLES) else None
    return volumes if counted else None, handling, read_reported(rows, columns, volumes)


def _pooled(
    rows: Rows,
    periods: np.ndarray,
    volumes: np.ndarray | None,
    handling: np.ndarray | None,
    reported: Reported,
) -> _Figures:
    """Queues served together. Their staff may be the same people, so it is not added up."""
    if volumes is None:
        raise QueuecastError(f"{rows.table.name}: queues can be added up only if they are given as volumes")
    calls = np.nan_to_num(volumes)

    def mean(values: np.ndarray) -> np.ndarray:
        weights = calls * ~np.isnan(values)
        return np.bincount(periods, weights * np.nan_to_num(values)) / np.bincount(periods, weights)

    totals = np.where(np.bincount(periods, ~np.isnan(volumes)) > 0, np.bincount(periods, calls), np.nan)
    no_staff = np.full(len(totals), np.nan)
    together = Reported(no_staff, mean(reported.service_level), mean(reported.p_abandon), reported.within)
    return totals, None if handling is None else mean(handling), together
