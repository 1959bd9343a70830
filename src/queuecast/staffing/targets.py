"""What a design must achieve, and how far an answer is from it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from queuecast.errors import QueuecastError, finite, positive
from queuecast.staffing.target_text import read_limits
from queuecast.units import duration_text

_SHARES = {
    "share": "share who wait little",
    "abandon": "share who abandon",
    "block": "share who are turned away",
    "time_share": "share who are done in time",
    "utilisation": "utilisation",
    "line_share": "share of time with a short line",
}
_MEANS = {"mean_wait": "mean wait", "mean_time": "mean time in system", "mean_line": "mean length of line"}
# Limits, the figure of an answer that each one bounds, and what to call that figure.
_FIGURES = {
    "mean_wait": ("mean_wait", "the mean wait"),
    "abandon": ("p_abandon", "abandonment"),
    "block": ("p_block", "blocking"),
    "mean_time": ("mean_time", "the time in system"),
    "utilisation": ("utilisation", "utilisation"),
    "mean_line": ("mean_line", "the length of the line"),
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
        if all(getattr(self, limit) is None for limit in _SHARES | _MEANS):
            raise QueuecastError(
                "the target is empty: write one like '80% under 20s' or 'mean wait under 30s'"
            )
        for limit, name in _SHARES.items():
            share = getattr(self, limit)
            if share is not None and not 0 < finite(share, f"the {name}") < 1:
                raise QueuecastError(
                    f"in a target the {name} must be above 0% and below 100%, not {100 * share:g}%"
                )
        for limit, name in _MEANS.items():
            if getattr(self, limit) is not None:
                positive(getattr(self, limit), f"the target's {name}")
        bounds = {"waiting time": self.within, "time in system": self.time_within, "line": self.line_within}
        for name, bound in bounds.items():
            if finite(bound, f"the target's {name}") < 0:
                raise QueuecastError(f"the target's {name} cannot be negative, but is {bound:g}")

    def share_within(self, waits: Any) -> Any:
        """The share who are in time, as this target counts them, of a result or of waits by period."""
        return waits.service_level(self.within) if self.answered else 1 - waits.p_wait_over(self.within)

    def achieved(self, answer: Any, with_utilisation: bool = True) -> dict[str, Any]:
        """For each limit, the figure that it bounds, of a result or of waits by period."""
        figures = {}
        if self.share is not None:
            figures["share"] = self.share_within(answer)
        if self.time_share is not None:
            figures["time_share"] = _figure(answer, "p_done_within", "the time in system")(self.time_within)
        if self.line_share is not None:
            figures["line_share"] = 1 - _figure(answer, "p_line_over", "the length of the line")(
                self.line_within
            )
        for limit, (figure, name) in _FIGURES.items():
            if getattr(self, limit) is not None:
                counts = with_utilisation or limit != "utilisation"
                figures[limit] = _figure(answer, figure, name) if counts else np.zeros_like(answer.mean_wait)
        return figures

    def ratios(self, answer: Any, with_utilisation: bool = True) -> np.ndarray:
        """By limit, the figure over the limit: at most 1 where it is met, and 0 where nobody came.

        For a share who must be in time, it compares the shares who are late.
        """
        ratios = [
            figure / getattr(self, limit) if limit in _FIGURES else (1 - figure) / (1 - getattr(self, limit))
            for limit, figure in self.achieved(answer, with_utilisation).items()
        ]
        return np.nan_to_num(ratios)

    def met_by(self, result: Any) -> bool:
        return bool(self.ratios(result).max() <= 1)

    def check_patience(self, impatient: bool) -> None:
        """Refuse limits that make no sense for customers who are, or are not, `impatient`."""
        if self.abandon is not None and not impatient:
            raise QueuecastError("the target limits abandonment, but nobody abandons without a patience law")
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
        def time(value: float) -> str:
            return duration_text(value, unit)

        in_time = "served within" if self.answered else "wait at most"
        wordings = {
            "share": lambda share: f"{100 * share:g}% {in_time} {time(self.within)}",
            "mean_wait": lambda mean: f"mean wait at most {time(mean)}",
            "abandon": lambda share: f"at most {100 * share:g}% abandon",
            "block": lambda share: f"at most {100 * share:g}% turned away",
            "time_share": lambda share: f"{100 * share:g}% finish within {time(self.time_within)}",
            "mean_time": lambda mean: f"mean time in system at most {time(mean)}",
            "utilisation": lambda share: f"utilisation at most {100 * share:g}%",
            "line_share": lambda share: f"line at most {self.line_within:g} for {100 * share:g}% of the time",
            "mean_line": lambda mean: f"mean line at most {mean:g}",
        }
        given = {limit: getattr(self, limit) for limit in wordings}
        return ", ".join(wordings[limit](value) for limit, value in given.items() if value is not None)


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


def _figure(answer: Any, attribute: str, name: str) -> Any:
    if not hasattr(answer, attribute):
        raise QueuecastError(
            f"a target on {name} is for one queue in steady state: here, limit the waits or abandonment"
        )
    return getattr(answer, attribute)
