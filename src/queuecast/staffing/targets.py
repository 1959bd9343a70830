"""What a design must achieve, and how far an answer is from it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from queuecast.errors import QueuecastError, finite, positive
from queuecast.staffing.target_text import read_limits
from queuecast.units import duration_text, number, percent, time_text


class _Limit(NamedTuple):
    """What a limit is called, the figure of an answer that it bounds, and how a target words it.

    Its `kind` is a share that is "enough", a share that is "too many", a "time" or a "count".
    """

    name: str
    kind: str
    figure: str
    wording: str


_LIMITS = {
    "share": _Limit("share who wait little", "enough", "service_level", "{limit} {in_time} {within}"),
    "mean_wait": _Limit("mean wait", "time", "mean_wait", "mean wait at most {limit}"),
    "abandon": _Limit("share who abandon", "too many", "p_abandon", "at most {limit} abandon"),
    "block": _Limit("share who are turned away", "too many", "p_block", "at most {limit} turned away"),
    "time_share": _Limit(
        "share who are done in time", "enough", "p_done_within", "{limit} finish within {stay}"
    ),
    "mean_time": _Limit("mean time in system", "time", "mean_time", "mean time in system at most {limit}"),
    "utilisation": _Limit("utilisation", "too many", "utilisation", "utilisation at most {limit}"),
    "line_share": _Limit(
        "share of time with a short line",
        "enough",
        "p_line_over",
        "line at most {line:g} for {limit} of the time",
    ),
    "mean_line": _Limit("mean length of line", "count", "mean_line", "mean line at most {limit}"),
}


@dataclass(frozen=True)
class Target:
    """Limits that must all hold; None means no limit. Times are in the unit of the queue's laws.

    At least `share` of the customers wait no longer than `within`. If `answered`, they must also be served:
    one who gives up sooner counts as missed. The mean wait is at most `mean_wait`, at most the share
    `abandon` give up, and at most the share `block` are turned away. At least `time_share` finish service
    within `time_within` of arriving, and for `line_share` of the time at most `line_within` are waiting.
    """

    share: float | None = None
    within: float = 0.0
    mean_wait: float | None = None
    abandon: float | None = None
    answered: bool = False
    block: float | None = None
    time_share: float | None = None
    time_within: float = 0.0
    mean_time: float | None = None
    utilisation: float | None = None
    line_share: float | None = None
    line_within: float = 0.0
    mean_line: float | None = None

    def __post_init__(self) -> None:
        if not self.limits():
            raise QueuecastError(
                "the target is empty: write one like '80% under 20s' or 'mean wait under 30s'"
            )
        for limit, value in self.limits().items():
            name = _LIMITS[limit].name
            if _LIMITS[limit].kind in ("time", "count"):
                positive(value, f"the target's {name}")
            elif not 0 < finite(value, f"the {name}") < 1:
                raise QueuecastError(
                    f"in a target the {name} must be above 0% and below 100%, not {100 * value:g}%"
                )
        bounds = {"waiting time": self.within, "time in system": self.time_within, "line": self.line_within}
        for name, bound in bounds.items():
            if finite(bound, f"the target's {name}") < 0:
                raise QueuecastError(f"the target's {name} cannot be negative, but is {bound:g}")

    def share_within(self, waits: Any) -> Any:
        """The share who are in time, as this target counts them, of a result or of waits by period."""
        return waits.service_level(self.within) if self.answered else 1 - waits.p_wait_over(self.within)

    def limits(self) -> dict[str, float]:
        """Those that are set."""
        return {limit: getattr(self, limit) for limit in _LIMITS if getattr(self, limit) is not None}

    def ratios(self, answer: Any, with_utilisation: bool = True) -> np.ndarray:
        """By limit, the figure over the limit: at most 1 where it is met, and 0 where nobody came.

        The answer is a result, or waits by period. For a share in time, it compares the shares who are late.
        """
        ratios = []
        for limit, value in self.limits().items():
            ignored = limit == "utilisation" and not with_utilisation
            figure = np.zeros_like(answer.mean_wait) if ignored else self._figure(limit, answer)
            ratios.append((1 - figure) / (1 - value) if _LIMITS[limit].kind == "enough" else figure / value)
        return np.nan_to_num(ratios)

    def _figure(self, limit: str, answer: Any) -> Any:
        if not hasattr(answer, _LIMITS[limit].figure):
            raise QueuecastError(
                f"a target on the {_LIMITS[limit].name} is for one queue in steady state: here, limit the "
                "waits or abandonment"
            )
        if limit == "share":
            return self.share_within(answer)
        if limit == "time_share":
            return answer.p_done_within(self.time_within)
        if limit == "line_share":
            return 1 - answer.p_line_over(self.line_within)
        return getattr(answer, _LIMITS[limit].figure)

    def figure_at(self, limit: str, ratio: float) -> float:
        """The figure that has this ratio to a limit."""
        value = self.limits()[limit]
        return 1 - ratio * (1 - value) if _LIMITS[limit].kind == "enough" else ratio * value

    def met_by(self, result: Any) -> bool:
        return bool(self.ratios(result).max() <= 1)

    def check_abandonment(self, impatient: bool) -> None:
        if self.abandon is not None and not impatient:
            raise QueuecastError("the target limits abandonment, but nobody abandons without a patience law")

    def check_mean_time(self, impatient: bool) -> None:
        if self.mean_time is not None and impatient:
            raise QueuecastError(
                "those who give up shorten the mean time in system, so fewer servers would look better: "
                "limit a share instead, as in 'p90 response under 5 min'"
            )

    def to_dict(self) -> dict[str, float | None]:
        return asdict(self)

    def describe(self, unit: str | None) -> str:
        """The target with its times' units, if `unit` is known, and with whom it counts."""
        text = self._text(unit)
        if self.answered or (self.share is None and self.time_share is not None):
            return f"{text} (anyone who gives up counts as missed)"
        if self.share is not None or self.mean_wait is not None:
            return f"{text} (a wait ends at service or on giving up)"
        return text

    def __str__(self) -> str:
        return self._text(None)

    def _text(self, unit: str | None) -> str:
        return ", ".join(self.limit_text(limit, unit) for limit in self.limits())

    def limit_text(self, limit: str, unit: str | None) -> str:
        value = self.limits()[limit]
        texts = {"time": duration_text(value, unit), "count": f"{value:g}"}
        return _LIMITS[limit].wording.format(
            limit=texts.get(_LIMITS[limit].kind, f"{100 * value:g}%"),
            in_time="served within" if self.answered else "wait at most",
            within=duration_text(self.within, unit),
            stay=duration_text(self.time_within, unit),
            line=self.line_within,
        )


def figure_text(limit: str, figure: float, unit: str | None) -> str:
    kind = _LIMITS[limit].kind
    return (
        time_text(figure, unit)
        if kind == "time"
        else number(figure, 3)
        if kind == "count"
        else percent(figure)
    )


def checked_over(over: str) -> str:
    """Where a target holds."""
    if over not in ("period", "day"):
        raise QueuecastError(f"--over must be 'period' or 'day', not {over!r}")
    return over


def parse_target(target: "str | Sequence[str] | Target", unit: str = "s") -> Target:
    """The target that some text states, in clauses joined by "and", commas or semicolons.

    A time with a unit, or written as m:ss, is converted to `unit`, the time unit of the queue's laws. A plain
    number is in that unit already, except in "80/20" and "ASA 20", where it is seconds.
    """
    if isinstance(target, Target):
        return target
    texts = [target] if isinstance(target, str) else target
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise QueuecastError(f"a target is text such as '80% under 20s', not {target!r}")
    return Target(**read_limits("; ".join(texts), unit))
