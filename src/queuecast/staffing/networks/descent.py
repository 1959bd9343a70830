"""The cheapest candidate, where pools differ in cost and can stand in for each other.

This is a trust-region method. Short simulations measure the effect of a stride more or fewer servers in each
entry. The logarithm of a figure is taken as the sum of those effects, an integer programme finds the cheapest
move that the sum allows, and a simulation accepts or corrects it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from queuecast import progress
from queuecast.errors import QueuecastError
from queuecast.staffing.highs import Constraint, minimise
from queuecast.staffing.networks.evaluator import ModelEvaluator
from queuecast.staffing.search import fewest, lowered

_FLOOR = 0.1  # added to a ratio before its logarithm is taken, since a ratio near 0 is mostly noise
_TANGENTS = _FLOOR + np.array(
    [0.05, 0.3, 0.6, 1.0, 1.6, 2.6, 4.5, 9.0]
)  # where the exponential is linearised
_MOST_NODES, _GAP = 5, 0.002  # of the integer programme; the gap is a share of the whole cost
_PROPOSALS = 6  # from one set of effects
_MOST_MOVES = 40
_WORTHWHILE = 0.003  # the share of the cost that a move must save for another of its stride to be tried
_MOST_NEIGHBOURS = 7_000  # with no more, they are all ranked
_TRIED_NEIGHBOURS = 30
_NEARLY = 1.1  # a candidate whose estimated ratios are below this is worth a simulation
_SAFETY_STEPS = 5  # in a root of the load


def cheapest(short: ModelEvaluator, long: ModelEvaluator) -> np.ndarray:
    """Search with `short` simulations, and settle with `long` ones what those left in doubt."""
    candidates = short.candidates

    def by_safety(steps: np.ndarray) -> np.ndarray:
        return candidates.by_square_roots(float(steps) / _SAFETY_STEPS)

    most = 12 * _SAFETY_STEPS
    steps = fewest(lambda trial: not short.meets(by_safety(trial)), _SAFETY_STEPS, -most, most, stride=2)
    servers = by_safety(steps) if steps <= most else candidates.ample()
    stride = np.maximum(np.maximum(candidates.root_load, np.sqrt(servers / 2)) / 2, 1).astype(int)
    with progress.stage("Searching for the cheapest servers"):
        while stride.max() > 1:
            servers, stride = _descended(short, short, servers, stride), (stride + 1) // 2
        servers = _descended(short, short, servers, stride)
    with progress.stage("Checking the servers"):
        servers = _descended(long, short, _repaired(long, short, servers), stride)
        while (cheaper := _cheaper_neighbour(long, _Effects.at(short, servers, stride), short)) is not None:
            servers = cheaper
    return servers


@dataclass(frozen=True, eq=False)
class _Effects:
    """The change in the logarithm of each ratio for a server `more` and for one `fewer`, near `servers`.

    Both have a row for each limit and period, and a column for each entry.
    """

    servers: np.ndarray
    more: sparse.csr_array
    fewer: sparse.csr_array
    up: np.ndarray  # the most servers that an entry may gain
    down: np.ndarray

    @classmethod
    def at(cls, evaluator: ModelEvaluator, servers: np.ndarray, stride: np.ndarray) -> "_Effects":
        """One simulation changes a whole batch of entries, and each period is put down to the nearest."""
        candidates, base = evaluator.candidates, _logs(evaluator, servers)
        rooms = np.minimum(stride, candidates.most - servers), np.minimum(stride, servers - candidates.least)
        effects = np.zeros((2, *base.shape, len(servers)))
        for (side, sign), batch in product(enumerate((1, -1)), np.unique(candidates.batches)):
            if (steps := rooms[side] * (candidates.batches == batch)).any():
                causes, change = (
                    candidates.nearest(np.flatnonzero(steps)),
                    _logs(evaluator, servers + sign * steps) - base,
                )
                effects[side][:, np.arange(len(causes)), causes] = change / steps[causes]
        more, fewer = effects.reshape(2, base.size, -1)
        # Adding a server and taking it away again must not seem to gain anything.
        return cls(servers, sparse.csr_array(more), sparse.csr_array(np.maximum(fewer, -more)), *rooms)

    def estimate(self, evaluator: ModelEvaluator, moves: np.ndarray) -> np.ndarray:
        """For each row of `moves`, the ratios by limit and group, as they follow from the evaluator's own."""
        ratios, weights = evaluator.by_period(self.servers)
        changes = np.maximum(moves, 0) @ self.more.T + np.maximum(-moves, 0) @ self.fewer.T
        amounts = weights * (ratios + _FLOOR)
        growth = evaluator.in_groups(amounts * np.expm1(changes.reshape(-1, *ratios.shape)))
        return np.asarray(evaluator.ratios(self.servers) + growth)


def _logs(evaluator: ModelEvaluator, servers: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(evaluator.by_period(servers)[0] + _FLOOR))


def _descended(
    evaluator: ModelEvaluator, short: ModelEvaluator, servers: np.ndarray, stride: np.ndarray
) -> np.ndarray:
    """From servers that meet the targets to cheaper ones that do."""
    candidates = evaluator.candidates
    for _ in range(_MOST_MOVES):
        effects, cost = _Effects.at(short, servers, stride), candidates.cost(servers)
        servers = next(filter(evaluator.meets, _proposals(evaluator, effects, cost * (1 - 1e-9))), servers)
        if candidates.cost(servers) > cost * (1 - _WORTHWHILE):
            break
    if stride.max() > 1:
        return servers
    # A proposal fails as a whole for one period's sake, so single servers may be left to spare.
    estimates = effects.estimate(evaluator, -np.eye(len(servers)))
    spare = (estimates.max(axis=(1, 2)) < (1 if evaluator.has_groups else _NEARLY)).astype(int)
    return lowered(evaluator.misses, servers, spare, candidates.least, candidates.batches, candidates.periods)


def _proposals(evaluator: ModelEvaluator, effects: _Effects, dearest: float) -> Iterator[np.ndarray]:
    """Candidates that should meet the targets. Each allows for the errors that showed in those before."""
    candidates, servers, down = evaluator.candidates, effects.servers, effects.down.copy()
    allowed = np.ones_like(evaluator.ratios(servers))
    for _ in range(_PROPOSALS):
        move = _cheapest_move(evaluator, effects, down, allowed)
        if move is None or candidates.cost(servers + move) > dearest:
            return
        yield servers + move
        if evaluator.is_stable(servers + move):
            actual, estimated = evaluator.ratios(servers + move), effects.estimate(evaluator, move[None])[0]
            corrected = 0.995 * (estimated + _FLOOR) * (1 + _FLOOR) / (actual + _FLOOR) - _FLOOR
            allowed = np.where(actual > 1, np.minimum(allowed, corrected), allowed)
        else:
            loads = candidates.staffed(servers + move).traffic.loads[candidates.pool]
            down[candidates.pool == candidates.pool[np.where(move < 0, loads, -1).argmax()]] = 0


def _cheapest_move(
    evaluator: ModelEvaluator, effects: _Effects, down: np.ndarray, allowed: np.ndarray
) -> np.ndarray | None:
    """The variables are the servers added, those taken away, and with groups each period's ratio."""
    (ratios, weights), costs = evaluator.by_period(effects.servers), evaluator.candidates.costs
    change, base = sparse.hstack([effects.more, effects.fewer]), _logs(evaluator, effects.servers).ravel()
    room = allowed - evaluator.ratios(effects.servers) + evaluator.in_groups(weights * (ratios + _FLOOR))
    rows: list[Constraint]
    if not evaluator.has_groups:
        extra, rows = (
            0,
            [
                (
                    -change,
                    np.log(evaluator.ratios(effects.servers) + _FLOOR).ravel()
                    - np.log(np.maximum(allowed + _FLOOR, 1e-9)).ravel(),
                )
            ],
        )
    else:
        extra, own = ratios.size, sparse.identity(ratios.size)
        rows = [(sparse.hstack([-at * change, own]), at * (1 + base - np.log(at))) for at in _TANGENTS]
        means = sparse.block_diag([evaluator.in_groups(np.diag(row)).T for row in weights])
        rows.append((sparse.hstack([sparse.csr_array((room.size, 2 * len(costs))), -means]), -room.ravel()))
    prices = np.r_[costs, -0.9999 * costs, np.zeros(extra)] / costs.min()  # no move is made for nothing
    high = np.r_[effects.up, down, np.full(extra, np.inf)]
    limits = {"mip_max_nodes": _MOST_NODES, "mip_abs_gap": _GAP * costs @ effects.servers / costs.min()}
    values = minimise(prices, (np.zeros_like(high), high), rows, np.isfinite(high), limits).values
    return (
        None
        if values is None
        else np.rint(values[: len(costs)] - values[len(costs) : 2 * len(costs)]).astype(int)
    )


def _repaired(long: ModelEvaluator, short: ModelEvaluator, servers: np.ndarray) -> np.ndarray:
    """Add servers until the long run too meets the targets: the cheapest, or failing that all near a miss."""
    candidates, ample = long.candidates, long.candidates.ample()
    if not long.meets(servers) and long.is_stable(servers):
        effects = _Effects.at(short, servers, np.ones_like(servers))
        servers = next(filter(long.meets, _proposals(long, effects, np.inf)), servers)
    rounds = 0
    while (periods := long.misses(servers)).any():
        if (servers >= ample).all():
            raise QueuecastError("no number of servers meets the targets, though some miss them only just")
        added = candidates.near(periods, rounds / 24) * (1 + rounds // 3)
        servers, rounds = np.maximum(np.minimum(servers + added, ample), servers), rounds + 1
    return servers


def _cheaper_neighbour(long: ModelEvaluator, effects: _Effects, short: ModelEvaluator) -> np.ndarray | None:
    """With few entries, try the most promising cheaper candidates nearby, even if estimated to miss."""
    candidates, servers = long.candidates, effects.servers
    reach = next((steps for steps in (3, 2, 1) if (2 * steps + 1) ** len(servers) <= _MOST_NEIGHBOURS), 0)
    nearby = servers + np.array(list(product(range(-reach, reach + 1), repeat=len(servers))))
    within = ((nearby >= candidates.least) & (nearby <= candidates.most)).all(axis=1)
    nearby = nearby[within & (nearby @ candidates.costs < candidates.cost(servers) * (1 - 1e-9))]
    nearby = nearby[np.argsort(effects.estimate(long, nearby - servers).max(axis=(1, 2)))]
    bias = (long.ratios(servers) + _FLOOR) / (short.ratios(servers) + _FLOOR)
    for _ in range(_TRIED_NEIGHBOURS):
        if not len(nearby):
            break
        trial = nearby[0]
        if ((short.ratios(trial) + _FLOOR) * bias - _FLOOR).max() < _NEARLY and long.meets(trial):
            return np.asarray(trial)
        nearby = nearby[(nearby > trial).any(axis=1)]  # with no more servers anywhere, they would miss too
    return None
