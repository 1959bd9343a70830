"""The fewest servers that meet a target in steady state."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from queuecast.distributions.named import exponential
from queuecast.engines.exact.stationary import solve_exact
from queuecast.errors import QueuecastError, random_generator, whole
from queuecast.files import PathLike
from queuecast.limits import MAX_SERVERS
from queuecast.results.stationary import Result
from queuecast.staffing.demand import Demand
from queuecast.staffing.targets import Target, parse_target
from queuecast.staffing.traffic import Traffic, most_traffic
from queuecast.staffing.verdicts import Judge

_FIGURES = ("mean_wait", "mean_wait_interval", "p_wait", "p_abandon", "p_block", "mean_time", "utilisation")


@dataclass(frozen=True)
class Staffing:
    """`servers` is the answer. `options` has the results for it, its neighbours and Erlang's counts.

    `erlang_c` is the count if all times were exponential and nobody left, `erlang_a` if patience were
    exponential too, and `erlang_b` if nobody could wait. Each is None where that model does not apply or
    needs more than the most servers allowed.
    """

    servers: int
    target: Target
    offered_load: float
    options: dict[int, Result]
    erlang_c: int | None
    erlang_a: int | None
    warnings: list[str]
    erlang_b: int | None = None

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
                **{name: getattr(result, name) for name in (*_FIGURES, "throughput", "method")},
            }
            for servers, result in self.options.items()
        ]
        return {
            "servers": self.servers,
            "target": self.target.to_dict(),
            "erlang_c": self.erlang_c,
            "erlang_a": self.erlang_a,
            "erlang_b": self.erlang_b,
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
    capacity: int | None = None,
    waiting_room: int | None = None,
    population: int | None = None,
    batch_size: object = None,
    servers: int | None = None,
) -> Any:
    """The fewest identical servers that meet `target`, such as "80% under 20s", as a `Staffing`.

    Given `servers`, it answers the reverse: the most traffic that they can carry, as a `Traffic`. Only the
    shape of `arrival` then counts, and None means Poisson arrivals.

    `unit` is the time unit of the laws, to which times that carry a unit are converted. `waiting_room` is the
    places in the line whatever the servers; the other arguments are those of `Queue` and `solve`.
    """
    judge = Judge(parse_target(target, unit), method, seed, models)
    if seed is not None:
        random_generator(seed)
    if servers is not None and arrival is None:
        arrival = exponential(1.0)
    demand = Demand.of(
        arrival, service, patience, unit, judge.target, capacity, waiting_room, population, batch_size
    )
    demand.check_reachable(judge.target)
    answer: Staffing | Traffic = (
        _fewest_servers(demand, judge)
        if servers is None
        else most_traffic(demand, whole(servers, "servers", 1, MAX_SERVERS), judge)
    )
    if demand.waiting_room is not None and waiting_room is None:
        answer.warnings.insert(
            0, "With no capacity or waiting room given, one who finds every server busy is turned away."
        )
    return answer


def _fewest_servers(demand: Demand, judge: Judge) -> Staffing:
    goal, offered = judge.target, demand.offered_load
    answer = cache(lambda servers: judge.answer(demand.queue(servers)))
    textbook = Demand(exponential(1 / demand.rate), exponential(demand.service.mean))
    patience = demand.patience and exponential(demand.patience.mean)
    erlang_c = (
        _textbook_servers(textbook, goal, abandon=None, block=None) if demand.waiting_room != 0 else None
    )
    erlang_a = _textbook_servers(replace(textbook, patience=patience), goal, block=None) if patience else None
    erlang_b = None
    if goal.block is not None:
        erlang_b = _textbook_servers(replace(textbook, waiting_room=0), Target(block=goal.block))
    guess = erlang_a or erlang_c or erlang_b or math.ceil(offered)
    if not demand.self_limiting:  # the spare servers grow roughly with the standard deviation of the work
        spread = math.sqrt((demand.arrival.scv + math.sqrt(demand.service.scv)) / 2)
        guess = math.ceil(offered + (guess - offered) * spread)
    servers = _fewest(lambda count: goal.met_by(answer(count)), demand, guess)
    if servers is None:
        raise QueuecastError(
            f"even {demand.most_servers:,} servers, the most "
            f"{'that fit' if demand.capacity else 'allowed'}, miss "
            f"the target ({goal}): the work that arrives would keep {offered:,.6g} busy"
        )
    shown = {servers - 1, servers, servers + 1, *filter(None, (erlang_c, erlang_a, erlang_b))}
    allowed = range(demand.fewest_servers, demand.most_servers + 1)
    options = {count: answer(count) for count in sorted(shown) if count in allowed}
    warnings = [*options[servers].warnings, *_close_calls(judge, servers, options)]
    warnings += judge.loss_warnings(options[servers])
    return Staffing(servers, goal, offered, options, erlang_c, erlang_a, warnings, erlang_b)


def erlang_servers(
    rate: float, mean_service: float, target: Target, mean_patience: float | None = None
) -> int | None:
    """The fewest servers by Erlang C, or by Erlang A given a mean patience; None past `MAX_SERVERS`."""
    patience = None if mean_patience is None else exponential(mean_patience)
    return _textbook_servers(Demand(exponential(1 / rate), exponential(mean_service), patience), target)


def _textbook_servers(demand: Demand, target: Target, **dropped: Any) -> int | None:
    """The count for exponential times, under the limits that are not `dropped`; None if none is left."""
    try:
        goal = replace(target, **dropped)
        demand.check_reachable(goal)
    except QueuecastError:
        return None
    guess = math.ceil(demand.offered_load + math.sqrt(demand.offered_load))
    return _fewest(lambda servers: goal.met_by(solve_exact(demand.queue(servers))), demand, guess)


def _fewest(meets: Callable[[int], bool], demand: Demand, guess: int) -> int | None:
    """The least count that `meets`, if more never hurt: doubling steps from `guess`, then bisection."""
    fails, passes = demand.fewest_servers - 1, demand.most_servers + 1
    trial, step = min(max(guess, demand.fewest_servers), demand.most_servers), 1
    while passes - fails > 1:
        if meets(trial):
            passes, trial = trial, trial - step
        else:
            fails, trial = trial, trial + step
        step *= 2
        if not fails < trial < passes:
            trial = (fails + passes) // 2
    return passes if passes <= demand.most_servers else None


def _close_calls(judge: Judge, servers: int, options: dict[int, Result]) -> list[str]:
    turns = {servers - 1: "one fewer may be enough", servers: "one more may be needed"}
    return [
        f"A close call: with {count:,} server(s) the target's limit lies within the estimate's own error, "
        f"so the true answer may differ by one: {turn}."
        for count, turn in turns.items()
        if count in options and judge.is_close(options[count])
    ]
