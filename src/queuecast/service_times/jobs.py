"""The jobs that service-time models learn from, and their split by time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError


@dataclass(frozen=True)
class Jobs:
    """Jobs in order of arrival, watched until `horizon`. A job still open then has duration NaN.

    If `dated`, times are seconds since 1970 on the log's clock. Covariates are text, blank where missing.
    """

    arrival: np.ndarray
    duration: np.ndarray
    covariates: pd.DataFrame
    horizon: float
    dated: bool = False

    def __len__(self) -> int:
        return len(self.arrival)

    def __getitem__(self, rows: slice | np.ndarray) -> "Jobs":
        return replace(
            self,
            arrival=self.arrival[rows],
            duration=self.duration[rows],
            covariates=self.covariates.iloc[rows],
        )

    @property
    def censored(self) -> np.ndarray:
        return np.isnan(self.duration)

    @property
    def watched(self) -> np.ndarray:
        """The longest duration that each job could have shown."""
        return self.horizon - self.arrival

    @property
    def observed(self) -> np.ndarray:
        """The duration of a finished job, and the age at the horizon of an open one."""
        return np.where(self.censored, self.watched, self.duration)

    @property
    def finished(self) -> np.ndarray:
        """The durations of the finished jobs."""
        return self.duration[~self.censored]

    def relabelled(self, names: list[str], unit: float) -> "Jobs":
        """The same jobs with these names for the covariates, and all times multiplied by `unit`."""
        covariates = self.covariates.set_axis(names, axis=1)
        return Jobs(self.arrival * unit, self.duration * unit, covariates, self.horizon * unit, self.dated)

    def split(self, share: float) -> tuple["Jobs", "Jobs"]:
        """The earlier jobs, and the last `share` of them. Jobs that arrive together stay together."""
        cut = int(np.searchsorted(self.arrival, self.arrival[int(len(self) * (1 - share))]))
        if cut == 0:
            raise QueuecastError("the log cannot be split by time: nearly all its rows arrive at one instant")
        return self[:cut], self[cut:]

    def hold_out(self, share: float) -> tuple["Jobs", "Jobs"]:
        """Like `split`, but the past is the log as it stood then: jobs that ended later are open."""
        past, future = self.split(share)
        now = float(future.arrival[0])
        known = np.where(past.arrival + past.duration < now, past.duration, np.nan)
        return replace(past, duration=known, horizon=now), future


def plain_jobs(arrival: np.ndarray, duration: np.ndarray) -> Jobs:
    """Finished jobs without covariates or dates."""
    return Jobs(arrival, duration, pd.DataFrame(index=range(len(arrival))), float((arrival + duration).max()))
