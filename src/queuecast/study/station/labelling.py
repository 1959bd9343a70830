"""Simulated labels for a sample of stations."""

import math
from functools import cache

import numpy as np

from queuecast.engines.neural.station.baseline import baseline, line_memory, peakedness
from queuecast.engines.simulation.alias import alias_table, work_left
from queuecast.engines.simulation.estimates import summarise
from queuecast.engines.simulation.kernel import wait_edges
from queuecast.engines.simulation.runs import NO_TABLES, LongRun, QueueSetup
from queuecast.files import Arrays
from queuecast.model.queue import Queue
from queuecast.study.samplers.storage import unpack_laws
from queuecast.study.station.sampling import stored_queues
from queuecast.study.stationary.labelling import kept_figures, label_arrays
from queuecast.study.stationary.preprocessing import law_descriptions

_WAIT_GRID = (16.0, 10, 4)  # the scale, in mean gaps between a full station's departures; octaves; fineness
_LEAST_MEMORY = 50  # a shorter run would cost little less, because of its set-up


def label_times(load: float) -> np.ndarray:
    """The times of a label's `wait_survival`, in mean gaps between arrivals."""
    return load * _WAIT_GRID[0] * wait_edges(*_WAIT_GRID[1:])


def label_stations(sample: Arrays, rng: np.random.Generator, effort: float, labeller: str) -> Arrays:
    """A label serves effort · τ^(2/3) customers, where τ pass while the line and the servers forget."""
    laws = unpack_laws(sample)
    table = cache(lambda index: alias_table(laws[index]))
    uses = np.c_[sample["uses"], sample["patience_law"]]
    labels = []
    for queue, indices in zip(stored_queues(sample, laws), uses, strict=True):
        guess = baseline(queue)
        assert guess is not None
        all_busy = 1 / (1 + math.exp(min(-guess.busy_odds, 50)))
        in_service = (1 + queue.service.scv) * min(queue.offered_load, queue.servers) * max(queue.load, 1)
        memory = max(line_memory(queue, guess) * math.sqrt(all_busy) + in_service, _LEAST_MEMORY)
        warm_up = int(5 * memory) + queue.servers
        customers = max(int(effort * memory ** (2 / 3)), 2 * warm_up)
        if labeller == "simpy":
            from queuecast.study.stationary.simpy_model import simpy_estimates

            run = simpy_estimates(queue, 4 * warm_up, customers, rng, label_times(queue.load))
        else:
            setup = _setup(queue, [table(index) for index in indices], rng)
            run = summarise(LongRun(setup, 1, warm_up, rng).extend(customers))
        shares = {"p_abandon": run.p_abandon, "p_block": run.p_block, "wait_noise": run.wait_error}
        labels.append(kept_figures(run) | shares)
    return law_descriptions(laws) | label_arrays(labels)


def _setup(queue: Queue, tables: list[np.ndarray], rng: np.random.Generator) -> QueueSetup:
    """`tables` are those of the arrival, service and patience laws at mean 1."""

    def scaled(table: np.ndarray, mean: float) -> np.ndarray:
        return (table * [1, mean, mean])[None]

    arrival, service, patience = tables
    services = scaled(service, queue.service.mean)
    return QueueSetup(
        arrival=arrival[None],
        services=services,
        servers=queue.servers,
        grid=(queue.load * _WAIT_GRID[0], *_WAIT_GRID[1:]),
        patience=scaled(patience, queue.patience.mean) if queue.patience and queue.has_line else NO_TABLES,
        batches=NO_TABLES,
        room=None if queue.capacity is None else queue.capacity - queue.servers,
        first_free=_work_in_hand(queue, services[0], rng),
    )


def _work_in_hand(queue: Queue, table: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What each server has left to do at a random moment.

    From an empty start, hundreds of servers would need far longer to collect their share of long services.
    """
    left = work_left(table, queue.servers, rng)
    busy = rng.normal(queue.offered_load, math.sqrt(peakedness(queue) * queue.offered_load))
    return left * (np.arange(queue.servers) < busy)
