"""A schedule from a table or a YAML file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.errors import QueuecastError
from queuecast.files import PathLike
from queuecast.limits import MAX_SERVERS
from queuecast.systems.schedule import MAX_PERIODS, POISSON, Schedule
from queuecast.systems.schedule_times import CLOCK_UNIT, Rows, Spans, read_spans
from queuecast.systems.schedule_yaml import read_yaml
from queuecast.tables.reader import read_table
from queuecast.tables.times import DAY
from queuecast.units import unit_seconds

MAX_BYTES = 5 * 2**20
_COUNT = ("arrivals", "expected arrivals", "calls", "customers", "volume", "demand", "count", "contacts")
_LAW = ("arrival", "inter-arrival", "arrival law")
_SERVERS = ("servers", "staff", "agents", "server")


@dataclass(frozen=True)
class Timetable:
    """A file's schedule, its time unit if that is known, and what to tell its author.

    Time 0 of the schedule is `origin` in the file: seconds after midnight if `on_clock`, else a plain number.
    """

    schedule: Schedule
    unit: str | None
    origin: float
    on_clock: bool
    warnings: list[str]

    def labels(self, times: np.ndarray) -> list[str]:
        """Times of the schedule as the file would write them."""
        if not self.on_clock:
            return [f"{self.origin + float(f'{time:.6g}'):.12g}" for time in times]
        scale = unit_seconds(self.unit or CLOCK_UNIT)
        seconds = np.rint(self.origin + times * scale).astype(int)
        days, rest = np.divmod(seconds, int(DAY))
        clocks = [
            f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}"[: 8 if (rest % 60).any() else 5] for s in rest
        ]
        if self.schedule.horizon * scale <= DAY:
            return clocks
        return [f"day {day + 1} {clock}" for day, clock in zip(days, clocks, strict=True)]

    def with_unit(self, amount: str) -> str:
        return f"{amount} {self.unit}" if self.unit else amount


def read_schedule(path: PathLike, sheet: str | None = None, staffed: bool = True, **given: Any) -> Timetable:
    """`given` may hold service, servers, initial, patience, gaps, capacity, cyclic and unit.

    Any but None overrides the file. Unless `staffed`, the file's servers are not read.
    """
    rows, settings = _open(Path(path), sheet)
    given = {key: value for key, value in given.items() if value is not None}
    settings |= {key: law for key in ("service", "patience") if (law := _one_law(rows, key))} | given
    if "service" not in settings:
        raise QueuecastError(
            f"{path} names no service law: add --service, such as 'lognormal(mean=4, scv=1)'"
        )
    if "unit" in settings:
        unit_seconds(settings["unit"])
    with np.errstate(all="ignore"):
        spans = read_spans(rows, settings.get("unit"))
        servers = _servers(rows, settings.get("servers"), "servers" in given) if staffed else None
        schedule = _build(rows, spans, servers, settings)
    if staffed and servers is None:
        rows.warnings.append(
            f"{path} gives no servers, so there is one: add a column 'servers' or --servers."
        )
    elif staffed:
        rows.warnings += _implausible_load(schedule, spans.unit)
    return Timetable(schedule, spans.unit, spans.origin, spans.on_clock, [*rows.table.notes, *rows.warnings])


def _open(path: Path, sheet: str | None) -> tuple[Rows, dict[str, Any]]:
    if path.exists() and not path.is_file():
        raise QueuecastError(f"cannot read {path}: it is a folder or a pipe, not a file")
    if path.exists() and path.stat().st_size > MAX_BYTES:
        raise QueuecastError(f"{path} is larger than {MAX_BYTES // 2**20} MB, the limit for a schedule")
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        table, settings = read_yaml(path)
        rows = Rows(table, "period")
    else:
        rows, settings = Rows(read_table(path, sheet), "line"), {}
    if not 1 <= (count := len(rows.table.rows)) <= MAX_PERIODS:
        raise QueuecastError(f"{path} has {count:,} periods, and a schedule needs 1 to {MAX_PERIODS:,}")
    return rows, settings


def _one_law(rows: Rows, name: str) -> str | None:
    """The law in a column, where it may stand once or in every row."""
    if (column := rows.table.column(name)) is None:
        return None
    cells = rows.table.frame[column].astype("str").fillna("")
    first = next((cell for cell in cells if cell), None)
    rows.require(cells.isin(["", first]).to_numpy(), column, "the same law in every period")
    return first


def _servers(rows: Rows, common: Any, override: bool) -> np.ndarray | None:
    """By row: the file's column, with `common` where a cell is empty or throughout if it is to `override`."""
    column, count = rows.table.column(*_SERVERS), len(rows.table.rows)
    if isinstance(common, list) and len(common) != count:
        raise QueuecastError(f"{rows.table.name} has {count} periods but {len(common)} numbers of servers")
    if column is None or override:
        return None if common is None else np.full(count, common)
    servers = rows.table.numbers(column)
    if common is not None:
        servers = np.where(rows.table.frame[column] == "", common, servers)
    good = (servers >= 0) & (servers <= MAX_SERVERS) & (servers % 1 == 0)
    rows.require(good, column, f"a whole number from 0 to {MAX_SERVERS:,}")
    return servers


def _arrivals(rows: Rows, spans: Spans) -> tuple[np.ndarray, list[Distribution | None] | None]:
    """In the order of time: the rates, or else the laws."""
    table = rows.table
    count, rate, law = table.column(*_COUNT), table.column("rate", "arrival rate"), table.column(*_LAW)
    found = [column for column in (count, rate, law) if column]
    if len(found) != 1:
        raise QueuecastError(
            f"{table.name} needs just one of the columns 'arrivals' (an expected count), 'rate' and "
            f"'arrival' (a law); it has {table.listing()}"
        )
    values = table.numbers(found[0])
    if law and not (values > 0).any():
        return np.zeros(0), [_law(rows, law, row) for row in spans.order]
    rows.require(values >= 0, found[0], "a number of at least 0")
    return values[spans.order] / (1 if rate else spans.durations), None


def _law(rows: Rows, column: str, row: int) -> Distribution | None:
    text = str(rows.table.frame[column].iloc[row])
    try:
        return None if text.lower() in ("", "-", "0", "none", "nan", "closed") else as_distribution(text)
    except QueuecastError as error:
        raise QueuecastError(f"{rows.where(row)}: {error}") from None


def _build(rows: Rows, spans: Spans, servers: np.ndarray | None, settings: dict[str, Any]) -> Schedule:
    """A break between two rows becomes a period with no arrivals and the earlier row's servers."""
    rates, laws = _arrivals(rows, spans)
    breaks = np.r_[np.diff(spans.starts) - spans.durations[:-1], 0.0]
    lengths = np.c_[spans.durations, np.where(breaks > 1e-4 * spans.durations, breaks, 0)]
    row, is_break = np.nonzero(lengths)
    durations, staff = lengths[row, is_break], 1 if servers is None else servers[spans.order][row]
    shared = settings["service"], staff, settings.get("initial", 0), settings.get("patience")
    options = {"capacity": settings.get("capacity"), "cyclic": settings.get("cyclic", False)}
    if laws is None:
        gaps = settings.get("gaps", POISSON)
        return Schedule.from_rates(durations, rates[row] * (1 - is_break), *shared, gaps, **options)
    if "gaps" in settings:
        raise QueuecastError(f"{rows.table.name} gives each period's arrival law, so gaps does not apply")
    chosen = [None if closed else laws[index] for index, closed in zip(row, is_break, strict=True)]
    return Schedule(list(zip(durations, chosen, strict=True)), *shared, **options)


def _implausible_load(schedule: Schedule, unit: str | None) -> list[str]:
    load = (
        schedule.rates @ schedule.durations * schedule.service.mean / (schedule.servers @ schedule.durations)
    )
    if load == 0 or 0.03 < load < 3:
        return []
    check = f"the laws are in {unit} (--unit)" if unit else "the periods and the laws share one time unit"
    return [f"The work that arrives is {load:.3g} times what the servers can do. Check that {check}."]
