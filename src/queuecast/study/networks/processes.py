"""Process logs with people: what-ifs in simulated offices, and predictions of real logs' later cases."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import wasserstein_distance

from queuecast.files import PathLike
from queuecast.jobs.analyze import analyze
from queuecast.study.networks.office import OFFICES, cycle_hours, office_log

_MORE_DEMAND = 1.15
_HOUR = 3600
_XES = {"case:concept:name": "case_id", "concept:name": "activity", "org:resource": "resource"}
_XES |= {"start_timestamp": "start_time", "time:timestamp": "end_time"}


def office_table(cases: int, runs: int, seed: int) -> pd.DataFrame:
    """Mean cycle times in hours. The truth is of so many further `runs` at each demand."""
    rows = []
    for (name, office), rng in zip(
        OFFICES.items(), np.random.default_rng(seed).spawn(len(OFFICES)), strict=True
    ):
        weeks = round(cases / office.weekly_cases)
        found: Any = analyze(office_log(office, weeks, rng), demand=_MORE_DEMAND, backtest=False, seed=seed)
        before, after = (
            np.array([cycle_hours(office_log(office, weeks, rng, demand)).mean() for _ in range(runs)])
            for demand in (1.0, _MORE_DEMAND)
        )
        level, changed = (
            own.mean_time / _HOUR if own else np.nan for own in (found.predicted, found.what_if.predicted)
        )
        truth = after.mean() - before.mean()
        rows.append(
            {
                "Office": name,
                "Busiest pool %": 100 * found.model.load,
                "True mean": before.mean(),
                "Predicted mean": level,
                "True effect": truth,
                "Its standard error": pd.Series(after - before).sem(),
                "Predicted effect": changed - level,
                "Error %": 100 * ((changed - level) / truth - 1),
            }
        )
    return pd.DataFrame(rows)


def loans_table(earlier: PathLike, later: PathLike, *, seed: int) -> pd.DataFrame:
    return _later_cases(pd.read_csv(earlier), pd.read_csv(later), seed)


def production_table(path: PathLike, seed: int) -> pd.DataFrame:
    """The cases are halved by when they begin."""
    log = pd.read_csv(path).rename(columns=_XES)
    for name in ("start_time", "end_time"):
        log[name] = pd.to_datetime(log[name], utc=True).dt.tz_localize(None)
    begins = log.groupby("case_id")["start_time"].transform("min")
    early = begins < log.groupby("case_id")["start_time"].min().median()
    return _later_cases(log[early], log[~early], seed)


def _later_cases(earlier: pd.DataFrame, later: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Cycle times in hours, of one simulated run that is given the later cases' first starts.

    The later log lacks the cases that ended after it, so the run is also shown without those.
    """
    first_starts = later.groupby("case_id", as_index=False)["start_time"].min()
    run = analyze(earlier, predict=first_starts, backtest=False, seed=seed).records
    ends = pd.to_datetime(run["end_time"]).groupby(run["case_id"]).max()
    seen, simulated = cycle_hours(later), cycle_hours(run)
    samples = {
        "The later cases": seen,
        "The earlier cases, copied": cycle_hours(earlier),
        "The model": simulated,
        "The model, cut at the later log's end": simulated[
            ends <= pd.to_datetime(later["end_time"], format="ISO8601").max()
        ],
    }
    table = pd.DataFrame(
        {
            "Cycle times": name,
            "Cases": len(hours),
            "Mean": hours.mean(),
            "Median": hours.median(),
            "90% within": hours.quantile(0.9),
            "Wasserstein distance": wasserstein_distance(hours, seen),
        }
        for name, hours in samples.items()
    )
    return table.assign(**{"Over copying": table["Wasserstein distance"] / table["Wasserstein distance"][1]})
