"""From stations and their labels to bins that follow each one's baseline."""

import numpy as np

from queuecast.engines.neural.station.baseline import TIMES, Side, baseline
from queuecast.engines.neural.station.inputs import context, level_times, table_places
from queuecast.files import Arrays
from queuecast.model.queue import Queue
from queuecast.study.samplers.storage import unpack
from queuecast.study.station.labelling import label_times
from queuecast.study.station.sampling import stored_queues
from queuecast.study.stationary.preprocessing import law_arrays

# A side's bins end at its first and last counts, and where its cumulative hazard passes each of these.
_BIN_LEVELS = np.exp(np.r_[-11, -8.5, -7, -6, -5, -4.3, -3.7, np.arange(-3.2, 3.1, 0.28), 3.5, 4.5])
_FIRST_COUNTS, _LAST_COUNTS = 6, 3
BINS = len(_BIN_LEVELS) + _FIRST_COUNTS + _LAST_COUNTS + 1
_NO_HAZARD = -60.0  # the log hazard of a bin that only pads the row


def training_arrays(sample: Arrays, labels: Arrays) -> Arrays:
    """The count has a row of bins for the idle side and one for the line. Each ends in all that is beyond."""
    rows = [
        _row(queue, pmf, survival)
        for queue, pmf, survival in zip(
            stored_queues(sample), unpack(labels, "pmf"), labels["wait_survival"], strict=True
        )
    ]
    binned = {name: np.array([row[name] for row in rows], np.float32) for name in rows[0]}
    shares = {name: labels[name].astype(np.float32) for name in ("noise", "p_abandon", "p_block")}
    limits = {"room": sample["room"].astype(np.float32)}
    waits = {"mean_wait": (labels["mean_wait"] / sample["setting"][:, 0]).astype(np.float32)}
    return law_arrays(sample, labels) | binned | shares | limits | waits


def _row(queue: Queue, pmf: np.ndarray, survival: np.ndarray) -> Arrays:
    guess = baseline(queue)
    assert guess is not None
    padded = np.pad(pmf.astype(float), (0, max(queue.servers + 1 - len(pmf), 0)))
    sides = [
        _binned(guess.idle, padded[: queue.servers][::-1]),
        _binned(guess.line, padded[queue.servers :]),
    ]
    times = level_times(guess)
    waiting = np.exp(np.interp(times * guess.unit, label_times(queue.load), np.log(survival + 1e-30)))
    return {name: np.array([side[name] for side in sides]) for name in sides[0]} | {
        "context": context(queue, guess),
        "wait_shares": np.abs(np.diff(waiting, prepend=1.0, append=0.0)),
        "patience_hazards": np.abs(np.diff(np.interp(times, TIMES, np.log(guess.patient)))),
        "giving_up": np.abs(np.diff(np.interp(times, TIMES, guess.patient))),
        "waiting": np.diff(np.interp(times, TIMES, guess.waited)),
    }


def _binned(side: Side, shares: np.ndarray) -> Arrays:
    """Each bin's log hazard, its place in the tables, its middle, and the label's `shares` summed in it."""
    count = len(side.hazards)
    passed = np.searchsorted(side.hazards.cumsum(), _BIN_LEVELS)
    last = count - np.arange(_LAST_COUNTS + 1 if side.ends else 1)
    edges = np.unique(np.r_[np.arange(_FIRST_COUNTS + 1), passed, last].clip(0, count))
    starts, used = edges[:-1], len(edges) - 1
    log_hazards, places = np.full(BINS, _NO_HAZARD), np.zeros((3, BINS))
    middles, masses = np.full(BINS + 1, float(count)), np.zeros(BINS + 1)
    if used:
        hazards = np.add.reduceat(side.hazards, starts)
        log_hazards[:used] = np.log(hazards)
        places[:, :used] = np.add.reduceat(table_places(side) * side.hazards, starts, axis=1) / hazards
        middles[:used] = (starts + edges[1:] - 1) / 2
        masses[:used] = np.add.reduceat(np.pad(shares[:count], (0, max(count - len(shares), 0))), starts)
    masses[-1] = shares[count:].sum()
    return {"log_hazards": log_hazards, "places": places, "middles": middles, "count_shares": masses}
