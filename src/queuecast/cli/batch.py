"""`queuecast solve --batch`: a table of queues in, a table of answers out, a part at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import typer

from queuecast import progress
from queuecast.cli.batch_rows import QueueColumns, Solver
from queuecast.cli.output import print_json
from queuecast.errors import QueuecastError
from queuecast.reading.tables.header import column_names
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table, iter_table
from queuecast.reading.tables.writer import csv_text, write_csv
from queuecast.results.stationary import Result

_CSV_ROWS, _JSON_ROWS = 4000, 200  # in a part; JSON rows are fewer because each keeps its pmf
_NAMED_PROBLEMS = 20
_ANSWER_COLUMNS = [
    *("mean", "quantile_95", "mean_wait", "p_wait", "wait_quantile_80", "wait_quantile_95", "p_abandon"),
    *("error", "method", "warnings", "problem"),
]
_FURTHER_FIGURES = ("p_block", "mean_time", "utilisation", "throughput")
_FURTHER_COLUMNS = ["mean_wait_low", "mean_wait_high", *_FURTHER_FIGURES, "service_level"]


@dataclass
class _Batch:
    """The parts of one table as they are solved, and the tally so far."""

    solver: Solver
    columns: QueueColumns
    parts: Iterator[Table]
    warnings: list[str]
    within: float  # the wait at which to give the service level
    rows: int = 0
    failed: int = 0
    problems: list[dict[str, Any]] = field(default_factory=list)

    def solved(self, describe: Callable[[Result | str], Any]) -> Iterator[tuple[Table, list[Any]]]:
        """Each part, and what `describe` makes of each row's result or problem."""
        for table in self.parts:
            rows, described, faults = self.columns.rows(table), {}, {}
            doing = f"Rows {self.rows + 1:,} to {self.rows + len(rows):,}"
            with progress.stage(doing, len(set(rows))) as advance:
                for row, answer in self.solver.answers(rows):
                    described[row] = describe(answer)
                    if isinstance(answer, str):
                        faults[row] = answer
                    advance(1)
            bad = [
                {"line": line, "problem": faults[row]}
                for line, row in zip(table.rows.tolist(), rows, strict=True)
                if row in faults
            ]
            self.rows, self.failed = self.rows + len(rows), self.failed + len(bad)
            self.problems = (self.problems + bad)[:_NAMED_PROBLEMS]
            self.warnings += [note for note in table.notes if note not in self.warnings]
            yield table, [described[row] for row in rows]
        if not self.rows:
            raise QueuecastError(f"{table.name} has a header but no queues under it")
        if self.failed == self.rows:
            first = self.problems[0]
            raise QueuecastError(f"no row could be answered; line {first['line']}: {first['problem']}")

    def tally(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "failed": self.failed,
            "problems": self.problems,
            "warnings": self.warnings,
        }


def run_batch(
    path: Path, sheet: str | None, out: Path | None, as_json: bool, solver: Solver, within: float | None
) -> None:
    """Answer every row: as CSV in `out`, or else on standard output as CSV or JSON."""
    if out is not None and out.suffix.lower() != ".csv":
        raise QueuecastError(f"--out writes CSV, so end its name in .csv, unlike {out}")
    parts = iter_table(path, sheet, _JSON_ROWS if as_json and out is None else _CSV_ROWS)
    first = next(parts)
    columns = QueueColumns.of(first)
    batch = _Batch(solver, columns, chain([first], parts), columns.notes(), within or 0.0)
    if out is not None:
        write_csv(out, _frames(batch))
    elif as_json:
        _stream_json(batch)
        return
    else:
        for index, frame in enumerate(_frames(batch)):
            typer.echo(csv_text(frame, header=index == 0), nl=False)
    if as_json:
        print_json(batch.tally())
    else:
        _report(batch, out)


def _cells(answer: Result | str, within: float) -> tuple[object, ...]:
    if isinstance(answer, str):
        return (*[None] * (len(_ANSWER_COLUMNS) - 1), answer, *[None] * len(_FURTHER_COLUMNS))
    waits = (answer.mean_wait, answer.p_wait, answer.wait_quantile(0.8), answer.wait_quantile(0.95))
    notes = (answer.error, answer.method, " ".join(answer.warnings), "")
    further = (*answer.mean_wait_interval, *(getattr(answer, name) for name in _FURTHER_FIGURES))
    first = (answer.mean, answer.quantile(0.95), *waits, answer.p_abandon, *notes)
    return (*first, *further, answer.service_level(within))


def _frames(batch: _Batch) -> Iterator[pd.DataFrame]:
    """The user's columns, then the answers.

    Of two columns with one name, the user's gets a number, unless the other is among `_FURTHER_COLUMNS`.
    """
    for table, cells in batch.solved(lambda answer: _cells(answer, batch.within)):
        names = [*_ANSWER_COLUMNS, *table.frame.columns, *_FURTHER_COLUMNS]
        names = column_names(names, len(names))
        own, further = names[len(_ANSWER_COLUMNS) : -len(_FURTHER_COLUMNS)], names[-len(_FURTHER_COLUMNS) :]
        answers = pd.DataFrame(cells, columns=[*_ANSWER_COLUMNS, *further]).astype({"quantile_95": "Int64"})
        yield pd.concat([table.frame.set_axis(own, axis=1), answers], axis=1)


def _stream_json(batch: _Batch) -> None:
    """One JSON object whose list of results is printed as it grows."""
    opening = '{"results": ['
    try:
        for table, answers in batch.solved(lambda a: {"problem": a} if isinstance(a, str) else a.to_dict()):
            inputs = table.frame.apply(text_cells).to_dict("records")
            for line, cells, answer in zip(table.rows.tolist(), inputs, answers, strict=True):
                typer.echo(opening, nl=False)
                print_json({"line": line, "input": cells, "problem": None, **answer})
                opening = ","
    finally:
        if opening == ",":
            typer.echo('], "summary": ', nl=False)
            print_json(batch.tally())
            typer.echo("}")


def _report(batch: _Batch, out: Path | None) -> None:
    lines = [f"Warning: {warning}" for warning in batch.warnings]
    lines += [f"Line {bad['line']}: {bad['problem']}" for bad in batch.problems]
    if batch.failed > len(batch.problems):
        lines.append(
            f"{batch.failed - len(batch.problems):,} more bad rows are named in the column 'problem'."
        )
    for line in lines:
        typer.echo(line, err=True)
    where = "" if out is None else f" into {out}"
    typer.echo(f"Answered {batch.rows - batch.failed:,} of {batch.rows:,} rows{where}.", err=out is None)
