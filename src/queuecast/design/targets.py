"""A waiting target, and its text form, such as "80% under 20s, abandonment under 3%"."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike

from queuecast.errors import QueuecastError, finite, positive
from queuecast.results.stationary import Result
from queuecast.units import unit_seconds

MAX_LENGTH = 500

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_SHARE = rf"(?P<share>{_NUMBER}) ?(?P<percent>%|percent|per cent)?"
_TIME = rf"(?P<time>\d+(?::\d\d){{1,2}}|{_NUMBER}(?: ?[a-z]+(?: ?\d+ ?[a-z]+){{0,2}})?)"
_BELOW = (
    r"(?:<=?|=|:|(?:is |of |in |for )?(?:under|below|within|less than|at most|no more than|up to|max)|in|of)"
)
_WHO = r"(?: of(?: all| the)? [a-z]+)?"
_WAIT = r"(?:wait|waits|waiting|wait time|waiting time|delay)"
_VERB = rf"(?: (?:are |is |should |must )?(?:{_WAIT}|answered|served|seen|handled|started))?"
_LEAVE = r"(?:abandon|abandons|abandoned|abandonment|abandonment rate|abandon rate|p_abandon|hang up)"
# The first pattern that matches a clause says what the clause limits.
_CLAUSES = [
    (kind, re.compile(pattern))
    for kind, pattern in [
        ("abandon", rf"{_LEAVE} ?{_BELOW}? ?{_SHARE}"),
        ("abandon", rf"{_BELOW}? ?{_SHARE}{_WHO} {_LEAVE}"),
        ("delayed", rf"(?:p_wait|p\(wait\)|(?:chance|probability) of waiting) ?{_BELOW}? ?{_SHARE}"),
        ("delayed", rf"{_BELOW} ?{_SHARE}{_WHO} wait(?: (?:over|more than|longer than) {_TIME})?"),
        ("mean", rf"(?:(?:mean|average|avg)(?:[ _-]{_WAIT})?|asa) ?{_BELOW}? ?{_TIME}"),
        ("share", rf"(?:at least )?{_SHARE}{_WHO}{_VERB} ?{_BELOW} ?{_TIME}"),
        ("share", rf"(?:at least )?{_SHARE}{_WHO}{_VERB} (?:at once|immediately|without waiting)"),
        ("percentile", rf"p(?P<share>{_NUMBER})(?: {_WAIT})? ?{_BELOW} ?{_TIME}"),
        ("percentile", rf"(?P<share>{_NUMBER}) ?%? ?/ ?{_TIME}"),
    ]
]


@dataclass(frozen=True)
class Target:
    """Limits that must all hold; None means no limit. Times are in the unit of the queue's laws.

    At least `share` of the customers wait no longer than `within`, the mean wait is at most `mean_wait`, and
    at most the share `abandon` give up. A wait is the time in queue until service or abandonment.
    """

    share: float | None = None
    within: float = 0.0
    mean_wait: float | None = None
    abandon: float | None = None

    def __post_init__(self) -> None:
        if self.share is None and self.mean_wait is None and self.abandon is None:
            raise QueuecastError(
                "the target is empty: write one like '80% under 20s' or 'mean wait under 30s'"
            )
        for name, share in (("share who wait little", self.share), ("share who abandon", self.abandon)):
            if share is not None and not 0 < finite(share, f"the {name}") < 1:
                raise QueuecastError(
                    f"in a target the {name} must be above 0% and below 100%, not {100 * share:g}%"
                )
        if finite(self.within, "the target's waiting time") < 0:
            raise QueuecastError(f"the target's waiting time cannot be negative, but is {self.within:g}")
        if self.mean_wait is not None:
            positive(self.mean_wait, "the target's mean wait")

    def strain(self, p_late: ArrayLike, mean_wait: ArrayLike, p_abandon: ArrayLike = 0.0) -> np.ndarray:
        """The largest ratio of a measure to its limit: at most 1 where the target is met.

        `p_late` is the share who wait longer than `within`.
        """
        limits = (None if self.share is None else 1 - self.share, self.mean_wait, self.abandon)
        measures = np.broadcast_arrays(p_late, mean_wait, p_abandon)
        return np.max(
            [m / limit for m, limit in zip(measures, limits, strict=True) if limit is not None], axis=0
        )

    def strain_of(self, result: Result) -> float:
        return float(self.strain(result.p_wait_over(self.within), result.mean_wait, result.p_abandon))

    def met_by(self, result: Result) -> bool:
        return self.strain_of(result) <= 1

    def to_dict(self) -> dict[str, float | None]:
        return asdict(self)

    def __str__(self) -> str:
        parts = []
        if self.share is not None:
            parts.append(f"{100 * self.share:g}% wait at most {self.within:g}")
        if self.mean_wait is not None:
            parts.append(f"mean wait at most {self.mean_wait:g}")
        if self.abandon is not None:
            parts.append(f"at most {100 * self.abandon:g}% abandon")
        return ", ".join(parts)


def parse_target(target: "str | Sequence[str] | Target", unit: str = "s") -> Target:
    """The target that some text states, in clauses joined by "and", commas or semicolons.

    A time with a unit, or written as m:ss, is converted to `unit`, the time unit of the queue's laws. A plain
    number is in that unit already.
    """
    if isinstance(target, Target):
        return target
    texts = [target] if isinstance(target, str) else target
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise QueuecastError(f"a target is text such as '80% under 20s', not {target!r}")
    text = " ".join("; ".join(texts).lower().replace("≤", "<=").split())
    if len(text) > MAX_LENGTH:
        raise QueuecastError(f"a target may have {MAX_LENGTH} characters, not {len(text):,}")
    if re.search(r"\d,\d", text):
        raise QueuecastError(
            f"in the target {text!r}, write decimals with a point and no thousands separator"
        )
    base = unit_seconds(unit)
    limits: dict[str, float] = {}
    for clause in filter(None, (part.strip().rstrip(".") for part in re.split(r"[,;]|\band\b", text))):
        found = _read_clause(clause, base)
        if found.keys() & limits.keys():
            raise QueuecastError(f"the target {text!r} has two limits of the kind {clause!r}; keep one")
        limits |= found
    return Target(**limits)


def _read_clause(clause: str, base: float) -> dict[str, float]:
    for kind, pattern in _CLAUSES:
        if match := pattern.fullmatch(clause):
            parts = match.groupdict()
            time = _time(parts.get("time") or "0", base)
            if kind == "mean":
                return {"mean_wait": time}
            share = float(parts["share"])
            if parts.get("percent") or (kind == "percentile" and share >= 1):
                share /= 100
            elif share >= 1:
                raise QueuecastError(
                    f"in the target {clause!r}, write the share as {share:g}% or as a fraction"
                )
            if kind == "abandon":
                return {"abandon": share}
            return {"share": 1 - share if kind == "delayed" else share, "within": time}
    raise QueuecastError(
        f"cannot read the target {clause!r}: write it like '80% under 20s', 'mean wait under 2 min' "
        "or 'abandonment under 3%'"
    )


def _time(text: str, base: float) -> float:
    if ":" in text:
        return sum(int(part) * 60**place for place, part in enumerate(text.split(":")[::-1])) / base
    parts = re.findall(rf"({_NUMBER}) ?([a-z]*)", text)
    return sum(float(number) * (unit_seconds(name) / base if name else 1) for number, name in parts)
