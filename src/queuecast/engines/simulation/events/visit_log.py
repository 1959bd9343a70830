"""The visits of one simulated run, as a process log."""

import math

import numpy as np
import pandas as pd

from queuecast.engines.simulation.events.diagnosis import growing_line
from queuecast.engines.simulation.events.lengths import effort_of, visit_rate
from queuecast.engines.simulation.events.records import NONE, Doing, Outcome, Use
from queuecast.engines.simulation.events.runs import longest_stream, prepared, run_horizon
from queuecast.engines.simulation.events.setup import Setup
from queuecast.engines.simulation.events.stream import Overwhelmed, Stream
from queuecast.errors import QueuecastError, random_generator
from queuecast.model.operation import Operation
from queuecast.model.periods import Periods
from queuecast.model.timetable import most_staff

USUAL_CUSTOMERS = 20_000
MAX_LOGGED = 5_000_000  # visits
_OUTCOMES = {
    Outcome.SERVED: "served",
    Outcome.GAVE_UP: "abandoned",
    Outcome.TIMED_OUT: "timed out",
    Outcome.TURNED_AWAY: "turned away",
}


def log_length(operation: Operation, periods: Periods, customers: int | None) -> float:
    """The horizon if there is one; or else the time, in whole cycles, that brings about so many customers."""
    length = periods.horizon or effort_of(operation, customers or USUAL_CUSTOMERS).first / visit_rate(
        operation
    )
    if operation.cycle and not periods.horizon:
        length = math.ceil(length / operation.cycle) * operation.cycle
    if length * visit_rate(operation) > MAX_LOGGED:
        raise QueuecastError(
            f"the records would hold {length * visit_rate(operation):.3g} visits, and the limit is "
            f"{MAX_LOGGED:,}: ask for fewer --customers or a shorter --horizon"
        )
    return length


def visit_log(
    operation: Operation, periods: Periods, customers: int | None, seed: int | None
) -> pd.DataFrame:
    """Every visit of those who arrive in one run. It starts empty, and its times count from midnight."""
    length = log_length(operation, periods, customers)
    whole = Periods((length, math.inf), ("",), periods.start, length, periods.initial)
    setup, logged = prepared(operation, whole, longest_stream(operation, whole, length)), list[np.ndarray]()
    stream = Stream(setup, 0, logged.append)
    try:
        cases = run_horizon(stream, random_generator(seed).integers(2**64, dtype=np.uint64), None)
    except Overwhelmed:
        raise growing_line([stream]) from None
    made = stream.sim.customers[: stream.sim.clock["customers_made"]]
    while (made["wasted"] & (made["doing"] != Doing.NOTHING) & (made["case"] <= cases)).any():
        stream.run(length / 100, None)
    log = np.concatenate(logged)
    log = log[log["case"] <= cases]
    log = log[np.lexsort((log["end"], log["arrival"], log["case"]))]

    def times(name: str) -> np.ndarray:
        digits = -math.floor(math.log10(setup.scale.quantum)) - 1
        return np.where(
            log[name] == NONE, np.nan, np.round(periods.start + log[name] * setup.scale.quantum, digits)
        )

    columns = {
        "case": log["case"],
        "class": np.array([kind.name for kind in operation.classes], object)[log["class_"]],
        "station": np.array([station.name for station in operation.stations], object)[log["station"]],
        **{name: times(name) for name in ("arrival", "start", "end")},
        "outcome": np.array([_OUTCOMES[outcome] for outcome in Outcome], object)[log["outcome"]],
        "server": _server_names(setup)[log["server"]],
    }
    return pd.DataFrame(columns)


def _server_names(setup: Setup) -> np.ndarray:
    """Such as "doctors 3", numbered through a station's copies. Unlimited servers and NONE have no name."""
    names, counts = [], dict[str, int]()
    for index in setup.arrays["servers"]["pool"]:
        pool, use = setup.origins[index], setup.arrays["pools"]["use"][index]
        counts[pool.name] = counts.get(pool.name, 0) + 1
        unnamed = most_staff(pool.servers) == math.inf and use != Use.PROCESSOR_SHARING
        names.append("" if unnamed else f"{pool.name} {counts[pool.name]}")
    return np.array([*names, ""], object)
