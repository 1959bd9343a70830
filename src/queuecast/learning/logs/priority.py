"""Which classes go first, as the order of service shows it.

Two customers have a contest if both are unserved when one of them starts. In a plain line the later
arrival never wins one; with priority, a later arrival of the higher class always does.
"""

import numpy as np

from queuecast.learning.logs.traffic import LogTraffic

_SIGNIFICANT = 2.5  # standard deviations of the wins, were each contest the toss of a coin
_FOR_EACH_LEVEL = 1.0  # wins that a further level of priority must explain beyond that


def find_ranks(traffic: LogTraffic) -> np.ndarray:
    """Each class's rank, where 0 goes first. Classes that the log does not tell apart share one."""
    contests, wins = _contests(traffic)
    jumping = wins / (contests + 1)
    # Where the later arrival of either class wins, the line is served from its back, and not by class.
    from_the_back = contests * np.maximum(2 * jumping.T - 1, 0)
    gain = 2 * wins - contests - from_the_back - _SIGNIFICANT * np.sqrt(contests)
    order = np.argsort((jumping.T - jumping).sum(axis=1), kind="stable")
    ranks = np.empty(traffic.classes, int)
    ranks[order] = _levels(gain[np.ix_(order, order)])
    return ranks


def _contests(traffic: LogTraffic) -> np.ndarray:
    """Two tables with a row and a column for each class: the contests, and the wins of the later arrival.

    Each customer of class a (the row) meets the latest earlier arrival of class b (the column) who waited.
    """
    classes = traffic.classes
    assert traffic.kind is not None
    doubt = max(traffic.tick / 2, traffic.instant)
    known = ~np.isnan(traffic.wait)
    arrival, kind, gone = traffic.arrival[known], traffic.kind[known], traffic.gone[known]
    leaves, counts = arrival + traffic.wait[known], np.zeros((2, classes, classes))
    waited = traffic.wait[known] > doubt
    for other in np.unique(kind[waited]):
        theirs = np.flatnonzero(waited & (kind == other))
        before = np.searchsorted(arrival[theirs], arrival - doubt) - 1
        rival = theirs[before]
        met = (before >= 0) & (leaves[rival] > arrival + doubt) & (kind != other)
        won = met & ~gone & (leaves < leaves[rival] - doubt)
        lost = met & ~gone[rival] & (leaves[rival] < leaves - doubt)
        counts[:, :, other] = [np.bincount(kind[rows], minlength=classes) for rows in (won | lost, won)]
    return counts


def _levels(gain: np.ndarray) -> np.ndarray:
    """Cut the classes, in this order, into the levels for which `gain[higher, lower]` sums to the most."""
    best, first = np.zeros(len(gain) + 1), np.zeros(len(gain) + 1, int)
    for stop in range(1, len(gain) + 1):
        totals = [best[start] + gain[:start, start:stop].sum() - _FOR_EACH_LEVEL for start in range(stop)]
        best[stop], first[stop] = max(totals), np.argmax(totals)
    opens, stop = np.zeros(len(gain), int), len(gain)
    while stop := first[stop]:
        opens[stop] = 1
    return opens.cumsum()
