"""A process log with a row for each start and each completion, paired into steps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from queuecast.reading.logs.log import IN_SERVICE, INSTANT_EVENT, USED, Log

_READY, _START, _COMPLETE, _OTHER = range(4)
_EVENTS = {"schedule": _READY, "enable": _READY, "start": _START, "complete": _COMPLETE}


def paired(log: Log) -> tuple[Log, np.ndarray]:
    """The log with each step's times in the row of its start, and the rows that were merged into those.

    A completion without a start is a step that takes no time.
    """
    labels = log.groups["lifecycle"]
    event = np.array([*(_EVENTS.get(name.lower(), _OTHER) for name in labels.names), _OTHER])[labels.codes]
    columns = {"case": log.groups["case"].codes, "station": log.groups["station"].codes}
    table = pd.DataFrame(columns | {"time": log.start, "event": event})[log.used & (event != _OTHER)]
    table = table.sort_values([*columns, "time", "event"])
    step = table.groupby(list(columns), sort=False).ngroup()

    under_way = table.event.map({_READY: 0, _START: 1, _COMPLETE: -1}).groupby(step).cumsum()
    fewest = under_way.clip(upper=0).groupby(step).cummin()
    alone = fewest < fewest.groupby(step).shift(fill_value=0)
    turns = table.assign(step=step, row=table.index)[~alone]
    turns["turn"] = turns.groupby(["step", "event"]).cumcount()
    starts, ends = (turns[turns.event == kind] for kind in (_START, _COMPLETE))
    pairs = starts.merge(ends, "left", ["step", "turn"], suffixes=("", "_end"))
    announced = table.event.eq(_START) & table.event.groupby(step).shift().eq(_READY)

    arrival, end, reason = np.full(len(event), np.nan), log.start.copy(), log.reason.copy()
    arrival[table.index[announced]] = table.time.shift()[announced]
    end[pairs.row] = pairs.time_end
    merged = np.zeros(len(event), bool)
    merged[ends.row] = merged[table.index[np.flatnonzero(announced) - 1]] = True
    reason[(reason == USED) & np.isin(event, (_READY, _OTHER)) & ~merged] = INSTANT_EVENT
    reason[pairs.row[pairs.time_end.isna()]] = IN_SERVICE
    return replace(log, arrival=arrival, end=end, reason=reason, has_end=True, has_service=True), merged
