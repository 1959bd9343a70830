"""Logs of batch schedulers: the Standard Workload Format, and the output of SLURM's `sacct`."""

import os
import re
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.reading.tables.delimited import MAX_LINE, open_text
from queuecast.reading.tables.numbers import as_text, matches
from queuecast.reading.tables.reader import Source, Table, check_rows

# The fields of Feitelson's Standard Workload Format, in which −1 stands for a missing value.
_SWF_FIELDS = (
    *("job", "submit time (s)", "wait time (s)", "run time (s)", "processors", "cpu used", "memory used"),
    *("processors asked", "time limit", "memory limit", "status", "user", "group", "application"),
    *("queue number", "partition", "preceding job", "think"),
)
SWF_ROLES = {"arrival": "submit time (s)", "wait": "wait time (s)", "duration": "run time (s)"}
_SWF_STATUS = {0: "failed", 1: "completed", 2: "part", 3: "part", 4: "part", 5: "cancelled"}
_SWF_ROW = re.compile(rf"\s*(?:-?\d+(?:\.\d*)?\s+){{{len(_SWF_FIELDS)}}}")
_HEADER_LINES = 2000
_PART_ROWS = 100_000
_STEP = r"^\d+(_\d+)?(\+\d+)?\.(\d+|bat\w*|ext\w*|int\w*|\w*\+)\+?$"  # sacct cuts long ids short with a +


def is_swf(source: Source) -> bool:
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):
        return False
    try:
        with open_text(Path(source)) as file:
            lines = islice(iter(lambda: file.readline(MAX_LINE), ""), _HEADER_LINES)
            first = next((line for line in lines if line.strip() and not line.lstrip().startswith(";")), "")
    except (QueuecastError, OSError, EOFError, zlib.error, UnicodeError):
        return False  # the reader of tables will name the trouble
    return bool(_SWF_ROW.fullmatch(first + " ")) and ("-1" in first or ".swf" in str(source).lower())


def swf_parts(path: Path) -> Iterator[Table]:
    """The jobs as tables."""
    header: dict[str, str] = {}
    rows: list[list[float]] = []
    lines: list[int] = []
    try:
        with open_text(path) as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE), ""), 1):
                if line.lstrip().startswith(";"):
                    key, _, value = line.strip("; \t\n").partition(":")
                    header[key] = value.strip()
                elif line.strip():
                    if len(rows) == _PART_ROWS:
                        check_rows(number, path)
                        yield _swf_table(path, rows, lines, header)
                        rows, lines = [], []
                    rows.append(_swf_row(line, f"{path}, line {number}"))
                    lines.append(number)
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise QueuecastError(f"cannot read {path}: {error}") from None
    yield _swf_table(path, rows, lines, header)


def _swf_row(line: str, where: str) -> list[float]:
    if not _SWF_ROW.fullmatch(line + " "):
        raise QueuecastError(f"{where}: a job in the Standard Workload Format has {len(_SWF_FIELDS)} numbers")
    return [float(cell) for cell in line.split()]


def _swf_table(path: Path, rows: list[list[float]], lines: list[int], header: dict[str, str]) -> Table:
    frame = pd.DataFrame(rows, columns=_SWF_FIELDS).replace(-1.0, np.nan)
    frame[SWF_ROLES["wait"]] = frame[SWF_ROLES["wait"]].fillna(-1)  # unknown, where a blank might mean none
    frame[SWF_ROLES["arrival"]] = _submit_times(frame[SWF_ROLES["arrival"]], header)
    frame["status"] = frame["status"].map(_SWF_STATUS).fillna("")
    for name in ("user", "group", "application", "queue number", "partition"):  # so that --where finds "2"
        frame[name] = frame[name].round().astype("Int64")
    return Table(frame, np.array(lines), np.arange(0), str(path))


def _submit_times(seconds: pd.Series, header: dict[str, str]) -> pd.Series:
    """Stamps in the header's time zone; failing that, Unix times at its fixed offset, or else as written."""
    if not re.fullmatch(r"\d{9,10}", start := header.get("UnixStartTime", "")):
        return seconds
    try:
        zone = ZoneInfo(header["TimeZoneString"])
        return pd.to_datetime(seconds + int(start), unit="s", utc=True).dt.tz_convert(zone)
    except (KeyError, ValueError, OverflowError, OSError, ZoneInfoNotFoundError):
        offset = header.get("TimeZone", "")
        return seconds + int(start) + (int(offset) if re.fullmatch(r"[-+]?\d{1,5}", offset) else 0)


def job_steps(table: Table) -> np.ndarray:
    """Which rows are parts of a job that has a row of its own."""
    if tuple(table.frame.columns) == _SWF_FIELDS:
        return (table.frame["status"] == "part").to_numpy()
    column = table.column("JobID", "JobIDRaw", "column 1")
    if column is None or table.frame[column].dtype.kind != "O":
        return np.zeros(len(table.frame), bool)
    ids = as_text(table.frame[column])
    steps = matches(ids, _STEP)
    sure = matches(ids, r"\.(bat|ext)").any() or (table.column("Submit") and not steps.all())
    return steps & bool(sure)


def about_job_sizes(table: Table) -> list[str]:
    column = table.column("processors", "AllocCPUS", "NCPUS", "ReqCPUS", "NNodes", "AllocNodes")
    sizes = np.zeros(0) if column is None else table.numbers(column)[~job_steps(table)]
    if len(np.unique(sizes[sizes > 0])) < 2:
        return []
    return [
        f"Jobs differ in size ({column!r} runs from {sizes[sizes > 0].min():g} to {np.nanmax(sizes):g}), "
        "but the model gives each job one server, so its servers are jobs that run at once."
    ]
