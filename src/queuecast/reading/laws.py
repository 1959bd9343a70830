"""Laws, rates, times and counts as they are typed on the command line or in a model file."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import overload

from queuecast.distributions.base import Distribution
from queuecast.distributions.convert import as_distribution
from queuecast.distributions.empirical import gap_warnings
from queuecast.distributions.text import parse_distribution
from queuecast.errors import QueuecastError
from queuecast.model.words import UNLIMITED
from queuecast.units import DURATION, NUMBER, read_duration, read_rate, unit_seconds

_OBSERVED = re.compile(r"\s*observed\s*\((?P<file>[^,]+)(?:,(?P<column>.+))?\)\s*", re.IGNORECASE)


class Laws:
    """Reads the laws of one command or model into `unit`.

    `known_unit` is None while neither a flag nor a law has named a unit, since any unit would then do. Files
    are looked for from `folder`, and refused without one. `paths` gathers them, and `notes` how they were
    read.
    """

    def __init__(self, unit: str | None, folder: Path | None = Path()) -> None:
        self.known_unit, self.unit, self._folder = unit, unit or "s", folder
        self.notes: list[str] = []
        self.has_plain_numbers = False
        self.paths: dict[str, Path] = {}
        unit_seconds(self.unit)

    def path(self, text: str) -> Path:
        name = text.strip(" '\"")
        if self._folder is None:
            raise QueuecastError(f"the file {name!r} cannot be read here; write its values into the model")
        return self.paths.setdefault(name, self._folder / name)

    @overload
    def law(self, given: str) -> Distribution: ...
    @overload
    def law(self, given: object) -> Distribution | None: ...
    def law(self, given: object) -> Distribution | None:
        if isinstance(given, Mapping | list):
            raise QueuecastError("expected one law, such as 5 min or gamma(mean=5, sd=2)")
        if not isinstance(given, str):
            return None if given is None else as_distribution(given)
        law: Distribution
        if observed := _OBSERVED.fullmatch(given):
            from queuecast.reading.observed_times import read_times  # pandas is slow to import

            column = observed["column"] and observed["column"].strip(" '\"")
            law, has_unit = read_times(self.path(observed["file"]), column, self.unit, self.notes)
        else:
            law = parse_distribution(given, self.unit)
            has_unit = parse_distribution(given, "s").mean != parse_distribution(given, "min").mean
        self.known_unit = self.unit if has_unit else self.known_unit
        self.has_plain_numbers |= not has_unit
        return law

    def gaps(self, given: object) -> Distribution | None:
        """The law of the times between arrivals."""
        law = self.law(given)
        self.notes += gap_warnings(law)
        return law

    def arrivals(self, arrival: str | None, rate: str | None) -> Distribution | None:
        if arrival is not None and rate is not None:
            raise QueuecastError(
                "give --rate for Poisson arrivals or --arrival for any others, not both; a law may hold the "
                "rate, as in --arrival 'gamma(rate=250/h, cv=1.5)'"
            )
        if rate is None:
            return self.gaps(arrival)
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
    if text.strip().lower() in UNLIMITED:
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
