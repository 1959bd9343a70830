"""The fewest servers that meet a target in steady state."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from queuecast.distributions.named import exponential
from queuecast.engines.exact.stationary import solve_exact
from queuecast.errors import QueuecastError, random_generator, whole
from queuecast.files import PathLike
from queuecast.limits import MAX_SERVERS
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result
from queuecast.staffing.demand import Demand, solve_for
from queuecast.staffing.evaluator import Evaluator, is_close, loss_warnings
from queuecast.staffing.search import fewest, square_root_staffing
from queuecast.staffing.targets import Target, parse_target
from queuecast.staffing.traffic import MostTraffic, most_traffic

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

    Given `servers`, it answers the reverse: the most traffic that they can carry, as a `MostTraffic`. Only
    the shape of `arrival` then counts, and None means Poisson arrivals.

    `unit` is the time unit of the laws, to which times that carry a unit are converted. `waiting_room` is the
    places in the line whatever the servers; the other arguments are those of `Queue` and `solve`.
    """
    goal = parse_target(target, unit)
    solve = partial(solve_for, goal, method, seed, models)
    if seed is not None:
        random_generator(seed)
    if servers is not None and arrival is None:
        arrival = exponential(1.0)
    demand = Demand.of(arrival, service, patience, unit, goal, capacity, waiting_room, population, batch_size)
    demand.check_reachable(goal)
    answer: Staffing | MostTraffic = (
        _fewest_servers(demand, goal, solve)
        if servers is None
        else most_traffic(demand, whole(servers, "servers", 1, MAX_SERVERS), goal, solve)
    )
    answer.warnings.extend(loss_warnings(goal, answer.result.p_abandon, answer.result.p_block))
    if demand.waiting_room is not None and waiting_room is None:
        answer.warnings.insert(
            0, "With no capacity or waiting room given, one who finds every server busy is turned away."
        )
    return answer


def _fewest_servers(demand: Demand, goal: Target, solve: Callable[[Queue], Result]) -> Staffing:
    base, offered = demand.base, demand.base.offered_load
    textbook = Demand(Queue(exponential(1 / base.rate), exponential(base.service.mean), math.inf))
    erlang_c = erlang_a = erlang_b = None
    if demand.waiting_room != 0:
        erlang_c = _textbook_servers(textbook, goal, abandon=None, block=None)
    if base.patience:
        erlang_a = _textbook_servers(
            textbook.changed(patience=exponential(base.patience.mean)), goal, block=None
        )
    if goal.block is not None:
        erlang_b = _textbook_servers(replace(textbook, waiting_room=0), Target(block=goal.block))
    guess = erlang_a or erlang_c or erlang_b or math.ceil(offered)
    if not demand.self_limiting:  # the spare servers grow roughly with the standard deviation of the work
        spread = math.sqrt((base.arrival.scv + math.sqrt(base.service.scv)) / 2)
        guess = math.ceil(offered + (guess - offered) * spread)
    evaluator = Evaluator(goal, lambda servers: solve(demand.queue(int(servers))))
    allowed = range(demand.fewest_servers, demand.most_servers + 1)
    servers = int(fewest(evaluator.misses, guess, demand.fewest_servers, demand.most_servers))
    if servers not in allowed:
        raise QueuecastError(
            f"even {demand.most_servers:,} servers, the most {'that fit' if demand.capacity else 'allowed'}, "
            f"miss the target ({goal}): the work that arrives would keep {offered:,.6g} busy"
        )
    shown = {servers - 1, servers, servers + 1, *filter(None, (erlang_c, erlang_a, erlang_b))}
    options = {count: evaluator.answer(count) for count in sorted(shown) if count in allowed}
    turns = {servers - 1: "one fewer may be enough", servers: "one more may be needed"}
    close_calls = [
        f"A close call: with {count:,} server(s) the target's limit lies within the estimate's own error, "
        f"so the true answer may differ by one: {turns[count]}."
        for count, result in options.items()
        if count in turns and (result.method != "exact" or result.error) and is_close(goal, result)
    ]
    warnings = [*options[servers].warnings, *close_calls]
    return Staffing(servers, goal, offered, options, erlang_c, erlang_a, warnings, erlang_b)


def _textbook_servers(demand: Demand, target: Target, **dropped: Any) -> int | None:
    """The count for exponential times, under the limits that are not `dropped`; None if none is left."""
    try:
        goal = replace(target, **dropped)
        demand.check_reachable(goal)
    except QueuecastError:
        return None
    evaluator = Evaluator(goal, lambda servers: solve_exact(demand.queue(int(servers))))
    servers = fewest(
        evaluator.misses, square_root_staffing(demand.base.offered_load, 1), demand.fewest_servers
    )
    return int(servers) if servers <= MAX_SERVERS else None
