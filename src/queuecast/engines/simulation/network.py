"""The steady state of any queueing network, by a run of the event simulator that is long enough."""

import math

import numpy as np

from queuecast import progress, workers
from queuecast.engines.simulation import event_records as rec
from queuecast.engines.simulation.event_records import Tally
from queuecast.engines.simulation.events import MAX_PRESENT, NO_SCRIPT, EventRun, TooManyPresent, new_tally
from queuecast.engines.simulation.network_estimates import network_result, worst_doubt
from queuecast.engines.simulation.network_setup import network_laws, network_stations, settling_time
from queuecast.engines.simulation.preparation import rare_shares
from queuecast.engines.simulation.runs import BATCHES
from queuecast.engines.simulation.stationary import SETTLED, Effort
from queuecast.model.network import Layout, Unstable
from queuecast.results.network import NetworkResult

# In visits. `Effort.of` counts customers instead.
FULL = Effort(1_000_000, 0.01, 1.5e7)
ROUGH = Effort(200_000, 0.05, 1.5e6)
_MOST_STREAMS = 4
_WARM_UP = 20  # times the settling time
_NOISY = 0.1  # the half-width of an interval, over its mean wait
_HEAVY_TAIL = 0.05
# A line is growing if it holds this share of all who came to its station, and these many times its mean.
_BACKLOG_SHARE, _BACKLOG_FACTOR, _LEAST_BACKLOG = 0.002, 1.5, 500


class _Run:
    """Independent streams, each of which fills its share of the batches. A batch is a stretch of time."""

    def __init__(self, layout: Layout, streams: int, rng: np.random.Generator) -> None:
        laws, stations = network_laws(layout), network_stations(layout)
        self._layout, self._now, self.duration = layout, 0.0, 0.0
        self._streams = [
            EventRun(stations, layout.ranks, laws, NO_SCRIPT, seed, MAX_PRESENT)
            for seed in rng.integers(2**64, size=streams, dtype=np.uint64)
        ]
        self._scale = float(np.exp(np.log(layout.mean_services[layout.reached]).mean()))
        self._counts = [self._blank() for _ in self._streams]
        self._sums = [np.zeros((BATCHES, *sums.shape)) for sums in self._counts[0][:2]]

    def _blank(self) -> Tally:
        return new_tally(len(self._layout.sites), len(self._layout.classes), self._scale)

    def warm_up(self, duration: float) -> None:
        self._pass(duration, [self._blank() for _ in self._streams])

    def extend(self, duration: float) -> Tally:
        """Add so much time evenly to the batches, and return all that they now hold."""
        each = BATCHES // len(self._streams)
        with progress.stage("Simulating the network", each) as advance:
            for batch in range(each):
                rows = (
                    [sums[stream * each + batch] for sums in self._sums]
                    for stream in range(len(self._streams))
                )
                tallies = [
                    counts._replace(station_sums=by_station, class_sums=by_class)
                    for counts, (by_station, by_class) in zip(self._counts, rows, strict=True)
                ]
                self._pass(duration / BATCHES, tallies)
                advance(1)
        self.duration += duration
        served, visits, waits, times = (
            np.sum(column, axis=0) for column in list(zip(*self._counts, strict=True))[2:-1]
        )
        return Tally(self._sums[0], self._sums[1], served, visits, waits, times, self._scale)

    def _pass(self, duration: float, tallies: list[Tally]) -> None:
        self._now += duration
        tie = 1e-7 * self._scale + 1e3 * float(np.spacing(self._now))
        try:
            workers.each(
                lambda pair: pair[0].run(self._now, pair[1], tie), zip(self._streams, tallies, strict=True)
            )
        except TooManyPresent as error:
            name = self._layout.sites[error.station].name
            raise Unstable(f"station {name!r} is unstable or all but so: {error}") from None

    def check_stable(self, tally: Tally) -> None:
        """Priorities and losses can leave a line growing although every load seems below 1."""
        sums, present = tally.station_sums.sum(axis=0), sum(stream.present for stream in self._streams)
        usual = (sums[:, rec.WAITED] + sums[:, rec.WORKED]) / self.duration * len(self._streams)
        least = np.maximum(_BACKLOG_SHARE * sums[:, rec.ARRIVED], _BACKLOG_FACTOR * usual)
        endless = (self._layout.reached & ~self._layout.losing).any(axis=0) & np.isfinite(
            self._layout.servers
        )
        surely_stable = self._layout.offered < self._layout.servers * (1 - _BACKLOG_SHARE)
        doubtful = ~surely_stable | (self._layout.ranks.any() and len(self._layout.sites) > 1)
        for place in np.flatnonzero(
            endless & doubtful & (present > np.maximum(least, _LEAST_BACKLOG))
        ).tolist():
            name = self._layout.sites[place].name
            raise Unstable(
                f"station {name!r} is unstable or all but so: its line kept growing in a simulation"
            )


def simulate_network(layout: Layout, effort: Effort, rng: np.random.Generator) -> NetworkResult:
    pace, settling = float(layout.flows.sum()), settling_time(layout)
    adaptive, most = effort.precision < math.inf, effort.budget / pace
    first = (
        min(max(effort.first / pace, 4 * SETTLED * settling), most)
        if adaptive
        else effort.first / layout.rates.sum()
    )
    run = _Run(layout, 2 ** int(math.log2(np.clip(first / (2 * SETTLED * settling), 1, _MOST_STREAMS))), rng)
    run.warm_up(min(_WARM_UP * settling, first / 4) + first / 400)
    tally = run.extend(first)
    while adaptive and run.duration < 0.95 * most:
        doubt, _ = worst_doubt(layout, network_result(layout, tally, run.duration))
        if doubt <= effort.precision:
            break
        growth = np.clip(1.1 * (doubt / effort.precision) ** 2, 1.3, 8)
        tally = run.extend(min(growth * run.duration, most) - run.duration)
    run.check_stable(tally)
    unseen = _unseen_shares(layout, run.duration)
    result = network_result(layout, tally, run.duration, unseen)
    doubt, what = worst_doubt(layout, result)
    if run.duration < SETTLED * settling:
        result.warnings.append(
            f"{run.duration * pace:,.0f} visits are few for this network, so the answer may be biased and "
            f"its intervals too narrow; it takes about {SETTLED * settling * pace:.1g} to settle."
        )
    elif doubt > max(_NOISY, 2 * effort.precision if adaptive else 0):
        result.warnings.append(f"The run is noisy for {what}: see its interval, or simulate more customers.")
    for place in np.flatnonzero(unseen > _HEAVY_TAIL).tolist():
        result.warnings.append(
            f"The tail of service at {layout.sites[place].name!r} is too heavy for this run: up to "
            f"{unseen[place]:.0%} of its wait comes from times that are hardly ever drawn. "
            "Its interval allows for that."
        )
    return result


def _unseen_shares(layout: Layout, duration: float) -> np.ndarray:
    """By station, as `preparation.unseen_share` has it for one."""
    unseen = np.zeros(len(layout.sites))
    for kind, place in zip(*np.nonzero(layout.reached & np.isfinite(layout.servers)), strict=True):
        law, spare = layout.classes[kind].services[place], layout.servers[place] - layout.offered[place]
        assert law is not None
        if law.atoms is None and law.scv > 1:
            means, squares = rare_shares(law, layout.flows[kind, place] * duration)
            share = layout.flows[kind, place] * law.mean / layout.offered[place]
            cut_short = layout.losing[:, place].any()
            unseen[place] += share * (means if cut_short else max(means, squares ** max(math.ceil(spare), 1)))
    return unseen
