"""Two real lines: `analyze` is fitted on the earlier part of a log, and given only the later arrivals.

The logs are the Technion's "Anonymous Bank" (Guedj and Mandelbaum) and a year of an emergency department.
The call centre's later week comes with its spells on duty: runs of an agent's calls under 30 minutes apart.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.files import PathLike
from queuecast.jobs.analyze import analyze
from queuecast.learning.logs.classes import with_class_column
from queuecast.learning.logs.pickup.model import duty_of
from queuecast.learning.logs.predictor import Calendar, arrivals_of
from queuecast.learning.logs.traffic import LogTraffic, traffic_of
from queuecast.model.timetable import DAY
from queuecast.reading.logs.log import Log
from queuecast.reading.logs.reader import read_log
from queuecast.reading.tables.reader import read_table

_NIGHT = 4 * 3600  # when a day begins
_BUSY_SHARE = 1 / 3  # of the days, by their arrivals; as many are quiet


@dataclass(frozen=True, eq=False)
class Split:
    """A log's own cells, and its customers before and after the `cut`."""

    cells: pd.DataFrame
    log: Log
    earlier: LogTraffic
    later: LogTraffic
    cut: float

    @classmethod
    def of(cls, path: PathLike, days: int) -> "Split":
        log = with_class_column(read_log(path, explore=True))
        traffic = traffic_of(log)
        cut = (traffic.arrival[0] // DAY + days) * DAY + _NIGHT
        if traffic.arrival[-1] < cut + DAY:
            raise QueuecastError(f"{path} must cover more than {days + 1} days")
        parts = traffic.between(-np.inf, cut), traffic.between(cut, np.inf)
        return cls(read_table(path).frame, log, *parts, cut)

    def predicted(self, seed: int, classes: bool = True, roster: bool = False) -> pd.DataFrame:
        """For each later customer: the wait and whether they gave up, as observed and by each prediction."""
        later, log, spells = self.later, self.log, None
        given = pd.DataFrame({log.columns["arrival"]: pd.to_datetime(later.arrival, unit="s")})
        if classes and later.kind is not None:
            given[log.columns["class"]] = np.array(log.class_names)[later.kind]
        if roster and (duty := duty_of(later, log, None)):
            spells = pd.DataFrame({"start": duty.spells.start, "end": duty.spells.end})
            spells = spells.apply(pd.to_datetime, unit="s")
        found = analyze(
            self.cells[log.arrival < self.cut], predict=given, roster=spells, seed=seed, backtest=False
        )
        arrivals = replace(arrivals_of(later), kind=later.kind if classes else None)
        calendar = Calendar(self.earlier).expect(arrivals, np.random.default_rng(seed))
        columns = {
            ("wait", "Observed"): later.wait,
            ("wait", "queuecast"): found.predictions.mean_wait,
            ("wait", "Calendar"): calendar.mean_wait,
            ("gone", "Observed"): later.gone * 1.0,
            ("gone", "queuecast"): found.predictions.p_abandon,
            ("gone", "Calendar"): calendar.p_abandon,
        }
        return pd.DataFrame(columns).set_axis((later.arrival - _NIGHT) // DAY)[later.finished]


def _figures(table: pd.DataFrame, unit: str, seconds: float) -> dict[str, pd.Series]:
    waits = table["wait"] / seconds
    errors = waits.sub(waits.Observed, axis=0).assign(Observed=np.nan)
    return {
        f"Mean wait ({unit})": waits.mean(),
        "Give up (%)": 100 * table["gone"].mean(),
        f"Error of a day's mean wait ({unit})": errors.groupby(level=0).mean().abs().mean(),
        f"Error of a customer's wait ({unit})": errors.abs().mean(),
    }


def _call_centre(path: PathLike, seed: int) -> dict[str, dict[str, pd.Series]]:
    split = Split.of(path, 7)
    cases = {
        "with spells": (True, True),
        "with spells, no classes": (False, True),
        "no spells": (True, False),
    }
    return {
        f"Call centre, week 2, {name}": _figures(split.predicted(seed, *given), "s", 1)
        for name, given in cases.items()
    }


def _emergency(path: PathLike, seed: int) -> dict[str, dict[str, pd.Series]]:
    cases = {}
    for months, days in (("July to December", 181), ("September to December", 243)):
        split = Split.of(path, days)
        table, later = split.predicted(seed), split.later
        figures, minutes = _figures(table, "min", 60), table["wait"] / 60
        if later.kind is not None:
            by_class = minutes.groupby(np.array(split.log.class_names)[later.kind[later.finished]]).mean()
            figures |= {f"Mean wait of class {name} (min)": row for name, row in by_class.iterrows()}
        volume = table.index.value_counts()
        quiet, busy = volume.quantile([_BUSY_SHARE, 1 - _BUSY_SHARE])
        own = volume[table.index].to_numpy()
        figures["Busy days' wait over quiet days'"] = (
            minutes[own >= busy].mean() / minutes[own <= quiet].mean()
        )
        cases[f"Emergency department, {months}"] = figures
    return cases


def score_later_periods(call_centre: PathLike | None, emergency: PathLike | None, seed: int) -> pd.DataFrame:
    """A row for each case and figure, from those of the logs that are given."""
    cases = _call_centre(call_centre, seed) if call_centre else {}
    cases |= _emergency(emergency, seed) if emergency else {}
    return pd.DataFrame(
        [
            {"Case": case, "Figure": figure, **values}
            for case, figures in cases.items()
            for figure, values in figures.items()
        ]
    )
