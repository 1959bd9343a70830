"""`queuecast solve FILE` and `queuecast staff FILE` for a queueing network."""

from pathlib import Path

from queuecast.cli.output import console, fact_lines, print_json, print_table, print_warnings
from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError
from queuecast.reading.operations.document import ModelDocument
from queuecast.results.network import NetworkResult
from queuecast.results.network_tables import class_rows, network_facts, station_rows
from queuecast.solving.choice import answer as answers


def solve_file(
    path: Path,
    unit: str | None,
    method: str,
    customers: int | None,
    seed: int | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    if customers is not None and method == "exact":
        raise QueuecastError("--customers asks for a simulation, and does not go with --method exact")
    simulating = customers is not None and method == "auto"
    result = answers(
        [ModelDocument.read(path).operation(unit)],
        Request("simulate" if simulating else method, seed, customers=customers),
    )[0]
    if plot is not None:
        result.plot(plot)
    if as_json:
        print_json(result.to_dict())
        return
    print_result(result)
    print_warnings(result.warnings)


def print_result(result: NetworkResult) -> None:
    screen = console()
    screen.print("\n".join(fact_lines(network_facts(result))), soft_wrap=True)
    for rows in (station_rows(result), class_rows(result)):
        screen.print()
        print_table(rows)
