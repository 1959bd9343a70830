"""From the rows of a table to queues, and from those to results, with a bad row costing only itself."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from queuecast.errors import QueuecastError
from queuecast.neural.models import find_models
from queuecast.results.stationary import Result
from queuecast.solving.stationary import solve_many, solve_without_simulating
from queuecast.systems.queue import Queue
from queuecast.tables.header import name_key
from queuecast.tables.reader import Table

_BLOCK_STATES = 5_000_000  # entries of the pmfs that are held at once, roughly


class Row(NamedTuple):
    """The cells that describe one queue. `servers` is text if its cell is not a number."""

    arrival: str
    services: tuple[str, ...]
    servers: float | str | None
    patience: str | None

    def queue(self) -> Queue:
        if not self.arrival or not self.services:
            raise QueuecastError(f"the {'service' if self.arrival else 'arrival'} cell is empty")
        if self.servers == "" and len(self.services) == 1:
            raise QueuecastError("the servers cell is empty")
        servers = None if self.servers == "" else self.servers
        return Queue(self.arrival, self.services, servers, self.patience)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Layout:
    """Which columns of a table describe its queues."""

    arrival: str
    services: list[str]
    servers: str | None
    patience: str | None

    @staticmethod
    def of(table: Table) -> "Layout":
        arrival = table.column("arrival", "arrivals", "interarrival", "arrival law")
        services = [name for name in table.frame if re.fullmatch(r"service(law)?\d*", name_key(str(name)))]
        if arrival is None or not services:
            raise QueuecastError(
                f"{table.name} needs the columns arrival and service, with laws such as "
                f"gamma(mean=2, scv=0.5), and optionally servers; its columns are {table.listing()}"
            )
        servers = table.column("servers", "number of servers", "num servers", "n servers", "agents", "c")
        return Layout(arrival, list(map(str, services)), servers, table.column("patience"))

    def rows(self, table: Table) -> list[Row]:
        def texts(column: str | None) -> list[str]:
            if column is None:
                return [""] * len(table.frame)
            return table.frame[column].astype("str").fillna("").tolist()

        servers: Sequence[float | str | None] = [None] * len(table.frame)
        if self.servers is not None:
            cells = zip(table.numbers(self.servers).tolist(), texts(self.servers), strict=True)
            servers = [number if number == number else text for number, text in cells]
        services = zip(*map(texts, self.services), strict=True)
        return [
            Row(arrival, tuple(filter(None, laws)), count, patience or None)
            for arrival, laws, count, patience in zip(
                texts(self.arrival), services, servers, texts(self.patience), strict=True
            )
        ]


@dataclass(frozen=True)
class Solver:
    """Solves rows. Settings that would fail every row are refused at once."""

    method: str
    seed: int | None
    models: Path | None

    def __post_init__(self) -> None:
        solve_many([], self.method, self.seed)
        find_models("ggc", self.models)

    def answers(self, rows: Sequence[Row]) -> Iterator[tuple[Row, Result | str]]:
        """Each distinct row with its result, or with the reason why it has none, in any order."""
        block: list[tuple[Row, Queue]] = []
        states = 0.0
        for row in dict.fromkeys(rows):
            try:
                queue = row.queue()
            except QueuecastError as error:
                yield row, str(error)
                continue
            block.append((row, queue))
            if queue.patience is None:
                states += queue.servers + 15 * (queue.arrival.scv + queue.services[0].scv) / (1 - queue.load)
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
