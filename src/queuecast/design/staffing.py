"""The fewest servers that meet a waiting target in steady state."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from queuecast.design.targets import Target, parse_target
from queuecast.distributions.convert import as_distribution
from queuecast.errors import QueuecastError
from queuecast.exact.birth_death import solve_erlang_a, solve_mmc
from queuecast.files import PathLike
from queuecast.limits import MAX_SERVERS
from queuecast.results.stationary import Result
from queuecast.solving.stationary import solve
from queuecast.systems.queue import Queue

MAX_LOAD = 0.9999
"""Without patience, designs with a higher load count as unstable."""
_CLOSE = 0.03
_NOTABLE_ABANDONMENT = 0.05


@dataclass(frozen=True)
class Staffing:
    """`servers` is the answer. `options` has the results for it, its neighbours and Erlang's counts.

    `erlang_c` is the count if all times were exponential and nobody left, and `erlang_a` if patience were
    exponential too. Each is None where that model does not apply or needs more than the most servers allowed.
    """

    servers: int
    target: Target
    offered_load: float
    options: dict[int, Result]
    erlang_c: int | None
    erlang_a: int | None
    warnings: list[str]

    @property
    def result(self) -> Result:
        return self.options[self.servers]

    def to_dict(self) -> dict[str, Any]:
        options = [
            {
                "servers": servers,
                "meets_target": self.target.met_by(result),
                "load": self.offered_load / servers,
                "share_within": self.target.share_within(result),
                "mean_wait": result.mean_wait,
                "p_wait": result.p_wait,
                "p_abandon": result.p_abandon,
                "method": result.method,
            }
            for servers, result in self.options.items()
        ]
        return {
            "servers": self.servers,
            "target": self.target.to_dict(),
            "erlang_c": self.erlang_c,
            "erlang_a": self.erlang_a,
            "options": options,
            "warnings": self.warnings,
        }


def staff(
    arrival: object,
    service: object,
    target: str | Sequence[str] | Target,
    patience: object = None,
    *,
    unit: str = "s",
    method: str = "auto",
    seed: int | None = None,
    models: PathLike | None = None,
) -> Staffing:
    """The fewest identical servers that meet `target`, such as "80% under 20s".

    `unit` is the time unit of the laws; it matters only if the target's times carry a unit. Each count tried
    is answered by `solve` with `method`, `seed` and `models`.
    """
    goal = parse_target(target, unit)
    if isinstance(service, list | tuple):
        raise QueuecastError("staffing adds identical servers, so give one service law")
    gaps, work = as_distribution(arrival), as_distribution(service)
    limit = None if patience is None else as_distribution(patience)
    check_patience(goal, limit)
    rate, offered = 1 / gaps.mean, work.mean / gaps.mean
    lowest = fewest_stable(offered) if limit is None else 1

    @cache
    def answer(servers: int) -> Result:
        return solve(Queue(gaps, work, servers, limit), method=method, seed=seed, models=models)

    about_waits = goal.share is not None or goal.mean_wait is not None
    erlang_c = erlang_servers(rate, work.mean, goal) if about_waits else None
    erlang_a = None if limit is None else erlang_servers(rate, work.mean, goal, limit.mean)
    guess = erlang_a or erlang_c or MAX_SERVERS
    if limit is None:  # the spare servers grow roughly with the standard deviation of the work
        guess = math.ceil(offered + (guess - offered) * math.sqrt((gaps.scv + math.sqrt(work.scv)) / 2))
    servers = _fewest(lambda count: goal.met_by(answer(count)), lowest, guess)
    if servers is None:
        raise QueuecastError(
            f"even {MAX_SERVERS:,} servers, the most allowed, miss the target ({goal}): "
            f"the work that arrives would keep {offered:,.6g} busy"
        )
    shown = {servers - 1, servers, servers + 1, erlang_c or servers, erlang_a or servers}
    options = {count: answer(count) for count in sorted(shown) if lowest <= count <= MAX_SERVERS}
    return Staffing(servers, goal, offered, options, erlang_c, erlang_a, _warnings(goal, servers, options))


def erlang_servers(
    rate: float, mean_service: float, target: Target, mean_patience: float | None = None
) -> int | None:
    """The fewest servers by Erlang C, or by Erlang A given a mean patience; None past `MAX_SERVERS`."""
    offered = rate * mean_service

    def meets(servers: int) -> bool:
        if mean_patience is None:
            return target.met_by(solve_mmc(rate, mean_service, servers))
        return target.met_by(solve_erlang_a(rate, mean_service, servers, mean_patience))

    lowest = fewest_stable(offered) if mean_patience is None else 1
    return _fewest(meets, lowest, math.ceil(offered + math.sqrt(offered)))


def fewest_stable(offered_load: float) -> int:
    return math.floor(offered_load / MAX_LOAD) + 1


def check_patience(target: Target, patience: object) -> None:
    if target.abandon is not None and patience is None:
        raise QueuecastError("the target limits abandonment, but nobody abandons without a patience law")


def _fewest(meets: Callable[[int], bool], lowest: int, guess: int) -> int | None:
    """The least count that `meets`, if more never hurt: doubling steps from `guess`, then bisection."""
    fails, passes = lowest - 1, MAX_SERVERS + 1
    trial, step = min(max(guess, lowest), MAX_SERVERS), 1
    while passes - fails > 1:
        if meets(trial):
            passes, trial = trial, trial - step
        else:
            fails, trial = trial, trial + step
        step *= 2
        if not fails < trial < passes:
            trial = (fails + passes) // 2
    return passes if passes <= MAX_SERVERS else None


def _warnings(target: Target, servers: int, options: dict[int, Result]) -> list[str]:
    chosen = options[servers]
    warnings = list(chosen.warnings)
    for count in (servers - 1, servers):
        result = options.get(count)
        if result is not None and result.method != "exact" and abs(target.strain_of(result) - 1) < _CLOSE:
            warnings.append(
                f"A close call: with {count} server(s) the estimate is within {_CLOSE:.0%} of the target's "
                "limit, so the true answer may differ by one."
            )
    if target.abandon is None and chosen.p_abandon > _NOTABLE_ABANDONMENT:
        warnings.append(
            f"{chosen.p_abandon:.0%} of customers abandon, and their short waits count towards the target. "
            "To limit that, add a target such as 'abandonment under 5%'."
        )
    return warnings
