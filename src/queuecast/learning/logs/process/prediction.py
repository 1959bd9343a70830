"""What the model of a process log predicts: for the log's own time with intervals, and for given arrivals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from queuecast import progress, workers
from queuecast.learning.logs.customers import WaitSample
from queuecast.learning.logs.prediction import SimulatedGroup, replicate_figures
from queuecast.learning.logs.predictor import Expected, Visits
from queuecast.learning.logs.process.model import ProcessModel
from queuecast.learning.logs.process.runs import ProcessRun, run_cost, run_given, run_own
from queuecast.reading.logs.arrivals import Arrivals

# The visits in a prediction, in a replicate, and in all replicates; and the most runs in the first two.
_VISITS, _REPLICATE_VISITS, _MOST_VISITS = 600_000, 15_000, 600_000
_MOST_RUNS, _MOST_REPLICATE_RUNS, _FEWEST_REPLICATES = 40, 2, 8
_MOST_REPLICATES, _FEWEST_GIVEN_RUNS = 60, 4


@dataclass(frozen=True, eq=False)
class Predicted:
    """An outcome is None where no wait of that group is known.

    `mean_stay` leaves out the `unseen_wait` before a first step.
    """

    cases: SimulatedGroup
    by_class: list[SimulatedGroup | None]
    by_station: list[SimulatedGroup | None]
    mean_stay: float
    unseen_wait: float


class _Figures(NamedTuple):
    """A run's waits, of whole cases, of each class and of each station, and its means for a case."""

    groups: list[WaitSample]
    stay: float
    unseen_wait: float

    @classmethod
    def of(cls, run: ProcessRun) -> "_Figures":
        model, timed = run.model, run.timed
        cases = WaitSample(run.case_waits, run.lost, np.zeros(len(run.lost), np.int8), model.kind[run.chosen])
        visits = WaitSample(run.wait, run.gone, np.zeros(len(timed), np.int8))[timed]
        place = model.needs.place[run.step[timed]].astype(np.int16 if len(model.stations) < 2**15 else int)
        ends = np.bincount(place, minlength=len(model.stations)).cumsum()
        by_station = [visits[rows] for rows in np.split(np.argsort(place, kind="stable"), ends[:-1])]
        groups = [cases, *map(cases.of_class, range(model.cases.classes)), *by_station]
        return cls(groups, float(run.stays.mean()), float(run.unseen_wait.mean()))


def _joined(runs: Sequence[_Figures]) -> list[WaitSample]:
    return [WaitSample.joined(list(parts)) for parts in zip(*(run.groups for run in runs), strict=True)]


def predict(model: ProcessModel, seed: int) -> Predicted:
    """Each replicate draws its cases and gaps from a resample of the log's."""
    rng, size, classes = np.random.default_rng(seed), run_cost(model, len(model.arrival)), model.cases.classes
    count = int(np.clip(_MOST_VISITS // size, _FEWEST_REPLICATES, _MOST_REPLICATES))
    runs = min(math.ceil(_VISITS / size), _MOST_RUNS)
    repeats = min(math.ceil(_REPLICATE_VISITS / size), _MOST_REPLICATE_RUNS)
    donors, gaps = model.donors, model.cases.gaps
    delays = [0.0] * (1 + classes) + [float(np.quantile(each.delays, 0.9)) for each in model.stations]

    def replicate(own: np.random.Generator) -> list[list[float]]:
        resampled = own.choice(donors, len(donors)), own.choice(gaps, len(gaps))
        groups = _joined([_Figures.of(run_own(model, *resampled, own)) for _ in range(repeats)])
        advance(1)
        return [replicate_figures(*pair) for pair in zip(groups, delays, strict=True)]

    with progress.stage("Simulating the process", total=count) as advance:
        main = workers.each(lambda own: _Figures.of(run_own(model, donors, gaps, own)), rng.spawn(runs))
        figures = np.array(workers.each(replicate, rng.spawn(count)))
    overall, *parts = (
        SimulatedGroup.of(waits, figures[:, place], 1.0, model.cases.instant)
        for place, waits in enumerate(_joined(main))
    )
    assert overall is not None
    stay, unseen = np.mean([(run.stay, run.unseen_wait) for run in main], axis=0).tolist()
    return Predicted(overall, parts[:classes], parts[classes:], stay, unseen)


@dataclass(frozen=True, eq=False)
class ProcessPredictor:
    """The model, for cases that arrive at given times at a process that is empty before the first."""

    model: ProcessModel

    def expect(self, arrivals: Arrivals, rng: np.random.Generator) -> Expected:
        visits = run_cost(self.model, len(arrivals.time))
        count = int(np.clip(_VISITS // visits, _FEWEST_GIVEN_RUNS, _MOST_RUNS))
        totals = np.zeros((4, len(arrivals.time)))
        for own in rng.spawn(count):
            run = run_given(self.model, arrivals.time, arrivals.kind, own)
            totals += run.case_waits, run.case_waits * ~run.lost, run.stays, run.lost
        wait, wait_served, stay, lost = totals
        served = np.divide(wait_served, count - lost, out=np.full(len(lost), np.nan), where=lost < count)
        return Expected(wait / count, served, stay / count, lost / count)

    def run(self, arrivals: Arrivals, rng: np.random.Generator) -> Visits:
        run = run_given(self.model, arrivals.time, arrivals.kind, rng)
        made, names = run.made, np.array([each.name for each in self.model.stations], object)
        return Visits(
            customer=run.case[made],
            arrival=run.ready[made],
            start=(run.ready + run.wait)[made],
            end=run.end[made],
            gone=run.gone[made],
            station=names[self.model.needs.place[run.step[made]]],
            agent=run.server_names[run.server[made]] if self.model.has_people else None,
        )
