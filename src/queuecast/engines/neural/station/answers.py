"""Results for large, impatient or limited stations, from a neural model's corrections to their baselines."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from queuecast.engines.neural.checks import contradiction, has_humps
from queuecast.engines.neural.domain import Verdict, outside_laws, range_reason
from queuecast.engines.neural.features import law_features
from queuecast.engines.neural.models import Model
from queuecast.engines.neural.station.baseline import (
    TIMES,
    Baseline,
    Side,
    baseline,
    line_memory,
    running_total,
)
from queuecast.engines.neural.station.inputs import (
    LONGEST_ODDS,
    MOST_FACTOR,
    TABLE,
    WAIT_LEVELS,
    context,
    log_odds,
    station_inputs,
    table_places,
)
from queuecast.files import Arrays
from queuecast.limits import MAX_STATES
from queuecast.model.queue import Queue
from queuecast.results.atoms import cut_short
from queuecast.results.impatience import Gone
from queuecast.results.stationary import QueueFacts, Result
from queuecast.results.waits import NO_WAITS, GridSurvival, Waits

_LOG_TAIL = 16.2  # the line ends where less than 1e-7 of it is left
# The half-width of a mean wait's interval, on a log scale, is this many times the expected SAE times the
# coefficient of variation of the line. The factor gives 95% coverage or more on our validation queues.
_INTERVAL_FACTOR, _LEAST_HALF_WIDTH, _MOST_HALF_WIDTH = 1.6, 0.006, 3.0
_LOSS_DOUBT = 0.5  # how uncertain the share who are lost is, beside the busy servers, each over its spread
_WORST_IMBALANCE = 0.05  # of those spreads together
# On validation queues, the worst answers that passed every other check had laws wilder than this.
_MOST_TRUSTED_SCV = 8.0
_TABLE_PLACES, _LEVEL_STEPS = np.arange(TABLE), np.diff(WAIT_LEVELS)


def station_verdicts(model: Model, queues: Sequence[Queue], laws: np.ndarray) -> list[Verdict]:
    """A verdict on each queue. `laws` holds the features of its arrivals and its service."""
    verdicts = [Verdict(None, "its line is too long to follow")] * len(queues)
    guesses = {row: guess for row, queue in enumerate(queues) if (guess := baseline(queue))}
    if not guesses:
        return verdicts
    contexts = np.array([context(queues[row], guess) for row, guess in guesses.items()])
    outputs = model.run(features=station_inputs(contexts, np.nan_to_num(laws[list(guesses)], posinf=5.0)))
    odd_patience = _odd_patience(model, queues)
    for place, (row, guess) in enumerate(guesses.items()):
        queue, own = queues[row], {name: values[place].astype(float) for name, values in outputs.items()}
        result, imbalance = _result(queue, guess, own)
        failed = contradiction(queue, result, queue.servers + len(guess.line.shares))
        if imbalance > _WORST_IMBALANCE + 2 * result.error:
            failed = "its busy servers do not account for the customers who are neither lost nor turned away"
        if (scv := max(queue.arrival.scv, queue.service.scv)) > _MOST_TRUSTED_SCV:
            failed = (
                f"a law has an SCV of {scv:.3g}, and above {_MOST_TRUSTED_SCV:g} some answers are far off"
            )
        verdicts[row] = Verdict(result, odd_patience.get(row) or _outside(model.domain, queue, guess), failed)
    return verdicts


def _odd_patience(model: Model, queues: Sequence[Queue]) -> dict[int, str]:
    """The training laws of patience were among those of arrivals and service."""
    rows = {row: queue.patience for row, queue in enumerate(queues) if queue.patience and queue.has_line}
    if not rows:
        return {}
    features = np.array([[law_features(law, model.moments)] for law in rows.values()])
    return {list(rows)[place]: reason for place, reason in outside_laws(model.domain, features).items()}


def _outside(domain: dict[str, Any], queue: Queue, guess: Baseline) -> str | None:
    """The limits that only a station has."""
    if any(map(has_humps, queue.laws)):
        return "a sample has humps that lie far apart, which many servers feel and its features hardly show"
    if queue.patience is not None and queue.has_line:
        ratio, (low, high) = queue.patience.mean / queue.service.mean, domain["patience"]
        if not low <= ratio <= high:
            return range_reason("a mean patience, in service times,", ratio, domain["patience"])
    if not queue.self_limiting:
        most = 1 - min(domain["least_spare"], domain["least_spare_roots"] / math.sqrt(queue.servers))
        if queue.load > most * (1 + 1e-9):
            return range_reason("a load", queue.load, [domain["load"][0], most])
    if guess.line.mean_and_variance[0] > domain["line"] or line_memory(queue, guess) > domain["line_memory"]:
        return "its line is longer, or slower to change, than any it was trained on"
    return None


def _result(queue: Queue, guess: Baseline, outputs: Arrays) -> tuple[Result, float]:
    """The result, and how far its parts disagreed before they were brought into balance."""
    servers, room, error = queue.servers, queue.most_present - queue.servers, float(outputs["error"])
    odds = log_odds(queue, guess)
    beyond_training = odds - odds.clip(-LONGEST_ODDS, LONGEST_ODDS)
    all_busy, p_wait, p_block = special.expit(outputs["odds"] + np.nan_to_num(beyond_training, neginf=0.0))
    idle = _corrected(guess.idle, outputs["tables"][0], servers - 1)
    line = _corrected(guess.line, outputs["tables"][1], room)
    pmf = np.concatenate([np.zeros(servers - len(idle)), (1 - all_busy) * idle[::-1], all_busy * line])

    offered = p_wait * _offered_survival(guess, outputs["wait_factors"]) * queue.has_line
    gone = running_total((offered[1:] + offered[:-1]) / 2 * (guess.patient[:-1] - guess.patient[1:]))
    losses = np.array([p_block * (room < math.inf), gone[-1]])
    pmf, (p_block, p_abandon), imbalance = _balanced(queue, pmf, losses)

    waits = NO_WAITS
    if queue.has_line:
        lengths, times = np.arange(len(line)), TIMES * guess.unit
        waiting, square = pmf[servers:] @ lengths, pmf[servers:] @ lengths**2
        mean = float(waiting / (queue.rate * (1 - p_block)))
        variation = math.sqrt(max(square - waiting**2, 0.0)) / max(waiting, 1e-300)
        factor = math.exp(min(_LEAST_HALF_WIDTH + _INTERVAL_FACTOR * error * variation, _MOST_HALF_WIDTH))
        survival = GridSurvival.of(times, offered * guess.patient)
        giving_up = None
        if queue.patience is not None and gone[-1] > 0:
            giving_up = Gone(times, gone * (p_abandon / gone[-1]), queue.patience)
            if queue.patience.atoms is not None:
                survival = cut_short(GridSurvival.of(times, offered), queue.patience)
        waits = Waits(float(p_wait), mean, survival, giving_up, (mean / factor, mean * factor))
    station, mean_count = QueueFacts(queue.rate, servers, queue.services), float(pmf @ np.arange(len(pmf)))
    return Result(pmf, mean_count, waits, "neural", error, [], p_abandon, p_block, station), imbalance


def _corrected(side: Side, table: np.ndarray, last: float) -> np.ndarray:
    """The shares of a side whose counts go up to `last`, as far out as they matter."""
    factors = np.interp(table_places(side), _TABLE_PLACES, table).sum(axis=0)
    hazards = side.hazards * np.exp(factors.clip(-MOST_FACTOR, MOST_FACTOR))
    if not side.ends and (left := _LOG_TAIL - hazards.sum()) > 0:
        more = min(left / hazards[-1] + 1, last - len(hazards), MAX_STATES)
        hazards = np.concatenate([hazards, np.full(int(more), hazards[-1])])
    totals = running_total(hazards)
    reached = np.exp(-totals[: totals.searchsorted(_LOG_TAIL) + 1])
    return reached - np.concatenate([reached[1:], [0.0]])


def _offered_survival(guess: Baseline, factors: np.ndarray) -> np.ndarray:
    """P(V > t | V > 0) at `TIMES`. The last factor holds for ever."""
    totals = running_total(np.exp(factors) * _LEVEL_STEPS)
    beyond = np.maximum(guess.wait_hazard - WAIT_LEVELS[-1], 0) * math.exp(factors[-1])
    return np.exp(-np.interp(guess.wait_hazard, WAIT_LEVELS, totals) - beyond)


def _balanced(queue: Queue, pmf: np.ndarray, losses: np.ndarray) -> tuple[np.ndarray, list[float], float]:
    """Make the busy servers do exactly the work of those who are neither turned away nor give up.

    The count and the `losses` each give way as far as they are in doubt. Also returns the gap that there was.
    """
    busy, work = np.minimum(np.arange(len(pmf)), queue.servers), queue.offered_load
    log_kept = np.log1p(-np.minimum(losses, 1 - 1e-9))
    kept, mean = math.exp(log_kept.sum()), float(pmf @ busy)
    variance = float(pmf @ (busy - mean) ** 2)
    doubt = variance + (_LOSS_DOUBT * work) ** 2 * kept * (1 - kept) + 1e-12
    gap = work * kept - mean
    tilted = pmf * np.exp(np.clip(gap / doubt * (busy - mean), -1, 1))
    tilted /= tilted.sum()
    served = min(float(tilted @ busy) / work, 1.0)
    if served < 1 and kept < 1:  # losses that are far below the rounding of `served` stay as they are
        log_kept *= np.clip(math.log(served) / log_kept.sum(), 0.5, 2) if kept < 1 - 1e-4 else 1.0
    return tilted, (-np.expm1(log_kept) + 0.0).tolist(), abs(gap) / math.sqrt(doubt)
