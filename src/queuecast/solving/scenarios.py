"""`compare` and `records`: scenarios on common random numbers, and the visits of a simulated run."""

from collections.abc import Mapping
from typing import Any

from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError, positive
from queuecast.model.operation import Operation, Unstable
from queuecast.model.periods import STEADY, Periods
from queuecast.results.comparison import Comparison
from queuecast.units import unit_seconds

MAX_SCENARIOS = 12


def compare(
    scenarios: Mapping[str, Operation],
    seed: int | None = None,
    customers: int | None = None,
    within: float | None = None,
) -> Comparison:
    """Simulate named networks with the same customers, and give each one's differences from the first.

    With `within`, those include the share whose stay is no longer than that.
    """
    if not isinstance(scenarios, Mapping) or not all(
        isinstance(each, Operation) for each in scenarios.values()
    ):
        raise QueuecastError("compare takes a mapping from names to qc.QueueingNetwork")
    limit = None if within is None else positive(within, "within")
    return compare_scenarios(scenarios, Request("simulate", seed, customers=customers), limit)


def compare_scenarios(
    scenarios: Mapping[str, Operation], request: Request, within: float | None
) -> Comparison:
    """A scenario that cannot cope is set aside, unless none can."""
    from queuecast.engines.simulation.events.runs import solve_together  # numba is slow to import

    if not 2 <= len(scenarios) <= MAX_SCENARIOS:
        raise QueuecastError(f"2 to {MAX_SCENARIOS} scenarios can be compared, not {len(scenarios)}")
    if len({unit_seconds(each.unit or "s") for each in scenarios.values()}) > 1:
        raise QueuecastError("the scenarios have different units of time; give them all the same `unit`")
    left, unstable = dict(scenarios), dict[str, str]()
    while left:
        try:
            return Comparison(
                dict(zip(left, solve_together(list(left.values()), request), strict=True)), unstable, within
            )
        except Unstable as error:
            name = next(name for name, operation in left.items() if operation is error.operation)
            unstable[name] = str(error)
            del left[name]
    raise Unstable("; ".join(f"{name}: {reason}" for name, reason in unstable.items()))


def records(network: Operation, customers: int | None = None, seed: int | None = None) -> Any:
    """A pandas DataFrame with a row for each visit of about so many customers, 20,000 unless given."""
    if not isinstance(network, Operation):
        raise QueuecastError(
            f"records takes a qc.QueueingNetwork or a qc.Queue, not {type(network).__name__}"
        )
    return simulated_visits(network, STEADY, customers, seed)


def simulated_visits(operation: Operation, periods: Periods, customers: int | None, seed: int | None) -> Any:
    from queuecast.engines.simulation.events.visit_log import visit_log  # numba and pandas are slow to import

    return visit_log(operation, periods, customers, seed)
