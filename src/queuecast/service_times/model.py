"""The public face of service-time models: fit on a log, save, load and sample. Torch loads on first use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from queuecast.errors import QueuecastError, positive, random_generator, require_extra, whole
from queuecast.files import PathLike
from queuecast.reading.tables.reader import Source
from queuecast.service_times.card import Card
from queuecast.service_times.catalogue import MODELS
from queuecast.service_times.reading import Reading, read_arrivals, read_jobs

if TYPE_CHECKING:
    from queuecast.service_times.sampler import Sampler

MAX_EFFORT = 1_000
MAX_ARRIVALS = 1_000_000


@dataclass(frozen=True, eq=False)
class ServiceTimes:
    """One draw for each row of a log, in its order, with the row's line in the file."""

    values: np.ndarray
    lines: np.ndarray
    warnings: list[str]


class ServiceModel:
    """A fitted law of the service time, given a job's covariates and the arrivals before it."""

    def __init__(self, card: Card, sampler: "Sampler") -> None:
        self._card, self._sampler = card, sampler

    @classmethod
    def load(cls, folder: PathLike) -> "ServiceModel":
        require_extra("torch", "learn")
        from queuecast.service_times.storage import load

        return cls(*load(folder))

    def save(self, folder: PathLike) -> None:
        """Write a folder, whole or not at all. It may replace an earlier model, but nothing else."""
        from queuecast.service_times.storage import save

        save(folder, self._card, self._sampler)

    @property
    def name(self) -> str:
        return self._card.model

    @property
    def warnings(self) -> list[str]:
        return list(self._card.warnings)

    def to_dict(self) -> dict[str, object]:
        """What `service-model fit --json` prints, with every candidate's validation scores."""
        card = self._card
        covariates = {each.name: each.kind for each in self._sampler.encoding.covariates}
        summary = card.model_dump(exclude={"arrival", "date", "style", "unit", "day_first"})
        return {**summary, "covariates": covariates, "time_unit": "log" if card.unit is None else "seconds"}

    def sample(
        self,
        log: Source,
        seed: int | None = None,
        *,
        arrival: str | None = None,
        sheet: str | None = None,
        day_first: bool | None = None,
    ) -> ServiceTimes:
        """Draw a service time for every row. The log needs the arrival and covariate columns, and no end."""
        rng, card = random_generator(seed), self._card
        names = [covariate.name for covariate in self._sampler.encoding.covariates]
        reading = read_arrivals(
            log,
            arrival or card.arrival,
            names,
            date=card.date,
            sheet=sheet,
            day_first=card.day_first if day_first is None else day_first,
            unit="s" if card.style == "numbers" else None,
        )
        self._check_style(reading)
        jobs = reading.jobs.relabelled(names, card.unit or 1.0)
        values = np.empty(len(jobs))
        values[reading.order] = self._sampler.draw(jobs, 1, rng)[:, 0]
        return ServiceTimes(values, reading.log.lines, reading.warnings + self._sampler.doubts(jobs, values))

    def sample_arrivals(self, count: int, seed: int | None = None) -> np.ndarray:
        """Arrival times after an arrival at 0, from the recurrent point process. It knows no calendar."""
        count = whole(count, "the number of arrivals", 1, MAX_ARRIVALS)
        return self._sampler.arrivals.sample(count, 1, random_generator(seed))[0]

    def _check_style(self, reading: Reading) -> None:
        fitted, found = self._card.style, reading.log.style
        if fitted != found and ("numbers" in (fitted, found) or self._sampler.encoding.calendar):
            styles = {"dates": "dates", "clock": "clock times without dates", "numbers": "plain numbers"}
            raise QueuecastError(
                f"the model was fitted on arrivals written as {styles[fitted]}, "
                f"but {reading.log.name} has {styles[found]}"
            )


def fit_service_model(
    log: Source,
    arrival: str,
    end: str | None = None,
    covariates: Sequence[str] = (),
    *,
    duration: str | None = None,
    model: str = "auto",
    effort: float = 1.0,
    seed: int = 0,
    drop_open: bool = False,
    date: str | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    unit: str | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> ServiceModel:
    """Learn the time from `arrival` to `end`, or a column of `duration`s, from a file or a DataFrame.

    With model="auto" all models compete, and the lowest CRPS on the latest rows wins. `effort` multiplies
    the training steps. `progress` is called with the model in training and the share of the work done.
    """
    require_extra("torch", "learn")
    require_extra("pytorch_lightning", "learn")
    if model != "auto" and model not in MODELS:
        raise QueuecastError(f"there is no model {model!r}; choose auto or one of {', '.join(MODELS)}")
    if positive(effort, "the effort") > MAX_EFFORT:
        raise QueuecastError(f"the effort must be at most {MAX_EFFORT:,}, not {effort:g}")
    seed = whole(seed, "the seed", 0, 2**53)
    covariates = [covariates] if isinstance(covariates, str) else list(covariates)
    reading = read_jobs(
        log,
        arrival,
        end,
        covariates,
        duration=duration,
        date=date,
        sheet=sheet,
        day_first=day_first,
        unit=unit,
        drop_open=drop_open,
    )
    from queuecast.service_times.contest import hold_contest

    outcome = hold_contest(reading.jobs, list(MODELS) if model == "auto" else [model], effort, seed, progress)
    winner, rows_open = outcome.winner, int(reading.jobs.censored.sum())
    warnings = reading.warnings + [
        f"No value of {each.name!r} occurs often enough to learn from, so the column has no effect."
        for each in winner.encoding.covariates
        if each.kind == "unused"
    ]
    if rows_open and MODELS[winner.name].method == "resample":
        warnings.append(
            f"The model {winner.name} learns from finished rows only, so its draws are too short."
        )
    card = Card(
        model=winner.name,
        arrival=reading.log.columns["arrival"],
        date=reading.log.columns["date"] if date else None,
        day_first=day_first,
        style=reading.log.style,
        unit=reading.log.unit,
        seed=seed,
        effort=effort,
        rows_read=reading.log.rows_read,
        rows_used=len(reading.jobs),
        rows_open=rows_open,
        validation={name: entry.scores for name, entry in outcome.entries.items()},
        warnings=warnings,
    )
    return ServiceModel(card, winner)
