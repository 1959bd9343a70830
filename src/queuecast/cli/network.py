"""`queuecast solve` and `queuecast forecast` for model files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from queuecast.cli.options import SIMULATING_METHODS
from queuecast.cli.output import fact_lines, print_json, print_lines, print_table, print_warnings
from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError
from queuecast.model.operation import Operation
from queuecast.model.periods import STEADY
from queuecast.reading.laws import Laws
from queuecast.reading.operations.document import ModelDocument
from queuecast.reports.networks.scenarios import scenario_rows
from queuecast.reports.networks.tables import network_facts, network_tables
from queuecast.results.comparison import Comparison
from queuecast.results.network import NetworkResult
from queuecast.solving.choice import answer
from queuecast.solving.scenarios import compare_scenarios, simulated_visits
from queuecast.units import percent, time_text

_LONGEST_HEADING = 24  # a longer setting does not name its scenario


@dataclass(frozen=True)
class Outputs:
    """What to print, and the files to write. Those are for the last scenario."""

    as_json: bool = False
    within: str | None = None
    plot: Path | None = None
    csv: Path | None = None
    records: Path | None = None


def read_scenarios(paths: Sequence[Path], settings: Sequence[str], unit: str | None) -> dict[str, Operation]:
    """Each file, and then with any settings the last one as they change it."""
    if len(set(paths)) < len(paths):
        raise QueuecastError("a model file is given twice; use --set to compare it with a changed copy")
    documents = [ModelDocument.read(path) for path in paths]
    short = len({path.stem for path in paths}) == len(paths)
    scenarios = {
        path.stem if short else str(path): document.operation(unit)
        for path, document in zip(paths, documents, strict=True)
    }
    if settings:
        changed = documents[-1].changed(settings)
        name = settings[0] if len(settings) == 1 and len(settings[0]) <= _LONGEST_HEADING else "changed"
        scenarios[name + "'" * (name in scenarios)] = replace(
            changed, name=f"{changed.name} with --set"
        ).operation(unit)
    return scenarios


def answer_scenarios(scenarios: Mapping[str, Operation], request: Request, outputs: Outputs) -> None:
    last = list(scenarios.values())[-1]
    within = None if outputs.within is None else Laws(last.unit).time(outputs.within)
    if len(scenarios) > 1 and request.method not in SIMULATING_METHODS:
        raise QueuecastError(f"scenarios are compared by simulation, and not by --method {request.method}")
    _check_records(last, request, outputs)
    comparison = compare_scenarios(scenarios, request, within) if len(scenarios) > 1 else None
    name, result = (
        list(comparison.results.items())[-1]
        if comparison
        else (next(iter(scenarios)), answer([last], request)[0])
    )
    _write_files(scenarios[name], result, request, outputs)
    if outputs.as_json:
        print_json(result.to_dict(within) | (comparison.to_dict() if comparison else {}))
    elif comparison:
        _print_comparison(comparison)
    else:
        print_result(result, within)
        print_warnings(result.warnings)


def answer_one_line(
    line: Mapping[str, object], arrival: str, unit: str | None, request: Request, outputs: Outputs
) -> None:
    """One station with correlated arrivals. Its JSON has a single queue's figures at the top level too."""
    model = {"stations": {"queue": line}, "customers": {"customers": {"arrival": arrival}}}
    operation = ModelDocument(model, "the queue").operation(unit)
    within = None if outputs.within is None else Laws(operation.unit).time(outputs.within)
    _check_records(operation, request, outputs)
    result = answer([operation], request)[0]
    _write_files(operation, result, request, outputs)
    levels = {} if within is None else {within: result.service_level(within)}
    if outputs.as_json:
        by_limit = {"service_level": {f"{limit:g}": share for limit, share in levels.items()}}
        print_json(result.stations["queue"].to_dict() | result.to_dict() | by_limit)
        return
    print_result(result)
    for limit, share in levels.items():
        print_lines(
            "", f"{percent(share)} are served after a wait of at most {time_text(limit, result.unit)}."
        )
    print_warnings(result.warnings)


def _check_records(operation: Operation, request: Request, outputs: Outputs) -> None:
    """Refuse too many before the answer is worked out."""
    if outputs.records is not None:
        from queuecast.engines.simulation.events.visit_log import log_length  # numba is slow to import

        log_length(operation, request.periods or STEADY, request.customers)


def write_records(operation: Operation, request: Request, path: Path) -> None:
    from queuecast.reading.tables.writer import write_csv  # pandas is slow to import

    write_csv(path, simulated_visits(operation, request.periods or STEADY, request.customers, request.seed))


def _write_files(operation: Operation, result: NetworkResult, request: Request, outputs: Outputs) -> None:
    if outputs.plot is not None:
        result.plot(outputs.plot)
    if outputs.csv is not None:
        from queuecast.reading.tables.writer import write_csv

        write_csv(outputs.csv, result.to_frame())
    if outputs.records is not None:
        write_records(operation, request, outputs.records)


def print_result(result: NetworkResult, within: float | None = None) -> None:
    print_lines(*fact_lines(network_facts(result, within)))
    for rows in network_tables(result, within):
        print_lines("")
        print_table(rows)


def _print_comparison(comparison: Comparison) -> None:
    for name, reason in comparison.unstable.items():
        print_lines(f"{name} cannot cope: {reason}.", "")
    if len(comparison.results) > 1:
        print_table(scenario_rows(comparison))
    else:
        ((name, result),) = comparison.results.items()
        print_lines(f"With {name}:")
        print_result(result, comparison.within)
    print_warnings(
        f"{name}: {warning}" for name, result in comparison.results.items() for warning in result.warnings
    )
