"""The process log of a queueing network, by SimPy, which shares no code with the event simulator."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np
import pandas as pd
import simpy

from queuecast.distributions.base import Distribution
from queuecast.model.operation import Operation
from queuecast.model.parts import CustomerClass

_BLOCK = 1000


def process_log(operation: Operation, cases: int, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each visit of about so many cases. There is no preemption, and room is unlimited."""
    clock, rows = simpy.Environment(), []
    desks = [simpy.PriorityResource(clock, int(min(servers, 10**6))) for servers in operation.traffic.servers]
    drawn = {law: draws(law, rng) for law in operation.drawn_laws}

    def choose(shares: np.ndarray) -> int:
        return int(np.searchsorted(shares.cumsum(), rng.random()))

    def stay(case: str, kind: CustomerClass) -> Generator[Any, Any, None]:
        place = choose(kind.entry)
        while place < len(desks):
            service, patience = kind.services[place], kind.patience[place]
            assert service is not None
            row = {
                "case": case,
                "class": kind.name,
                "station": operation.stations[place].name,
                "arrival": clock.now,
            }
            with desks[place].request(priority=kind.priority) as turn:
                yield turn if patience is None else turn | clock.timeout(next(drawn[patience]))
                if not turn.triggered:
                    rows.append(row | {"abandoned": clock.now})
                    return
                start = clock.now
                yield clock.timeout(next(drawn[service]))
            rows.append(row | {"start": start, "end": clock.now})
            place = choose(kind.routes[place])

    def source(kind: CustomerClass) -> Generator[Any, Any, None]:
        number = 0
        while clock.now + (gap := next(drawn[kind.arrivals.laws[0]])) < cases / operation.traffic.rates.sum():
            yield clock.timeout(gap)
            clock.process(stay(f"{kind.name}-{(number := number + 1)}", kind))

    for kind in operation.classes:
        clock.process(source(kind))
    clock.run()
    return pd.DataFrame(rows)


def draws(law: Distribution, rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from law.sample(rng, _BLOCK).tolist()
