"""Targets for a model: on the whole stay of all customers or of one class, or on one station or pool."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from queuecast.errors import QueuecastError
from queuecast.model.operation import Operation
from queuecast.results.network import NetworkResult
from queuecast.staffing.targets import Target, parse_target

_ONLY_FOR_STAYS = ("time_share", "mean_time")
_ONLY_FOR_VISITS = ("utilisation", "mean_line")


@dataclass(frozen=True)
class NetworkTarget:
    """`scope` is "all", "class", "station" or "pool", and `name` says which."""

    scope: str
    name: str | None
    target: Target

    def part(self, result: NetworkResult) -> Any:
        if self.name is None:
            return result
        parts = {"class": result.customers, "station": result.stations, "pool": result.pools}
        return parts[self.scope][self.name]  # type: ignore[index]

    def strain(self, result: NetworkResult) -> float:
        """The largest ratio of a figure of the whole result to its limit."""
        return float(self.target.ratios(self.part(result)).max())

    def describe(self, unit: str | None) -> str:
        return f"{self.name or 'end to end'}: {self.target.describe(unit)}"


def network_targets(texts: str | Sequence[str], operation: Operation) -> list[NetworkTarget]:
    """Each is a target, perhaps after the name of a class, a station or a pool and a colon."""
    listed = [texts] if isinstance(texts, str) else texts
    if not isinstance(listed, Sequence) or not listed or not all(isinstance(text, str) for text in listed):
        raise QueuecastError("give one or more targets, such as 'urgent: 90% wait under 10 min'")
    return [_read(text.strip(), operation) for text in listed]


def _read(text: str, operation: Operation) -> NetworkTarget:
    known = [("class", kind.name) for kind in operation.classes]
    known += [("station", station.name) for station in operation.stations]
    known += [("pool", pool.name) for pool in operation.pools if not pool.own]
    head, colon, rest = (part.strip() for part in text.partition(":"))
    named = [(scope, name) for scope, name in known if colon and head in (name, f"{scope} {name}")]
    if len(named) > 1:
        ways = " or ".join(f"'{scope} {name}:'" for scope, name in named)
        raise QueuecastError(f"{head!r} is a {' and a '.join(scope for scope, _ in named)}: write {ways}")
    scope, name = named[0] if named else ("all", None)
    try:
        target = parse_target(rest if named else text, operation.unit or "s")
    except QueuecastError as error:
        if named or not colon:
            raise
        names = ", ".join(name for _, name in known)
        raise QueuecastError(f"{error}. Before a colon comes a class, a station or a pool: {names}") from None
    if target.line_share is not None:
        raise QueuecastError(f"in a network, limit a station's mean line, not a share of the time: {text!r}")
    if target.limits().keys() & (_ONLY_FOR_VISITS if scope in ("all", "class") else _ONLY_FOR_STAYS):
        raise QueuecastError(
            f"in the target {text!r}: the time in system is limited for a class or end to end, and "
            "utilisation and the line for a station or a pool, as in 'lab: utilisation under 85%'"
        )
    kinds = [kind for kind in operation.classes if scope != "class" or kind.name == name]
    target.check_abandonment(any(kind.timeout or any(kind.patience) for kind in kinds))
    return NetworkTarget(scope, name, target)
