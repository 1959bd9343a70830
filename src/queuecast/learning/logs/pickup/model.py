"""The pick-up model of a line: fitted to a log, and run on any arrivals."""

from dataclasses import dataclass, replace

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.learning.logs.classes import with_classes
from queuecast.learning.logs.models import Change
from queuecast.learning.logs.needs import Needs, Sample
from queuecast.learning.logs.patience import fit_patience
from queuecast.learning.logs.pickup import walk
from queuecast.learning.logs.pickup.odds import BUSY_LEVELS, HOURS, even_odds, fit_odds
from queuecast.learning.logs.pickup.spells import DutyDays, longest_pause, spells_of, with_more
from queuecast.learning.logs.predictor import CUSTOMERS, Expected, Visits, arrivals_of, averaged
from queuecast.learning.logs.traffic import LogTraffic
from queuecast.reading.logs.arrivals import Arrivals, Spells
from queuecast.reading.logs.log import Log

FEWEST_FITTED = 200  # customers who were served, of whom a tenth as many waited
MOST_FITTED = 40_000  # the latest customers
_STEPS_IN_A_WAIT, _MOST_STEPS_IN_A_WAIT = 12, 24
_MOST_TRIALS = 1000  # for each customer of a run; beyond that the line is overloaded
_CALIBRATION_CUSTOMERS, _CALIBRATION_ROUNDS, _CALIBRATED_WITHIN = 80_000, 6, 0.02
_PRIOR_CUSTOMERS = 200  # a class's correction is drawn towards that of all as if by so many
_ROOM_FOR_MORE_BUSY = 1.25  # the levels reach to this factor beyond the most who were ever served at once
_LARGEST_CORRECTION = 1.0  # of the log odds


class OverloadError(QueuecastError):
    """The line grows far beyond anything that the log showed."""


@dataclass(frozen=True, eq=False)
class PickupModel:
    """`duty` is None if the log does not show its servers.

    Time moves in `step`s, and a mean is over runs of so many `customers` in all.
    """

    needs: Needs
    odds: walk.Odds
    duty: DutyDays | None
    step: float
    grid: walk.Grid
    added_agents: int = 0
    customers: int = CUSTOMERS

    def changed(self, change: Change) -> "PickupModel":
        return replace(self, needs=self.needs.retimed(1 / change.speed), added_agents=change.add_servers)

    def expect(self, arrivals: Arrivals, rng: np.random.Generator) -> Expected:
        return averaged(self, arrivals, rng, self.customers)

    def run(self, arrivals: Arrivals, rng: np.random.Generator) -> Visits:
        time, spells = arrivals.time, Spells(arrivals.time[:0], arrivals.time[:0])
        drawn = self.needs.of(time, np.zeros(len(time), int), time[[0, -1]], rng, arrivals.kind)
        deadline = time + (np.inf if drawn.patience is None else drawn.patience)
        if self.duty is not None:
            spells = with_more(self.duty.for_arrivals(time, arrivals.spells, rng), self.added_agents)
        line = self.line(time, drawn.kind, drawn.service, deadline)
        staff, no_record = self.staff(spells, []), np.zeros((0, 0), np.int16)
        start, spell, tried = walk.walk(
            line, staff, self.odds, self.grid, no_record, _MOST_TRIALS * len(time), rng
        )
        if tried < 0:
            raise OverloadError("these arrivals overload the line: it grows far beyond anything in the log")
        gone = np.isnan(start)
        start = np.where(gone, deadline, np.maximum(start * self.step, time))
        agent = (
            np.where(gone, "", spells.agent[spell])
            if spells.agent is not None and any(spells.agent)
            else None
        )
        return Visits(np.arange(len(time)), time, start, start + drawn.service * ~gone, gone, agent=agent)

    def line(
        self, time: np.ndarray, kind: np.ndarray | None, service: np.ndarray, deadline: np.ndarray
    ) -> walk.Line:
        kind = np.zeros(len(time), np.int64) if kind is None else kind.astype(np.int64)
        rank = self.needs.classes.ranks[kind] if self.needs.classes else kind
        return walk.Line(time / self.step, kind, rank, service / self.step, deadline / self.step, time, kind)

    def staff(self, spells: Spells, names: list[str]) -> walk.Staff:
        """Its agents are numbered as in `names`."""
        numbers, agents = (
            {name.lower(): number for number, name in enumerate(names)},
            np.full(len(spells.start), -1),
        )
        if numbers and spells.agent is not None:
            agents[:] = [numbers.get(name.lower(), -1) for name in spells.agent]
        return walk.Staff(spells.start / self.step, spells.end / self.step, agents)


def latest_part(traffic: LogTraffic) -> LogTraffic:
    """As much of a log's end as a model is fitted on."""
    return traffic.between(traffic.arrival[-MOST_FITTED:][0], np.inf)


def duty_of(traffic: LogTraffic, log: Log, roster: Spells | None) -> DutyDays | None:
    pause = longest_pause(traffic, log.unit)
    return DutyDays.of(traffic, spells_of(traffic, log.agent_names, pause), roster, pause)


def fit_pickup(
    traffic: LogTraffic, log: Log, roster: Spells | None, rng: np.random.Generator
) -> PickupModel | None:
    """None if too few were served, or too few waited."""
    waited = traffic.wait[traffic.wait > traffic.slack]
    if len(traffic.services) < FEWEST_FITTED or len(waited) < FEWEST_FITTED / 10:
        return None
    duty = duty_of(traffic, log, roster) if traffic.mean_service > 0 else None
    shortest = min(waited.mean(), traffic.mean_service) if duty else waited.mean()
    step = max(shortest / _STEPS_IN_A_WAIT, np.nanmean(traffic.wait) / _MOST_STEPS_IN_A_WAIT)
    step = float(np.ceil(step / traffic.tick) * traffic.tick if traffic.tick else step)
    queued = np.where(traffic.gone, np.maximum(traffic.wait, 1e-3 * step), traffic.wait)
    needs = Needs(Sample(traffic.services), fit_patience(queued, traffic.gone & (queued > 0)))
    starts, ends = traffic.serving()
    most_busy = (np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, "right")).max(initial=1)
    time = arrivals_of(traffic).time
    at_first_step = ~traffic.gone & (np.ceil((time + traffic.wait) / step) == np.ceil(time / step))
    at_once = (np.sum(traffic.wait[at_first_step] <= traffic.instant) + 1) / (at_first_step.sum() + 1)
    width = np.ceil(_ROOM_FOR_MORE_BUSY * most_busy / BUSY_LEVELS)
    grid = walk.Grid(
        (traffic.day or np.inf) / HOURS / step,
        float(width),
        float(at_once),
        bool(duty and duty.one_at_a_time),
    )
    classes = max(traffic.classes, 1)
    model = PickupModel(with_classes(needs, traffic, queued), even_odds(classes), duty, step, grid)
    trials = _trials(model, traffic, log.agent_names, rng)
    if not (trials[:, walk.CHOSEN] >= 0).any():
        return None
    odds = fit_odds(trials, classes, traffic.daily, traffic.dated, duty is not None)
    return _calibrated(replace(model, odds=odds), traffic, rng)


def own_arrivals(model: PickupModel, traffic: LogTraffic) -> Arrivals:
    """The log's arrivals, with its own spells."""
    return replace(arrivals_of(traffic), spells=model.duty.spells if model.duty else None)


def _trials(
    model: PickupModel, traffic: LogTraffic, names: list[str], rng: np.random.Generator
) -> np.ndarray:
    known = ~np.isnan(traffic.wait)
    time, wait, gone = arrivals_of(traffic).time[known], traffic.wait[known], traffic.gone[known]
    kind = None if traffic.kind is None else traffic.kind[known]
    service = np.maximum(np.nan_to_num(traffic.busy_for[known]), 0)
    line = model.line(time, kind, service, np.where(gone, time + wait, np.inf))._replace(
        start=np.where(gone, np.inf, time + wait) / model.step,
        agent=np.full(len(time), -1) if traffic.agent is None else traffic.agent[known].astype(np.int64),
    )
    staff = model.staff(model.duty.spells if model.duty else Spells(time[:0], time[:0]), names)
    trials = np.zeros((int(wait.sum() / model.step) + 2 * len(time), walk.FREE + walk.IDLE_LEVELS), np.int16)
    count = walk.walk(line, staff, model.odds, model.grid, trials, len(trials), rng)[2]
    return trials[:count]


def _calibrated(model: PickupModel, traffic: LogTraffic, rng: np.random.Generator) -> PickupModel:
    """With each class's odds multiplied so that the log's own arrivals wait as long as they did.

    The odds are fitted one step at a time, so over a whole run their small errors add up. A small class is
    corrected as all are.
    """
    arrivals, known, seed = own_arrivals(model, traffic), traffic.finished, rng.integers(2**32)
    kind = np.zeros(known.sum(), int) if traffic.kind is None else traffic.kind[known]
    fitted, prior = model.odds.by_kind_and_age, _PRIOR_CUSTOMERS * traffic.wait[known].mean()
    seen, shift = np.bincount(kind, traffic.wait[known], len(fitted)), np.zeros(len(fitted))
    for _ in range(_CALIBRATION_ROUNDS):
        waits = averaged(model, arrivals, np.random.default_rng(seed), _CALIBRATION_CUSTOMERS).mean_wait
        modelled = np.bincount(kind, waits[known], len(fitted))
        excess = np.log((modelled + prior * modelled.sum() / seen.sum()) / (seen + prior) + 1e-9)
        if np.abs(excess).max() < _CALIBRATED_WITHIN:
            break
        shift = np.clip(shift + excess, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)
        model = replace(model, odds=model.odds._replace(by_kind_and_age=fitted * np.exp(shift)[:, None]))
    return model
