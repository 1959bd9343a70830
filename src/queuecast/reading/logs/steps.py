"""The steps of a process log, case by case, and when each was ready to start."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from queuecast.reading.logs import log as reasons
from queuecast.reading.logs.log import USED, Log
from queuecast.reading.logs.wild import screened

_LEAST_SHOWN = 0.01  # the share of cases that must start later than their first event, if that is an arrival


@dataclass(frozen=True, eq=False)
class CaseSteps:
    """Case i has the steps `firsts[i]` up to `firsts[i + 1]`, in order. Cases are in order of arrival.

    A step is `ready` after a `transit` from the one before, and its `wait` is known if it is `timed`. A case
    is `sound` if none of its rows was faulty or unfinished. `rows` are the steps' in the log. A case `stays`
    from its arrival to its last event, which may come a `closing_wait` after its last work.
    """

    rows: np.ndarray
    firsts: np.ndarray
    station: np.ndarray
    ready: np.ndarray
    transit: np.ndarray
    wait: np.ndarray
    service: np.ndarray
    gone: np.ndarray
    timed: np.ndarray
    sound: np.ndarray
    stays: np.ndarray
    closing_wait: np.ndarray
    arrivals_known: bool

    @cached_property
    def case(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sound)), np.diff(self.firsts))

    @cached_property
    def one_by_one(self) -> np.ndarray:
        """Each case's stay if its steps came one after another, without any suspension of its last."""
        times = self.transit + self.wait + np.nan_to_num(self.service)
        return np.add.reduceat(times, self.firsts[:-1]) + self.closing_wait

    @cached_property
    def is_last(self) -> np.ndarray:
        return np.diff(self.case, append=-1) != 0


def sorted_out(log: Log, keep_wild: bool) -> Log:
    """The log with a process log's own reasons for setting rows aside."""
    station, reason = log.groups["station"].codes, log.reason.copy()
    reason[(reason == reasons.NO_ARRIVAL) & (log.end >= log.start)] = USED
    nameless = (station < 0) | (log.groups["case"].codes < 0)
    reason[nameless & (reason != reasons.FILTERED)] = reasons.NO_CASE
    log = replace(log, reason=reason)
    if not {"arrival", "wait", "lifecycle"} & log.columns.keys():
        log = replace(log, arrival=np.full(len(reason), np.nan))
    reason, warnings = log.reason.copy(), list(log.warnings)
    for number in range(len(log.groups["station"].names)):
        own = log.used & (station == number)
        if not (log.end > log.start)[own].any():  # such as the artificial Start and End of each case
            reason[own] = reasons.INSTANT_EVENT
            continue
        alone = replace(log, arrival=log.start, reason=np.where(own, USED, reasons.FILTERED), warnings=[])
        alone = screened(alone, set_aside=not keep_wild)
        reason[own] = alone.reason[own]
        warnings += alone.warnings
    return replace(log, reason=reason, warnings=warnings)


def steps_of(log: Log) -> CaseSteps:
    """The steps of a log that has been `sorted_out`."""
    is_step = log.used | ((log.reason == reasons.NEVER_SERVED) & ~np.isnan(log.left))
    suspended = np.zeros(len(is_step)) if log.suspended is None else log.suspended
    case, station = log.groups["case"].codes, log.groups["station"].codes
    begins, ends = (
        np.where(np.isnan(log.start), log.left, times) for times in (log.start, log.end + suspended)
    )
    rows = np.flatnonzero(is_step)
    rows = rows[np.lexsort((station[rows], ends[rows], begins[rows], case[rows]))]
    own, begins = case[rows], begins[rows]  # from here on by step, in order of case and start
    first = np.diff(own, prepend=-1) != 0
    # A step is ready once all the earlier steps of its case have ended, and it has arrived.
    freed = pd.Series(ends[rows]).groupby(own).cummax().groupby(own).shift().to_numpy()
    arrival = log.arrival[rows]
    arrival[first] = np.where(
        np.isnan(arrival[first]), _instant_events(log, np.fmin)[own[first]], arrival[first]
    )
    on_record = ~np.isnan(log.arrival[rows][first])
    known = bool(on_record.any() or np.mean(arrival[first] < begins[first] - log.slack) > _LEAST_SHOWN)
    ready = np.fmin(np.fmax(freed, arrival), begins)

    sound = np.ones(len(log.groups["case"].names) + 1, bool)
    sound[case[~is_step & ~np.isin(log.reason, reasons.NO_FAULTS)]] = False
    place = np.cumsum(first) - 1
    done = np.maximum.reduceat(ends[rows], np.flatnonzero(first))
    closed = np.fmax(done, _instant_events(log, np.fmax)[own[first]])
    # The time for which a step was suspended keeps no server busy, so it counts as a transit to the next.
    transit = np.fmax(ready - freed, 0) + np.where(first, 0, np.roll(suspended[rows], 1))
    by_arrival = np.lexsort((ends[rows][first], begins[first], ready[first]))
    order = np.argsort(np.argsort(by_arrival)[place], kind="stable")
    return CaseSteps(
        rows=rows[order],
        firsts=np.r_[0, np.bincount(place)[by_arrival].cumsum()],
        station=station[rows][order],
        ready=ready[order],
        transit=transit[order],
        wait=(begins - ready)[order],
        service=(log.end - log.start)[rows][order],
        gone=np.isnan(log.start[rows])[order],
        timed=(sound[own] & (~first | (known & ~np.isnan(arrival))))[order],
        sound=sound[own[first]][by_arrival],
        stays=(closed - ready[first])[by_arrival],
        closing_wait=(closed - done)[by_arrival],
        arrivals_known=known,
    )


def _instant_events(log: Log, which: np.ufunc) -> np.ndarray:
    """By case, the earliest or latest of its events that are no steps, which mark its arrival and close."""
    events = log.reason == reasons.INSTANT_EVENT
    times = np.full(len(log.groups["case"].names), np.nan)
    which.at(times, log.groups["case"].codes[events], log.start[events])
    return times
