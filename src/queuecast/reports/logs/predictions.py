"""Predictions for given arrivals as tables: a row of means for each, and one simulated run as a log."""

import numpy as np
import pandas as pd

from queuecast.learning.logs.predictor import Expected, Visits
from queuecast.model.timetable import DAY
from queuecast.reading.logs.arrivals import ArrivalsFile
from queuecast.reading.logs.log import Log


def predictions_table(given: ArrivalsFile, expected: Expected) -> pd.DataFrame:
    """The file's rows in their order. A column that has a figure's name gets the prefix `given_`."""
    in_file_order = np.argsort(given.rows)
    figures = {name: values[in_file_order] for name, values in vars(expected).items()}
    frame = given.frame.rename(columns={name: f"given_{name}" for name in figures})
    return frame.reset_index(drop=True).assign(**figures)


def records_table(given: ArrivalsFile, visits: Visits, log: Log) -> pd.DataFrame:
    """The visits in the order of the file's rows, under the log's own names for their columns."""
    rows = given.rows[visits.customer]
    own = {log.columns.get(role, "") for role in ("arrival", "start", "end", "left", "station", "agent")}
    frame = given.frame.iloc[rows].reset_index(drop=True)
    frame = frame[[name for name in frame if name not in own]]
    on_the_clock = log.style == "clock" or log.columns.get("date") in frame

    def add(role: str, values: np.ndarray) -> None:
        frame[log.columns.get(role, role)] = values

    if visits.station is not None:
        add("station", visits.station)
    if visits.station is None or "arrival" in log.columns:
        add("arrival", _stamps(visits.arrival, log, on_the_clock))
    for role, times in (("start", visits.start), ("end", visits.end)):
        add(role, _stamps(np.where(visits.gone, np.nan, times), log, on_the_clock))
    if visits.gone.any():
        add("left", _stamps(np.where(visits.gone, visits.end, np.nan), log, on_the_clock))
        add("outcome", np.where(visits.gone, (log.gave_up_labels or ["abandoned"])[0], "served"))
    if visits.agent is not None:
        add("agent", visits.agent)
    return frame.iloc[np.lexsort((visits.start, rows))].reset_index(drop=True)


def _stamps(times: np.ndarray, log: Log, on_the_clock: bool) -> np.ndarray:
    """Plain numbers, clock times or dates with times, as the log has them; empty for NaN."""
    if log.style == "numbers":
        return times
    moments = pd.Series(pd.to_datetime(times % DAY if on_the_clock else times, unit="s"))
    whole_seconds = log.tick >= 1
    rounded = moments.dt.round("s" if whole_seconds else "ms").to_numpy()
    texts = pd.Series(np.datetime_as_string(rounded, unit="s" if whole_seconds else "ms"))
    texts = texts.str[11:] if on_the_clock else texts.str.replace("T", " ")
    return np.where(np.isnan(times), "", texts.to_numpy())
