"""How often the 95% interval of `analyze` holds the true mean wait of the system behind a log."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from queuecast.distributions.convert import as_distribution
from queuecast.engines.exact.stationary import size_obstacle, solve_exact
from queuecast.engines.simulation.stationary import simulate
from queuecast.jobs.analyze import analyze
from queuecast.model.queue import Queue
from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped

_TRUTH_CUSTOMERS = 20_000_000
_TRUTH_CUSTOMERS_OF_LOGS = 2_000_000
_WARM_UP = 1_000


@dataclass(frozen=True)
class Steady:
    arrival: str
    service: str
    servers: int
    rows: int
    patience: str | None = None

    def truth(self) -> float:
        queue = Queue(self.arrival, self.service, self.servers, self.patience)
        return (
            simulate(queue, _TRUTH_CUSTOMERS, 0) if size_obstacle(queue) else solve_exact(queue)
        ).mean_wait

    def log(self, rng: np.random.Generator) -> pd.DataFrame:
        laws = (self.arrival, self.service, self.patience)
        gaps, service, *patience = (
            as_distribution(law).sample(rng, self.rows + _WARM_UP) for law in laws if law
        )
        return play(gaps.cumsum(), service, self.servers, *patience)[_WARM_UP:]


@dataclass(frozen=True)
class Daily:
    """Poisson arrivals `per_hour` from `opens` o'clock. Each passes any `delay`, and then queues."""

    per_hour: tuple[float, ...]
    service: str
    servers: int
    days: int
    opens: int = 8
    delay: str | None = None

    def truth(self) -> float:
        """From logs of the same length, since each starts empty."""
        rng, total, customers = np.random.default_rng(0), 0.0, 0
        while customers < _TRUTH_CUSTOMERS_OF_LOGS:
            log = self._seconds(rng)
            total, customers = total + (log.start - log.arrival).sum(), customers + len(log)
        return total / customers

    def log(self, rng: np.random.Generator) -> pd.DataFrame:
        return stamped(self._seconds(rng))

    def _seconds(self, rng: np.random.Generator) -> pd.DataFrame:
        arrival = daily_arrivals(rng, self.per_hour, self.days, self.opens)
        service = as_distribution(self.service).sample(rng, len(arrival))
        delay = None if self.delay is None else as_distribution(self.delay).sample(rng, len(arrival))
        return play(arrival, service, self.servers, delay=delay)


WARD = (2.5, 1.5, 1, 1, 0.5, 0.5, 0.5, 1, 1.5, 2, 2, 2.5, 2.5, 2.5, 2.5, 3, 3, 3.5, 4, 4, 4.5, 5, 5, 4.5)
_POISSON = "exponential(mean=1)"
SYSTEMS: dict[str, Steady | Daily] = {
    "M/M/1, load 0.5, 500 rows": Steady(_POISSON, "exponential(mean=0.5)", 1, 500),
    "M/M/1, load 0.8, 2,000 rows": Steady(_POISSON, "exponential(mean=0.8)", 1, 2000),
    "M/lognormal(SCV 2)/1, load 0.7, 5,000 rows": Steady(_POISSON, "lognormal(mean=0.7, scv=2)", 1, 5000),
    "M/D/1, load 0.9, 10,000 rows": Steady(_POISSON, "deterministic(mean=0.9)", 1, 10_000),
    "E4/E3/2, load 0.6, 1,000 rows": Steady("erlang(mean=1, k=4)", "erlang(mean=1.2, k=3)", 2, 1000),
    "H2(SCV 4)/M/3, load 0.7, 3,000 rows": Steady(
        "hyperexp(mean=1, scv=4)", "exponential(mean=2.1)", 3, 3000
    ),
    "gamma(SCV 2)/lognormal(SCV 1)/5, load 0.8, 5,000 rows": Steady(
        "gamma(mean=1, scv=2)", "lognormal(mean=4, scv=1)", 5, 5000
    ),
    "M/M/20, load 0.85, 100,000 rows": Steady(_POISSON, "exponential(mean=17)", 20, 100_000),
    "M/M/4 with gamma patience, load 1.1, 3,000 rows": Steady(
        _POISSON, "exponential(mean=4.4)", 4, 3000, "gamma(mean=3, scv=0.5)"
    ),
    "Daily peak to load 1, 3 servers, 10 days of 290 rows": Daily(
        (20, 35, 54, 50, 30, 42, 38, 21), "lognormal(mean=200, scv=0.6)", 3, 10
    ),
    "Long and thin, 2 servers, 300 days of 22 rows": Daily(
        (0.3,) * 8 + (1.2,) * 16, "gamma(mean=3600, scv=0.5)", 2, 300, opens=0
    ),
    "Overnight ward, 12 servers, 40 days of 60 rows": Daily(
        WARD, "lognormal(mean=10000, scv=0.5)", 12, 40, opens=0
    ),
    "A menu before the queue, 4 servers, 10 days of 380 rows": Daily(
        (30, 50, 60, 55, 45, 55, 50, 35),
        "lognormal(mean=200, scv=1)",
        4,
        10,
        delay="uniform(low=20, high=60)",
    ),
    "Triage before the queue, 2 servers, 60 days of 50 rows": Daily(
        (5,) * 10, "gamma(mean=1000, scv=0.5)", 2, 60, delay="gamma(mean=300, scv=0.7)"
    ),
}


def run_trials(trials: int, seed: int) -> pd.DataFrame:
    """One row for each trial. `analyze` is told nothing, not even the number of servers.

    The intervals are the bootstrap's own, which a back-test could only widen.
    """
    rows = []
    for place, (name, system) in enumerate(list(SYSTEMS.items())[:trials]):
        truth = system.truth()
        for trial in range(place, trials, len(SYSTEMS)):
            predicted = analyze(
                system.log(np.random.default_rng([seed, trial])), seed=trial, backtest=False
            ).predicted
            low, high = predicted.mean_wait_interval if predicted else (np.nan, np.nan)
            rows.append({"system": name, "trial": trial, "truth": truth, "low": low, "high": high})
    return pd.DataFrame(rows)


def coverage_table(trials: pd.DataFrame) -> pd.DataFrame:
    """Coverage by system and over all. A trial without a prediction counts as a miss."""
    marked = trials.assign(
        covered=(trials.low <= trials.truth) & (trials.truth <= trials.high),
        refused=trials.low.isna(),
        below=trials.high < trials.truth,
        above=trials.low > trials.truth,
        width=trials.high / trials.low,
    )
    groups = pd.concat([marked, marked.assign(system="All")]).groupby("system", sort=False)
    columns = {
        "Trials": ("covered", "size"),
        "Covered": ("covered", "sum"),
        "No prediction": ("refused", "sum"),
        "Interval too low": ("below", "sum"),
        "Interval too high": ("above", "sum"),
        "Median upper/lower": ("width", "median"),
    }
    return groups.agg(**columns).rename_axis("System").reset_index()
