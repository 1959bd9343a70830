"""Times that are written as numbers: Excel's days, 20240301093000, 990201, and 930 or 9.30 for 9:30."""

import numpy as np

from queuecast.model.timetable import DAY
from queuecast.reading.tables.times import CLOCK, DATE, EMPTY, EXCEL_EPOCH, NUMBER, STAMP, Times, civil_days

_PACKED_STAMPS = (1900_01_01_000000, 2100_01_01_000000)
_EXCEL_DAYS = (30_000, 60_000)  # from 1982 to 2064
_MOST_DAY_NUMBERS = 10_000
_SAMPLE = 5000
_BRIEF_STAY = 0.1  # days
_FEWEST_FRACTIONS = 15  # so many decimals all stay below .60 by chance once in 2,000 logs
_FEWEST_CLOCKS = 40  # so many different numbers do not all end in 00 to 59 by chance


def decode_numbers(values: dict[str, np.ndarray], kinds: dict[str, int], warnings: list[str]) -> None:
    """Turn the numeric columns into seconds, and change their kinds, if the arrivals are in disguise."""
    sample = values["arrival"][values["arrival"] > 0][:_SAMPLE]
    if len(sample) < 2:
        return
    low, high = np.quantile(sample, [0.02, 0.98])
    numeric = [role for role in kinds if kinds[role] == NUMBER]
    if _PACKED_STAMPS[0] < low and high < _PACKED_STAMPS[1]:
        for role in numeric:
            date, clock = np.divmod(values[role], 1e6)
            values[role][:], kinds[role] = _packed_days(date, "ymd", 4) * DAY + _packed_clock(clock), STAMP
    elif scale := _clock_scale(np.concatenate([values[role][:_SAMPLE] for role in numeric])):
        for role in numeric:
            values[role][:], kinds[role] = _packed_clock(values[role] * scale), CLOCK
        warnings.append(
            "Numbers such as 930 were read as clock times such as 9:30; if they are not, give --unit."
        )
    elif _are_excel_days(values, sample, dated := _EXCEL_DAYS[0] < low and high < _EXCEL_DAYS[1], high < 1):
        for role in numeric:
            seconds = np.round(values[role] * DAY, 0 if _on_whole_seconds(sample) else 3)
            values[role][:], kinds[role] = seconds + dated * EXCEL_EPOCH, STAMP if dated else CLOCK
        warnings.append(
            "The times look like Excel's day numbers and were read so; if they are not, give --unit."
        )


def is_base_sixty(numbers: np.ndarray) -> bool:
    """Whether numbers such as 24.48 have minutes or seconds after the point: none of many passes .59."""
    distinct = np.unique(numbers[numbers >= 1][:_SAMPLE])
    hundredths = np.round(distinct % 1 * 100)
    if not fits_base_sixty(numbers) or len(np.unique(distinct // 1)) < 3:
        return False
    spread_out = len(np.unique(hundredths // 10)) >= 5  # of the six tenths from .0 to .5
    return spread_out and int(np.count_nonzero(hundredths)) >= _FEWEST_FRACTIONS


def fits_base_sixty(numbers: np.ndarray) -> bool:
    hundredths = numbers[numbers > 0] * 100
    whole = np.round(hundredths)
    return bool((np.abs(hundredths - whole) < 1e-4).all() and (whole % 100 < 60).all())


def from_base_sixty(numbers: np.ndarray) -> np.ndarray:
    """2.30 becomes 2.5."""
    return numbers // 1 + np.round(numbers % 1 * 100) / 60


def _clock_scale(numbers: np.ndarray) -> int | None:
    """100 if the numbers are hours and minutes, and 1 if they have seconds too."""
    distinct = np.unique(numbers[numbers > 0])
    if len(distinct) < _FEWEST_CLOCKS or (distinct % 1).any() or (distinct % 100 >= 60).any():
        return None
    if not (distinct % 10).any():  # round numbers, which say nothing
        return None
    if distinct[-1] <= 2400:
        return 100 if np.ptp(distinct) > 100 else None
    return 1 if distinct[-1] <= 240_000 and (distinct // 100 % 100 < 60).all() else None


def _packed_clock(hhmmss: np.ndarray) -> np.ndarray:
    return hhmmss // 10_000 * 3600 + hhmmss // 100 % 100 * 60 + hhmmss % 100


def _has_many_decimals(sample: np.ndarray) -> bool:
    return bool(np.abs(sample * 1000 - np.round(sample * 1000)).max() > 1e-4)


def _on_whole_seconds(sample: np.ndarray) -> bool:
    """Whole seconds, as fractions of a day, give themselves away, unless they have few decimals."""
    error = np.abs(sample * DAY - np.round(sample * DAY)).max()
    return _has_many_decimals(sample) and len(sample) > 4 and bool(error < 0.05)


def _are_excel_days(values: dict[str, np.ndarray], sample: np.ndarray, dated: bool, in_one_day: bool) -> bool:
    if _on_whole_seconds(sample):
        return dated or in_one_day
    if not dated or "end" not in values or not _has_many_decimals(sample):
        return False
    return bool(np.mean(values["end"][:_SAMPLE] - values["arrival"][:_SAMPLE] < _BRIEF_STAY) > 0.5)


def _packed_days(numbers: np.ndarray, order: str, year_digits: int) -> np.ndarray:
    rest, parts = np.clip(np.nan_to_num(numbers), 0, 1e8), {}
    for letter in reversed(order):
        rest, parts[letter] = np.divmod(rest, 10**year_digits if letter == "y" else 100)
    return civil_days(parts["y"], parts["m"], parts["d"])


def day_numbers(times: Times, values: np.ndarray) -> np.ndarray:
    """A date column as days since 1970; small day numbers stay as they are."""
    if times.usual_kind != NUMBER:
        days = np.where((times.kind == DATE) | (times.kind == STAMP), np.floor(values / DAY), np.nan)
    elif (typical := np.nanmedian(values)) < _MOST_DAY_NUMBERS:
        days = np.floor(values)
    elif _EXCEL_DAYS[0] < typical and np.nanmax(values) < _EXCEL_DAYS[1]:
        days = np.floor(values) + EXCEL_EPOCH / DAY
    else:
        year_digits = 4 if typical > 99_99_99 else 2
        readings = [_packed_days(values, order, year_digits) for order in ("ymd", "dmy", "mdy")]
        days = min(readings, key=lambda d: (np.isnan(d).sum(), np.fmax.reduce(d) - np.fmin.reduce(d)))
    if np.mean(times.kind == EMPTY) > 0.5:  # the date is written once, on each day's first row
        days = days[np.maximum.accumulate(np.where(times.kind == EMPTY, 0, np.arange(len(days))))]
    return days
