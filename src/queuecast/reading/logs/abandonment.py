"""Who gave up, and when: by the labels of an outcome column, and by the times of those who have no start."""

from dataclasses import dataclass

import numpy as np

from queuecast.reading.logs import outcomes
from queuecast.reading.logs.choice import Note
from queuecast.reading.logs.groups import Groups
from queuecast.reading.logs.scan import Scan
from queuecast.wording import listing

_FEWEST_ROWS = 5
_MOSTLY, _NEARLY_ALL = 0.7, 0.9  # shares of rows
_FAR_SHORTER = 0.6  # the stay of those who gave up, as a share of everybody's
_LATE = 0.75  # rows without a service that mostly lie beyond this share of the log are merely unfinished


@dataclass(eq=False)
class RowTimes:
    """Each row's times, NaN where unknown, and its `lengths` by role. The flags are as in a `Log`."""

    arrival: np.ndarray
    start: np.ndarray
    end: np.ndarray
    left: np.ndarray
    lengths: dict[str, np.ndarray]
    has_start: bool
    has_end: bool

    @property
    def unserved(self) -> np.ndarray:
        """The rows with no service on record."""
        served = self.end > self.start if self.has_end else ~np.isnan(self.start)
        return ~(served | (np.isnan(self.start) & (self.lengths.get("duration", np.nan) > 0)))


def settle(visits: RowTimes, scan: Scan, named: str | None) -> tuple[np.ndarray, list[str]]:
    """Who is known to have given up, and the labels that say so. `named` is the user's `--outcome`.

    Their `start` and `end` are wiped, and `left` says when they went if the log tells.
    """
    arrival, start, end, lengths = visits.arrival, visits.start, visits.end, visits.lengths
    blanks = _blank_waits(visits, scan)
    meaning, labels = _outcomes(visits, scan, named, blanks)
    # One who reached a server and then hung up still took its time.
    reached_server = ~visits.unserved & (visits.has_start or "duration" in lengths)
    labelled = (meaning == outcomes.UNSERVED) | ((meaning == outcomes.GAVE_UP) & ~reached_server)
    blanks &= ~labelled & ~(visits.left > arrival)
    if blanks.any() and (labels or reached_server[blanks].any() or _found_it_quiet(visits, blanks)):
        start[blanks] = arrival[blanks]
        unsure = "" if labels else " If a column says that some of them gave up, name it with --outcome."
        scan.warnings.append(
            f"{blanks.sum():,} row(s) have a blank wait, and were read as served at once.{unsure}"
        )
    timed = np.isnan(end) & reached_server & ~labelled  # the length of service is known, but not its start
    end[timed] = (np.fmax(start, arrival) + lengths.get("duration", np.nan))[timed]
    unserved, left = (np.isnan(start) & ~reached_server) | labelled, visits.left
    # An end without a start is a hang-up if it is labelled or looks so, and otherwise a gap in the record.
    doubtful = unserved & ~np.isnan(end) & np.isnan(left) & ~labelled
    if doubtful.any() and not _left_before_their_turn(visits, doubtful):
        unserved &= ~doubtful
    # One who has a start but was never served was found to be gone when called.
    for fallback in (start, end, arrival + lengths.get("wait", np.nan)):
        left = np.where(left > arrival, left, fallback)
    left[~(unserved & (left > arrival))] = np.nan
    visits.left, start[unserved], end[unserved] = left, np.nan, np.nan
    return labelled | ~np.isnan(left), labels


def _blank_waits(visits: RowTimes, scan: Scan) -> np.ndarray:
    """The finished rows whose wait is blank, in a column that never says 0: there, a blank may mean 0."""
    wait = visits.lengths.get("wait")
    if wait is None or "start" in scan.times or (wait == 0).any():
        return np.zeros(len(visits.arrival), bool)
    finished = ~np.isnan(visits.end) | (visits.lengths.get("duration", np.nan) > 0)
    return scan.lengths["wait"].blank & finished & ~np.isnan(visits.arrival)


def _found_it_quiet(visits: RowTimes, rows: np.ndarray) -> bool:
    """Whether these mostly found fewer present than did those who waited. Those who give up do not."""
    known = ~np.isnan(visits.arrival + visits.end)
    came, went = (
        np.searchsorted(np.sort(times[known]), visits.arrival) for times in (visits.arrival, visits.end)
    )
    present, waited = came - went, visits.start > visits.arrival
    return not waited.any() or bool(np.mean(present[rows] < np.median(present[waited])) > _MOSTLY)


def _left_before_their_turn(visits: RowTimes, rows: np.ndarray) -> bool:
    """Whether most of these customers were gone before the next to arrive was served."""
    arrival, start = visits.arrival, visits.start
    served = np.flatnonzero(~np.isnan(start + arrival))
    served = served[np.argsort(arrival[served], kind="stable")]
    turns = np.r_[start[served], -np.inf][np.searchsorted(arrival[served], arrival[rows])]
    overtaken = rows.sum() >= _FEWEST_ROWS and np.mean(visits.end[rows] < turns) > _MOSTLY
    return bool(overtaken) and not _found_it_quiet(visits, rows)


def _outcomes(
    visits: RowTimes, scan: Scan, named: str | None, blanks: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """What each row's label means, as `outcomes` numbers it, and the labels that mean giving up."""
    column, name = scan.groups.get("outcome"), scan.choice.roles.get("outcome", "")
    meanings: list[int] = []
    if column is not None:
        chosen = (named or "").partition("=")[2].lower()
        if chosen:
            meanings = outcomes.named_meanings(
                name, column.labels, [text.strip() for text in chosen.split("|")]
            )
        else:
            meanings = outcomes.meanings(name, column.labels)
        if named and not any(meanings):
            meanings = _meanings_by_service(visits, column, blanks)
        if named and not any(meanings):
            scan.warnings.append(
                f"No label in {name!r} is known to mean giving up. If one does, name it after the column "
                f"and an = sign. The labels are {listing(column.labels, outcomes.MOST_LISTED)}."
            )
    if not named and not any(meanings) and "left" not in scan.times:
        column, meanings = _outcome_by_values(visits, scan, blanks) or (column, meanings)
    if column is None:
        return np.full(len(blanks), outcomes.STAYED), []
    labels = [label for label, meaning in zip(column.labels, meanings, strict=True) if meaning]
    return np.array([*meanings, outcomes.STAYED], np.uint8)[column.codes], labels


def _meanings_by_service(visits: RowTimes, column: Groups, blanks: np.ndarray) -> list[int]:
    """For labels that are no known words: those whose customers mostly have no service on record.

    A blank wait may mean service at once, so there the label must also go with far shorter stays.
    """
    lacking = column.mean_of(visits.unserved)
    gone = lacking > 0.5
    if (blanks & visits.unserved).any():
        stays = np.nan_to_num(visits.end - visits.arrival)
        gone = (lacking > _NEARLY_ALL) & (column.mean_of(stays) < _FAR_SHORTER * stays.mean())
    return [outcomes.GAVE_UP if own else outcomes.STAYED for own in gone]


def _outcome_by_values(visits: RowTimes, scan: Scan, blanks: np.ndarray) -> tuple[Groups, list[int]] | None:
    """A column, whatever its name, some of whose labels mark just the customers who have no service."""
    choice, unserved = scan.choice, visits.unserved & scan.wanted & ~scan.job_steps
    columns = {
        choice.roles[role]: scan.groups[role] for role in scan.groups.keys() & {"outcome"}
    } | scan.spare
    for name, column in columns.items():
        by_words = outcomes.meanings(name, column.labels)
        meanings = by_words if any(by_words) else _meanings_by_service(visits, column, blanks)
        rows = np.array([*meanings, outcomes.STAYED])[column.codes] != outcomes.STAYED
        if any(by_words) and not visits.has_start:
            text = f"{name!r} has labels that may mean giving up, but was not used."
            choice.offer(text, "outcome", name, "If they do")
        if not visits.has_start or "station" in scan.groups or not _FEWEST_ROWS <= rows.sum() < len(rows):
            continue
        if any(by_words):
            confirmed = (
                unserved[rows].mean() > 2 * unserved[~rows].mean() or unserved[rows].mean() > _NEARLY_ALL
            )
        else:
            only_these = (
                unserved[rows].mean() > _NEARLY_ALL and rows[unserved & ~blanks | rows].mean() > _MOSTLY
            )
            confirmed = (
                only_these and np.mean(visits.arrival[rows] > np.nanquantile(visits.arrival, _LATE)) < 0.5
            )
        if confirmed:
            choice.roles["outcome"] = name
            if not any(by_words):
                choice.notes.append(
                    Note(f"Only their lack of a service suggested who gave up, by {name!r}: check that.")
                )
            return column, meanings
    return None
