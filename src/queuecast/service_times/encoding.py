"""Covariates and durations as the networks see them. Every scale comes from the training jobs alone."""

import numpy as np
import pandas as pd
from pydantic import BaseModel
from scipy.special import ndtri

from queuecast.service_times.jobs import Jobs

DAY = 86_400
MAX_LEVELS = 2_000
MIN_LEVEL_ROWS = 3  # a category with fewer training rows is pooled with the unseen ones
CLOCK_STEPS = (DAY, 3_600, 60, 1)
_KNOT_SHARES = np.linspace(0.005, 0.995, 34)  # a number beyond the outer quantiles counts as that quantile
_NUMERIC_SHARE = 0.9  # of a column's filled cells, which must be numbers for it to be numeric
_ON_STEP_SHARE = 0.95  # of the durations, which must be multiples of a clock step for draws to be rounded


class Covariate(BaseModel):
    """One column. Numbers become normal scores, piecewise linear between `knots`; `levels` are embedded.

    Whole numbers may be amounts or codes (zones, priorities), so they get both.
    """

    name: str
    knots: list[float]
    scores: list[float]
    levels: list[str]

    @classmethod
    def learn(cls, name: str, cells: pd.Series) -> "Covariate":
        numbers = _numbers(cells)
        numbers = numbers[np.isfinite(numbers)]
        numeric = len(numbers) > 0 and len(numbers) >= _NUMERIC_SHARE * (cells != "").sum()
        knots, scores, levels = [], [], []
        if numeric:
            normal = pd.Series(ndtri(_KNOT_SHARES)).groupby(np.quantile(numbers, _KNOT_SHARES)).mean()
            knots, scores = normal.index.tolist(), normal.tolist()
        if not numeric or (numbers % 1 == 0).all():
            counts = cells.value_counts()
            levels = sorted(counts[counts >= MIN_LEVEL_ROWS].index[:MAX_LEVELS])
        return cls(name=name, knots=knots, scores=scores, levels=levels)

    @property
    def kind(self) -> str:
        return " and ".join(["numeric"] * bool(self.knots) + ["categorical"] * bool(self.levels)) or "unused"

    def codes(self, cells: pd.Series) -> np.ndarray:
        """Each cell's level, counted from 1; 0 stands for a rare or unseen one."""
        return pd.Index(self.levels).get_indexer(cells) + 1

    def unfamiliar(self, cells: pd.Series) -> np.ndarray:
        """Which cells are neither a known level nor a number near the known range."""
        known = self.codes(cells) > 0
        if self.knots:
            margin, numbers = (self.knots[-1] - self.knots[0]) / 2, _numbers(cells)
            known |= (numbers >= self.knots[0] - margin) & (numbers <= self.knots[-1] + margin)
        return ~known & (self.kind != "unused")

    def values(self, cells: pd.Series) -> list[np.ndarray]:
        """The normal score, and a flag for cells that hold no number."""
        numbers = _numbers(cells)
        missing = ~np.isfinite(numbers)
        return [np.where(missing, 0, np.interp(numbers, self.knots, self.scores)), missing]


class Encoding(BaseModel):
    """All that is learned about a log outside the networks."""

    covariates: list[Covariate]
    calendar: bool  # whether the time of day and the weekday are inputs
    varying: list[bool]  # inputs that were constant in training are held at zero
    log_centre: float
    log_spread: float
    steps: tuple[float, float]  # the durations' grid, for arrivals off and on a whole minute; 0 if none
    longest: float  # the longest time for which any job was seen

    @classmethod
    def learn(cls, jobs: Jobs) -> "Encoding":
        logs = np.log(jobs.finished)
        on_minute = _on_minute(jobs)[~jobs.censored]
        groups = [jobs.finished[on_minute == flag] for flag in (False, True)]
        off, on = (_step(group if len(group) >= 30 else jobs.finished) for group in groups)
        encoding = cls(
            covariates=[Covariate.learn(str(name), cells) for name, cells in jobs.covariates.items()],
            calendar=bool(jobs.dated and np.ptp(jobs.arrival) >= 2 * DAY),
            varying=[],
            log_centre=logs.mean(),
            log_spread=max(logs.std(), 0.01),
            steps=(off, on),
            longest=jobs.observed.max(),
        )
        encoding.varying = (np.ptp(encoding._columns(jobs), axis=0) > 0).tolist()
        return encoding

    @property
    def level_counts(self) -> list[int]:
        return [len(covariate.levels) + 1 for covariate in self.covariates if covariate.levels]

    def values(self, jobs: Jobs) -> np.ndarray:
        """The numeric inputs, one row a job."""
        return self._columns(jobs) * np.array(self.varying)

    def codes(self, jobs: Jobs) -> np.ndarray:
        """The categorical inputs, one row a job."""
        columns = [each.codes(jobs.covariates[each.name]) for each in self.covariates if each.levels]
        return np.array(columns, dtype=np.int64).reshape(len(columns), len(jobs)).T

    def standardise(self, durations: np.ndarray) -> np.ndarray:
        return (np.log(np.maximum(durations, 1e-300)) - self.log_centre) / self.log_spread

    def durations(self, standard: np.ndarray, jobs: Jobs) -> np.ndarray:
        """Standardised draws (jobs, draws) as durations, on the log's grid and at most 10 × `longest`."""
        logs = standard.astype(float) * self.log_spread + self.log_centre
        draws = np.exp(logs.clip(self.log_centre - 30, np.log(10 * self.longest)))
        step = np.array(self.steps)[_on_minute(jobs).astype(int), None]
        return np.where(step > 0, np.maximum(np.round(draws / np.maximum(step, 1)), 1) * step, draws)

    def _columns(self, jobs: Jobs) -> np.ndarray:
        columns = [_on_minute(jobs)]  # a sign of another recording device, in logs that merge several
        if self.calendar:
            angle = 2 * np.pi * (jobs.arrival % DAY) / DAY
            weekday = (jobs.arrival // DAY + 3) % 7
            columns += [wave(k * angle) for k in (1, 2, 3) for wave in (np.sin, np.cos)]
            columns += [weekday >= 5, *(weekday == day for day in range(7))]
        for covariate in self.covariates:
            if covariate.knots:
                columns += covariate.values(jobs.covariates[covariate.name])
        return np.column_stack(columns).astype(np.float32)


def _on_minute(jobs: Jobs) -> np.ndarray:
    return (jobs.arrival % 60 == 0) & jobs.dated


def _step(durations: np.ndarray) -> float:
    """The coarsest clock step of which nearly all the durations are multiples."""
    return next((step for step in CLOCK_STEPS if np.mean(durations % step == 0) >= _ON_STEP_SHARE), 0)


def _numbers(cells: pd.Series) -> np.ndarray:
    return pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
