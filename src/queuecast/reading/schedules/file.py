"""A schedule from a table or a YAML file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.errors import QueuecastError
from queuecast.limits import MAX_SERVERS
from queuecast.model.schedule import MAX_PERIODS, POISSON, Schedule, assemble
from queuecast.model.schedule_service import ScaledService
from queuecast.model.timetable import DAY
from queuecast.reading.schedules.clock_changes import ClockChange
from queuecast.reading.schedules.report import Reported, fill_handling, fill_volumes
from queuecast.reading.schedules.rows import Rows, Source
from queuecast.reading.schedules.table import PeriodTable, read_periods
from queuecast.reading.schedules.times import CLOCK_UNIT
from queuecast.units import unit_seconds

_MOST_PATIENT = 15  # mean service times; a longer mean patience is likely to be in another unit


@dataclass(frozen=True)
class ScheduleFile:
    """A file's schedule, its time unit if that is known, and what to tell its author.

    Time 0 of the schedule is `origin` in the file: seconds after midnight if `on_clock`, else a plain number.
    `closed` marks the periods that stand for breaks between rows. On a clock, each period begins at `local`
    seconds, counted from 1970 if `dated`. `columns` has the column that was read for each role.
    """

    schedule: Schedule
    unit: str | None
    origin: float
    on_clock: bool
    warnings: list[str]
    closed: np.ndarray
    local: np.ndarray | None = None
    dated: bool = False
    columns: dict[str, str] = field(default_factory=dict)
    sheet: str | None = None
    reported: Reported | None = None
    clock_changes: tuple[ClockChange, ...] = ()

    @property
    def clock_span(self) -> float:
        """The seconds from start to end by the clock, on which a day of 23 or 25 hours is a whole one."""
        jumps = sum(change.jump for change in self.clock_changes)
        return self.schedule.horizon * unit_seconds(self.unit or CLOCK_UNIT) + jumps

    @property
    def columns_text(self) -> str:
        read = ", ".join(f"{role} {name!r}" for role, name in self.columns.items())
        return read if self.sheet is None else f"{read}, of the sheet {self.sheet!r}"

    def labels(self, times: np.ndarray) -> list[str]:
        """Times of the schedule as the file would write them."""
        if not self.on_clock:
            return [f"{self.origin + float(f'{time:.6g}'):.12g}" for time in times]
        scale = unit_seconds(self.unit or CLOCK_UNIT)
        seconds = np.rint(self.origin + times * scale).astype(int)
        for change in self.clock_changes:
            assert self.local is not None
            seconds += int(change.jump) * (seconds >= change.local - self.local[0] // DAY * DAY)
        days, rest = np.divmod(seconds, int(DAY))
        clocks = [
            f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}"[: 8 if (rest % 60).any() else 5] for s in rest
        ]
        if self.clock_span <= DAY:
            return clocks
        return [f"day {day + 1} {clock}" for day, clock in zip(days, clocks, strict=True)]

    def with_unit(self, amount: str) -> str:
        return f"{amount} {self.unit}" if self.unit else amount


@dataclass(frozen=True)
class UnreadLaw:
    """A law that can be read only in a known time unit, such as a file of observed times."""

    read: Callable[[str], Distribution]


def read_schedule(
    source: Source,
    sheet: str | None = None,
    staffed: bool = True,
    *,
    volume: str | None = None,
    aht: str | None = None,
    where: str | Sequence[str] = (),
    **given: Any,
) -> ScheduleFile:
    """`given` may hold service, servers, initial, patience, gaps, capacity, cyclic, unit and day_first.

    Any but None overrides the file. Unless `staffed`, the file's servers do not enter the schedule.
    """
    table = read_periods(source, sheet, given, volume, aht, where)
    rows, spans, settings = table.rows, table.spans, table.settings
    if (count := len(spans.order)) > MAX_PERIODS:
        raise QueuecastError(
            f"{rows.table.name} has {count:,} periods, and a schedule needs 1 to {MAX_PERIODS:,}"
        )
    with np.errstate(all="ignore"):
        # A break between two rows becomes a period with no arrivals and the earlier row's servers.
        breaks = np.r_[np.diff(spans.starts) - spans.durations[:-1], 0.0]
        lengths = np.c_[spans.durations, np.where(breaks > 1e-4 * spans.durations, breaks, 0)]
        place, is_break = np.nonzero(lengths)
        row, closed = spans.order[place], is_break > 0
        servers = _servers(table, given.get("servers") is not None) if staffed else None
        rates, laws = _arrivals(table)
        gaps = [laws[index] for index in row] if laws else None
        schedule = assemble(
            lengths[place, is_break],
            np.where(closed, 0, rates[row]),
            gaps or [law_in(settings.get("gaps", POISSON), spans.unit)] * len(row),
            gaps is not None,
            _service(table, rates, row, given.get("service")),
            1 if servers is None else servers[row],
            settings.get("initial", 0),
            patience_of(table, given.get("patience")),
            settings.get("capacity"),
            settings.get("cyclic", False),
        )
    if staffed and servers is None:
        rows.warnings.append(
            f"{rows.table.name} gives no servers, so there is one: add a column 'servers' or --servers."
        )
    elif staffed:
        rows.warnings += _implausible_load(schedule, spans.unit)
    rows.warnings += implausible_patience(schedule, spans.unit)
    local = spans.local
    if local is not None:
        local = local[place] + closed * spans.durations[place] * unit_seconds(spans.unit or CLOCK_UNIT)
    return ScheduleFile(
        schedule,
        spans.unit,
        spans.origin,
        spans.on_clock,
        table.warnings,
        closed,
        local,
        spans.dated,
        table.columns.roles,
        rows.table.sheet,
        table.reported.taken(row, ~closed),
        spans.clock_changes,
    )


def law_in(law: object, unit: str | None) -> Distribution:
    """Times written with a unit are converted to the schedule's."""
    if isinstance(law, UnreadLaw):
        return law.read(unit or "s")
    read = as_distribution(law, unit or "s")
    if unit is None and read.mean != as_distribution(law, "min").mean:
        raise QueuecastError(f"{law!r} has a unit, but the periods are plain numbers: give their --unit")
    return read


def patience_of(table: PeriodTable, given: object) -> Distribution | None:
    texts = None if given is not None else _law_texts(table, "patience")
    if texts:
        same = np.array(texts) == texts[0]
        table.rows.require(same, table.columns.roles["patience"], "the same law in every period")
    law = texts[0] if texts else table.settings.get("patience")
    return None if law is None else law_in(law, table.spans.unit)


def service_laws(table: PeriodTable, given: object) -> list[Distribution]:
    """Each row's service law. With handling times, only its shape counts, and that is exponential at need."""
    rows, unit = table.rows, table.spans.unit
    if given is None and (texts := _law_texts(table, "service")):
        return [_law(rows, row, text, unit) for row, text in enumerate(texts)]
    if "service" not in table.settings and table.handling is None:
        raise QueuecastError(
            f"{rows.table.name} names no service law or handling time: add --service, such as "
            "'lognormal(mean=4, scv=1)', or name its column with --aht"
        )
    return [law_in(table.settings.get("service", POISSON), unit)] * len(rows.table.rows)


def _service(table: PeriodTable, rates: np.ndarray, row: np.ndarray, given: object) -> object:
    laws = service_laws(table, given)
    if table.handling is None:
        return [laws[index] for index in row]
    calls = rates * table.spans.durations[table.spans.order.argsort()]
    seconds = fill_handling(table.rows, table.handling, calls)
    return ScaledService(laws[0], seconds[row] / unit_seconds(table.spans.unit or CLOCK_UNIT))


def _law_texts(table: PeriodTable, role: str) -> list[str] | None:
    """The laws in a column, where an empty cell repeats the one above, or at the top the first one."""
    if (column := table.columns.get(role)) is None or table.rows.text(column).eq("").all():
        return None
    return list(table.rows.text(column).replace("", None).ffill().bfill())


def _law(rows: Rows, row: int, text: str, unit: str | None) -> Distribution:
    try:
        return law_in(text, unit)
    except QueuecastError as error:
        raise QueuecastError(f"{rows.where(row)}: {error}") from None


def _servers(table: PeriodTable, override: bool) -> np.ndarray | None:
    """By row: the file's column, with the setting in empty cells, or throughout if it is to `override`."""
    rows, common, column = table.rows, table.settings.get("servers"), table.columns.get("servers")
    count = len(rows.table.rows)
    if isinstance(common, list) and len(common) != count:
        raise QueuecastError(f"{rows.table.name} has {count} periods but {len(common)} numbers of servers")
    if column is None or override:
        return None if common is None else np.full(count, common)
    if rows.pooled:
        raise QueuecastError("the staff of queues that are added up may overlap: give --servers")
    servers = rows.table.numbers(column)
    if common is not None:
        servers = np.where(rows.text(column) == "", common, servers)
    if table.columns.report and table.volumes is not None:
        servers = np.where(rows.blank(column) & ~(table.volumes > 0), 0, servers)
        if (servers % 1 > 0).any():
            rows.warnings.append(f"{column!r} holds averages, which were rounded to whole servers.")
            servers = np.where(servers > 0, np.maximum(np.floor(servers + 0.5), 1), servers)
    good = (servers >= 0) & (servers <= MAX_SERVERS) & (servers % 1 == 0)
    rows.require(good, column, f"a whole number from 0 to {MAX_SERVERS:,}")
    return servers


def _arrivals(table: PeriodTable) -> tuple[np.ndarray, list[Distribution] | None]:
    """By row: the rates, and the laws if the table gives those."""
    rows, spans = table.rows, table.spans
    durations = spans.durations[spans.order.argsort()]
    if table.volumes is not None:
        return fill_volumes(rows, table.volumes, spans.order) / durations, None
    (column,) = table.columns.having("rate", "arrival")
    values = rows.table.numbers(column)
    if table.columns.get("rate") or (values > 0).any():
        rows.require(values >= 0, column, "a number of at least 0")
        return values / (1 if table.columns.get("rate") else durations), None
    if "gaps" in table.settings:
        raise QueuecastError(f"{rows.table.name} gives each period's arrival law, so gaps does not apply")
    texts = rows.text(column)
    none = texts.str.lower().isin(["", "-", "0", "none", "nan", "closed"]).to_numpy()
    laws = [_law(rows, row, POISSON if none[row] else text, spans.unit) for row, text in enumerate(texts)]
    return ~none / np.array([law.mean for law in laws]), laws


def _implausible_load(schedule: Schedule, unit: str | None) -> list[str]:
    if schedule.load == 0 or 0.03 < schedule.load < 3:
        return []
    check = f"the laws are in {unit} (--unit)" if unit else "the periods and the laws share one time unit"
    return [
        f"The work that arrives is {schedule.load:.3g} times what the servers can do. Check that {check}."
    ]


def implausible_patience(schedule: Schedule, unit: str | None) -> list[str]:
    ratio = schedule.patience.mean / schedule.service.mean if schedule.patience else 0
    if unit is None or ratio < _MOST_PATIENT:
        return []
    return [f"The mean patience is {ratio:,.0f} service times. Check that its law is in {unit} (--unit)."]
