"""From the rows of a table to queues, and from those to results, with a bad row costing only itself."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from queuecast.distributions.convert import as_distribution
from queuecast.engines.neural.models import find_models
from queuecast.errors import QueuecastError
from queuecast.model.queue import Queue
from queuecast.reading.laws import batch_sizes, server_count
from queuecast.reading.tables.header import name_key
from queuecast.reading.tables.numbers import text_cells
from queuecast.reading.tables.reader import Table
from queuecast.results.stationary import Result
from queuecast.solving.stationary import solve_many, solve_without_simulating

_BLOCK_STATES = 5_000_000  # entries of the pmfs that are held at once, roughly


class Row(NamedTuple):
    """The cells that describe one queue. A count is text if its cell is not a number, and None if absent."""

    arrival: str
    services: tuple[str, ...]
    servers: float | str | None
    patience: str | None
    capacity: float | str | None
    population: float | str | None
    batch_size: str

    def queue(self, unit: str) -> Queue:
        if not self.arrival or not self.services:
            raise QueuecastError(f"the {'service' if self.arrival else 'arrival'} cell is empty")
        if self.servers == "" and len(self.services) == 1:
            raise QueuecastError("the servers cell is empty")
        counts: list[Any] = [None if cell == "" else cell for cell in (self.capacity, self.population)]
        return Queue(
            as_distribution(self.arrival, unit),
            [as_distribution(law, unit) for law in self.services],
            server_count(self.servers or None) if isinstance(self.servers, str) else self.servers,
            as_distribution(self.patience, unit) if self.patience else None,
            counts[0],
            counts[1],
            batch_sizes(self.batch_size or None),
        )


@dataclass(frozen=True)
class QueueColumns:
    """Which columns of a table describe its queues. With `by_rate`, the arrivals are given as rates."""

    arrival: str
    by_rate: bool
    services: list[str]
    servers: str | None
    patience: str | None
    capacity: str | None
    population: str | None
    batch_size: str | None

    @staticmethod
    def of(table: Table) -> "QueueColumns":
        law = table.column("arrival", "arrivals", "interarrival", "arrival law")
        arrival = law or table.column("rate", "arrival rate")
        services = [
            str(name) for name in table.frame if re.fullmatch(r"service(law)?\d*", name_key(str(name)))
        ]
        if arrival is None or not services:
            raise QueuecastError(
                f"{table.name} needs the columns arrival and service, with laws such as "
                f"gamma(mean=2, scv=0.5), and optionally servers; its columns are {table.listing()}"
            )
        servers = table.column("servers", "number of servers", "num servers", "n servers", "agents", "c")
        others = [table.column(name) for name in ("patience", "capacity", "population", "batch size")]
        return QueueColumns(arrival, law is None, services, servers, *others)

    def notes(self) -> list[str]:
        """How the table is read, where that may come as a surprise."""
        meanings = {
            self.capacity: "the most customers present, those in service included",
            self.population: "the number of customers in all, with the arrival law as each one's time away",
            self.batch_size: "the number who arrive together",
        }
        notes = [f"The column {name!r} is read as {meaning}." for name, meaning in meanings.items() if name]
        return notes + (
            [] if self.servers else ["There is no servers column, so each service law is one server."]
        )

    def rows(self, table: Table) -> list[Row]:
        def texts(column: str | None) -> list[str]:
            return [""] * len(table.frame) if column is None else text_cells(table.frame[column]).tolist()

        def numbers(column: str | None) -> Sequence[float | str | None]:
            if column is None:
                return [None] * len(table.frame)
            cells = zip(table.numbers(column).tolist(), texts(column), strict=True)
            return [number if number == number else text for number, text in cells]

        arrivals = texts(self.arrival)
        if self.by_rate:
            arrivals = ["" if rate == "" else f"exponential(rate={rate})" for rate in numbers(self.arrival)]
        services = [tuple(filter(None, laws)) for laws in zip(*map(texts, self.services), strict=True)]
        rest = (
            texts(self.patience),
            numbers(self.capacity),
            numbers(self.population),
            texts(self.batch_size),
        )
        return list(map(Row, arrivals, services, numbers(self.servers), *rest))


@dataclass(frozen=True)
class Solver:
    """Solves rows. Settings that would fail every row are refused at once."""

    method: str
    seed: int | None
    models: Path | None
    unit: str = "s"

    def __post_init__(self) -> None:
        solve_many([], self.method, self.seed)
        find_models("ggc", self.models)

    def answers(self, rows: Sequence[Row]) -> Iterator[tuple[Row, Result | str]]:
        """Each distinct row with its result, or with the reason why it has none, in any order."""
        block: list[tuple[Row, Queue]] = []
        states = 0.0
        for row in dict.fromkeys(rows):
            try:
                queue = row.queue(self.unit)
            except QueuecastError as error:
                yield row, str(error)
                continue
            block.append((row, queue))
            states += queue.offered_load
            if not queue.self_limiting:
                states += 15 * (queue.arrival.scv + queue.services[0].scv) / (1 - queue.load)
            if states > _BLOCK_STATES:
                yield from self._solved(block)
                block, states = [], 0.0
        yield from self._solved(block)

    def _solved(self, block: list[tuple[Row, Queue]]) -> Iterator[tuple[Row, Result | str]]:
        """A block that fails is halved until the rows at fault are found."""
        try:
            results = solve_without_simulating([queue for _, queue in block], self.method, self.models)
        except QueuecastError as error:
            if len(block) > 1:
                yield from self._solved(block[: len(block) // 2])
                yield from self._solved(block[len(block) // 2 :])
            else:
                yield block[0][0], str(error)
            return
        for row, queue in reversed(block):
            try:
                yield row, results.pop() or solve_many([queue], "simulate", self.seed)[0]
            except QueuecastError as error:
                yield row, str(error)
