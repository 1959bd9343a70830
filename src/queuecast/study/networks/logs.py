"""Models learned from logs: simulated ones, whose truth is known, and the two halves of a real one."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from queuecast.engines.engine import Request
from queuecast.files import PathLike
from queuecast.jobs.analyze import analyze
from queuecast.jobs.inquiry.inquire import inquire
from queuecast.jobs.inquiry.line import Questions
from queuecast.learning.logs.fit import Fitter
from queuecast.learning.logs.periods import periods_of, slots_of
from queuecast.learning.logs.prediction import run
from queuecast.learning.logs.traffic import traffic_of
from queuecast.reading.logs.log import FILTERED, Log
from queuecast.reading.logs.reader import read_log
from queuecast.reading.operations.document import QueueingNetwork
from queuecast.solving.choice import answer
from queuecast.study.networks.cases import random_network, random_priorities
from queuecast.study.networks.simpy_log import process_log

_MOST_LOAD = 0.85
_CUSTOMERS = 500_000
_TRIAGE = "Triage Priority"


def simulated_table(logs: int, cases: int, rng: np.random.Generator) -> pd.DataFrame:
    """`analyze` is told the columns, and nothing of the system."""
    rows = []
    for kind in ("One line with priorities", "A process log"):
        trials = pd.DataFrame(_trial(kind == "A process log", cases, rng) for _ in range(logs))
        rows.append({"Kind": kind, "Logs": logs} | {name: int(total) for name, total in trials.sum().items()})
    return pd.DataFrame(rows)


def _trial(process: bool, cases: int, rng: np.random.Generator) -> dict[str, int]:
    model = random_network(rng, True, _MOST_LOAD) if process else random_priorities(rng, False, _MOST_LOAD)
    network = QueueingNetwork(**model)
    log, truth = process_log(network, cases, rng), answer([network], Request(seed=1, customers=_CUSTOMERS))[0]
    pairs: list[tuple[Any, Any]]
    if process:
        stations = analyze(log, case="case", station="station", backtest=False).by_station or {}
        pairs = [(own, truth.stations[name]) for name, own in stations.items()]
        right = all(own.servers == true.servers for own, true in pairs)
    else:
        classes = analyze(log, class_="class", backtest=False).by_class or {}
        pairs = [(own, truth.customers[name]) for name, own in classes.items()]
        right = [own.priority for own in classes.values()] == [kind.priority for kind in network.classes]
    ends = [(own.predicted.mean_wait_interval, true.mean_wait) for own, true in pairs if own.predicted]
    return {
        "Servers or priorities all found": right,
        "Explained": bool(ends),
        "Intervals": len(ends),
        "Holding the truth": sum(low <= wait <= high for (low, high), wait in ends),
    }


def _halves(log: Log, times: np.ndarray) -> list[Log]:
    early = times < np.nanmedian(times)
    return [replace(log, reason=np.where(own, log.reason, FILTERED)) for own in (early, ~early)]


def emergency_table(path: PathLike, rng: np.random.Generator) -> pd.DataFrame:
    """Mean waits in minutes. The fitted model's are shown even if `analyze` withholds them."""
    log = read_log(path, {"class": _TRIAGE})
    halves = _halves(log, log.arrival)
    first, second = cast(list[Any], [inquire(half, Questions(), rng).by_class for half in halves])
    traffic = traffic_of(halves[0])
    periods = periods_of(traffic)
    fit = Fitter(None, None, rng).fit(traffic, periods, slots_of(traffic, periods))
    assert fit is not None and fit.model.needs.classes is not None
    waits, rows = run(fit.model, rng, _CUSTOMERS), []
    for number, (name, own) in enumerate(first.items()):
        delay, modelled = fit.model.needs.classes.needs[number].delay, waits.of_class(number).mean_wait
        later = second[name].observed.mean_wait
        rows.append(
            {
                "Class": name,
                "Priority found": own.priority,
                "First half": own.observed.mean_wait / 60,
                "Second half": later / 60,
                "Fitted model": modelled / 60,
                "Model over second half": modelled / later,
                "Of the model's wait, delay %": 100 * delay.mean / modelled if delay else 0.0,
                "Given as a prediction": own.predicted is not None,
            }
        )
    return pd.DataFrame(rows)
