"""What the station model reads, and where its corrections apply. Training and answering share this.

The model multiplies the hazards of the baseline. For each side of the count it gives three tables of log
factors, which add up: by the baseline's cumulative hazard, which scales with the spread whatever c is; by the
distance from c; and by the distance from the side's end. For the wait it gives a factor for each stretch
between two of `WAIT_LEVELS` of the baseline's cumulative hazard.
"""

import math

import numpy as np
from scipy import special

from queuecast.engines.neural.station.baseline import TIMES, Baseline, Side
from queuecast.model.queue import Queue

_DEPTHS = np.r_[-14, -10, -7.5, -6, -5, -4, -3.3, -2.7, np.arange(-2.2, 1.7, 0.35), 2.1, 2.6, 3.3, 4.5]
KNOTS = (_DEPTHS, np.array([0, 1, 2, 3, 5, 8, 13, 22, 40, 100]), np.array([0, 1, 2, 4, 8, 20]))
TABLE = sum(len(knots) for knots in KNOTS)
_INDICES = np.split(np.arange(float(TABLE)), np.cumsum([len(knots) for knots in KNOTS[:-1]]))
WAIT_LEVELS = np.r_[0.0, 2 ** np.arange(-7, 7.5, 0.5)]
MOST_FACTOR = 8.0  # in logarithms

# The columns of the context that hold the log odds that all are busy, of waiting and of being turned away.
ODDS = slice(2, 5)
LONGEST_ODDS = 20.0
_SHOWN_LEVELS = np.array([1 / 8, 1, 4, 16])
_SHOWN_SERVICES, _SHOWN_GAPS = np.array([0.1, 0.5, 2, 8]), np.array([0.3, 1, 4])


def table_places(side: Side) -> np.ndarray:
    """For each of the three tables and each hazard of the side, a fractional index into the joined tables."""
    hazards, steps = side.hazards, np.arange(len(side.hazards))
    to_end = steps[::-1] if side.ends else np.full(len(steps), np.inf)
    coordinates = (np.log(hazards.cumsum() - hazards / 2), steps, to_end)
    return np.array(list(map(np.interp, coordinates, KNOTS, _INDICES)))


def level_times(guess: Baseline) -> np.ndarray:
    """When the baseline's wait reaches each of `WAIT_LEVELS`."""
    return np.r_[0.0, np.interp(WAIT_LEVELS[1:], guess.wait_hazard, TIMES)]


def log_odds(queue: Queue, guess: Baseline) -> np.ndarray:
    """The baseline's log odds that all are busy, that one who is admitted waits, and that it is full."""
    if not guess.line.ends:
        return np.array([guess.busy_odds, guess.busy_odds, -np.inf])
    log_full = -guess.line.hazards.sum()  # of the time in which all are busy
    waiting = guess.busy_odds + math.log(max(-math.expm1(log_full), 1e-300))
    return np.array([guess.busy_odds, waiting, guess.busy_odds + log_full - np.logaddexp(0, waiting)])


def context(queue: Queue, guess: Baseline) -> np.ndarray:
    """The load, the servers, and the rest of what the model knows beside the laws of arrivals and service.

    Without patience or a capacity, each entry has the value that it nears as they grow.
    """
    load, servers, room = queue.load, queue.servers, queue.most_present - queue.servers
    odds = log_odds(queue, guess).clip(-LONGEST_ODDS, LONGEST_ODDS)
    waits = np.interp(_SHOWN_LEVELS, guess.wait_hazard, TIMES)
    gone = 1 - np.interp(
        np.concatenate([waits, _SHOWN_SERVICES * servers, _SHOWN_GAPS]), TIMES, guess.patient
    )
    full = guess.line.shares[-1] * guess.line.ends
    spare_roots = (1 - load) * math.sqrt(servers)
    return np.concatenate(
        [
            [load, servers],
            odds,
            np.arcsinh(odds / 2),
            special.expit(odds),
            [math.log(load), math.log(servers), servers**-0.5, math.asinh(2 * spare_roots)],
            [1 / (1 + room), (1 + room) ** -0.3, full ** (1 / 3)],
            np.log1p([*guess.line.mean_and_variance, *guess.idle.mean_and_variance]),
            np.log(waits),
            np.sqrt(gone.clip(0, 1)),
        ]
    )


def station_inputs(contexts: np.ndarray, laws: np.ndarray) -> np.ndarray:
    """One row for each queue: its context, and then the features of its arrivals and its service."""
    return np.hstack([contexts, laws.reshape(len(laws), -1)], dtype=np.float32)
