"""Laws, rates, times and counts as they are typed on the command line."""

import math
import re
from pathlib import Path
from typing import overload

from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import gap_warnings
from queuecast.distributions.text import parse_distribution
from queuecast.errors import QueuecastError
from queuecast.units import DURATION, NUMBER, read_duration, read_rate, unit_seconds

_OBSERVED = re.compile(r"\s*observed\s*\((?P<file>[^,]+)(?:,(?P<column>.+))?\)\s*", re.IGNORECASE)
_UNLIMITED = ("inf", "infinite", "infinity", "unlimited", "∞")


class Laws:
    """Reads one command's laws into `unit`.

    `known_unit` is None while neither a flag nor a law has named a unit, since any unit would then do.
    `notes` tell how files were read.
    """

    def __init__(self, unit: str | None) -> None:
        self.known_unit, self.unit = unit, unit or "s"
        self.notes: list[str] = []
        unit_seconds(self.unit)

    @overload
    def law(self, text: str) -> Distribution: ...
    @overload
    def law(self, text: str | None) -> Distribution | None: ...
    def law(self, text: str | None) -> Distribution | None:
        if text is None:
            return None
        law: Distribution
        if observed := _OBSERVED.fullmatch(text):
            from queuecast.cli.observed_times import read_times  # pandas is slow to import

            file, column = (part and part.strip(" '\"") for part in observed.groups())
            law, has_unit = read_times(Path(file), column, self.unit, self.notes)
        else:
            law = parse_distribution(text, self.unit)
            has_unit = parse_distribution(text, "s").mean != parse_distribution(text, "min").mean
        self.known_unit = self.unit if has_unit else self.known_unit
        return law

    def arrivals(self, arrival: str | None, rate: str | None) -> Distribution | None:
        if arrival is not None and rate is not None:
            raise QueuecastError(
                "give --rate for Poisson arrivals or --arrival for any others, not both; a law may hold the "
                "rate, as in --arrival 'gamma(rate=250/h, cv=1.5)'"
            )
        if rate is None:
            law = self.law(arrival)
            self.notes += gap_warnings(law)
            return law
        if read_rate(rate, self.unit) <= 0:
            raise QueuecastError(f"the rate must be positive, not {rate}")
        return self.law(f"exponential(rate={rate})")

    def time(self, text: str) -> float:
        plain = " ".join(text.lower().split())
        if not re.fullmatch(DURATION, plain):
            raise QueuecastError(f"cannot read the time {text!r}: write it like 20s, 1.5 min or 0:30")
        self.known_unit = self.known_unit if re.fullmatch(NUMBER, plain) else self.unit
        return read_duration(plain, self.unit)


def server_count(text: str | None) -> float | None:
    if text is None:
        return None
    if text.strip().lower() in _UNLIMITED:
        return math.inf
    try:
        return int(text)
    except ValueError:
        raise QueuecastError(f"servers must be a number, whole or inf, not {text!r}") from None


def batch_sizes(text: str | None) -> float | list[float] | None:
    """One number, or the chances of 1, 2, … between commas, semicolons or spaces."""
    if text is None:
        return None
    try:
        numbers = [float(part) for part in re.split(r"[,;\s]+", text.strip(" []()"))]
    except ValueError:
        raise QueuecastError(
            f"the batch size is a whole number, or the chances of 1, 2, ... such as 0.7,0.3, not {text!r}"
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers
