"""A call centre's second week, predicted from its first and from the second's call counts and staffing.

The file is the Technion's "Anonymous Bank" log (Guedj and Mandelbaum). It has no roster, so an agent counts
as on duty from one call to the next unless the pause is longer than a limit. That limit is each model's one
free parameter, and is chosen on the first week. The second week's waits enter only the scores.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from queuecast.engines.exact.birth_death import solve_erlang_a, solve_mmc
from queuecast.errors import QueuecastError
from queuecast.files import PathLike
from queuecast.learning.logs.models import ScheduleModel
from queuecast.learning.logs.needs import Needs, Sample
from queuecast.learning.logs.patience import Patience, fit_patience
from queuecast.learning.logs.periods import LogPeriods, cut, ratio
from queuecast.learning.logs.prediction import run
from queuecast.learning.logs.rates import arrival_rates
from queuecast.learning.logs.servers import whole_servers
from queuecast.learning.logs.traffic import LogTraffic, time_spent, traffic_of
from queuecast.reading.logs.reader import read_log
from queuecast.reading.tables.times import DAY

COLUMNS = {"arrival": "vru_exit", "start": "ser_start", "end": "ser_exit", "left": "q_exit", "date": "date"}
PAUSE_LIMITS = (300, 450, 600, 900, 1200, 1800, 3600, 7200)  # seconds
CONSTANT = "First week's mean"
Figures = tuple[np.ndarray, np.ndarray]  # the mean wait and the share who abandon, by hour


@dataclass(frozen=True, eq=False)
class Week:
    """All that a model is told of a week: quarter hours with their calls, and the agents' calls."""

    quarters: LogPeriods
    counts: np.ndarray
    rates: np.ndarray
    calls: pd.DataFrame

    @classmethod
    def of(cls, traffic: LogTraffic, calls: pd.DataFrame) -> "Week":
        quarters = cut(traffic.sessions, 900)
        return cls(quarters, quarters.total(traffic.arrival), arrival_rates(traffic, quarters, 1.0), calls)

    def on_duty(self, limit: float) -> np.ndarray:
        following = self.calls.groupby("agent").start.shift(-1)
        until = np.where(following - self.calls.end < limit, following, self.calls.end)
        return (
            time_spent(np.sort(self.calls.start), np.sort(until), self.quarters.edges) / self.quarters.lengths
        )

    def hourly(self, values: np.ndarray) -> np.ndarray:
        """Sums over the open quarters of each hour."""
        index = np.unique(self.hours(every=True), return_inverse=True)[1]
        return np.bincount(index, np.nan_to_num(values[self.quarters.open]))

    def hours(self, every: bool = False) -> np.ndarray:
        starts = self.quarters.middles[self.quarters.open] // 3600 * 3600
        return starts if every else np.unique(starts)

    def observed(self, traffic: LogTraffic) -> Figures:
        totals = (traffic.wait, traffic.gone, ~np.isnan(traffic.wait))
        wait, gone, known = (self.hourly(self.quarters.total(traffic.arrival, values)) for values in totals)
        return ratio(wait, known), ratio(gone, known)


@dataclass(frozen=True, eq=False)
class Laws:
    """What the first week teaches. Erlang C's wait, which may be infinite, is cut off at its longest."""

    service: Sample
    patience: Patience

    def schedule(self, week: Week, limit: float, customers: int, seed: int) -> Figures:
        servers = whole_servers(week.on_duty(limit), week.quarters)
        quarters, needs = np.arange(len(servers)), Needs(self.service, self.patience)
        model = ScheduleModel(week.quarters, week.rates, week.counts, quarters, servers, 1.0, needs)
        waits = run(model, np.random.default_rng(seed), customers).by(quarters, len(quarters))
        wait, gone = (week.hourly(waits.arrivals * figure) for figure in (waits.mean_wait, waits.p_abandon))
        return ratio(wait, week.hourly(waits.arrivals)), ratio(gone, week.hourly(waits.arrivals))

    def erlang(self, week: Week, limit: float, abandonment: bool) -> Figures:
        """The steady state of each hour, interpolated between whole numbers of agents."""
        lengths = week.quarters.lengths
        time = week.hourly(lengths)
        rates = week.hourly(week.counts) / time
        agents = np.maximum(week.hourly(week.on_duty(limit) * lengths) / time, 1)
        figures = []
        for rate, staff in zip(rates, agents, strict=True):
            fewer, more = (self._steady(rate, int(staff) + extra, abandonment) for extra in (0, 1))
            figures.append(fewer + staff % 1 * (more - fewer))
        wait, gone = np.array(figures).T
        return wait, gone

    def _steady(self, rate: float, servers: int, abandonment: bool) -> np.ndarray:
        mean, longest = self.service.mean, self.patience.longest_wait
        if rate == 0:
            return np.zeros(2)
        if abandonment:
            result = solve_erlang_a(rate, mean, servers, self.patience.exponential_mean)
            return np.array([result.mean_wait, result.p_abandon])
        stable = rate * mean < 0.999 * servers
        return np.array([min(solve_mmc(rate, mean, servers).mean_wait, longest) if stable else longest, 0])


def predict_second_week(path: PathLike, customers: int, seed: int) -> pd.DataFrame:
    """One row for each model and hour of the second week, with the observation beside the prediction."""
    log = read_log(path, COLUMNS, keep=["server"])
    traffic, agent = traffic_of(log), log.kept.iloc[:, 0]
    calls = pd.DataFrame({"agent": agent, "start": log.start, "end": log.end})
    calls = calls[(log.end >= log.start) & (agent != "NO_SERVER")].sort_values("start")
    split = (traffic.arrival[0] // DAY + 7) * DAY + 4 * 3600  # in the night, when the centre is closed
    if traffic.arrival[-1] < split + DAY:
        raise QueuecastError(f"{path} must cover two weeks")
    first, second = traffic.between(-np.inf, split), traffic.between(split, split + 7 * DAY)
    patience = fit_patience(first.wait, first.gone)
    if patience is None:
        raise QueuecastError(f"{path} has too few callers who hung up in its first week")
    laws = Laws(Sample(first.services), patience)
    past, future = Week.of(first, calls[calls.start < split]), Week.of(second, calls[calls.start >= split])
    means = np.nanmean(first.wait), first.gone.mean()
    models: dict[str, Callable[[Week, float], Figures]] = {
        "queuecast": partial(laws.schedule, customers=customers, seed=seed),
        "Erlang A": partial(laws.erlang, abandonment=True),
        "Erlang C": partial(laws.erlang, abandonment=False),
        CONSTANT: lambda week, _: (
            np.full(len(week.hours()), means[0]),
            np.full(len(week.hours()), means[1]),
        ),
    }
    tables = []
    for name, model in models.items():
        misses = [np.abs(model(past, limit)[0] - past.observed(first)[0]) for limit in PAUSE_LIMITS]
        limit = PAUSE_LIMITS[np.argmin(np.nan_to_num(misses) @ past.hourly(past.counts))]
        columns = dict(zip(("wait", "abandon"), model(future, limit), strict=True))
        columns |= dict(zip(("observed_wait", "observed_abandon"), future.observed(second), strict=True))
        about = {"model": name, "pause_limit": np.nan if name == CONSTANT else limit, "hour": future.hours()}
        tables.append(pd.DataFrame({**about, "calls": future.hourly(future.counts), **columns}))
    return pd.concat(tables, ignore_index=True).dropna(subset="observed_wait")


def score_table(hours: pd.DataFrame) -> pd.DataFrame:
    """Mean absolute errors over the hours, each weighted by its calls, and the week's means.

    The standard error is that of a model's lead or lag on the first, with days as the independent units.
    """
    rows, reference = [], None
    for name, part in hours.groupby("model", sort=False):
        weights = (part.calls / part.calls.sum()).to_numpy()
        errors = np.abs(part.wait - part.observed_wait).to_numpy()
        reference = errors if reference is None else reference
        excess = errors - reference
        by_day = pd.Series(weights * (excess - weights @ excess)).groupby(part.hour.to_numpy() // DAY).sum()
        rows.append(
            {
                "Model": name,
                "Pause limit (min)": part.pause_limit.iloc[0] / 60,
                "Wait error (s)": weights @ errors,
                "SE of difference (s)": by_day.std() * np.sqrt(len(by_day)) or np.nan,
                "Abandonment error (points)": 100 * weights @ np.abs(part.abandon - part.observed_abandon),
                "Mean wait (s)": weights @ part.wait,
                "Abandonment (%)": 100 * weights @ part.abandon,
            }
        )
    seen = {
        "Mean wait (s)": weights @ part.observed_wait,
        "Abandonment (%)": 100 * weights @ part.observed_abandon,
    }
    return pd.DataFrame([*rows, {"Model": "Observed", **seen}])
