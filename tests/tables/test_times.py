import os
import random
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queuecast.reading.tables.durations import parse_durations
from queuecast.reading.tables.times import CLOCK, DATE, EMPTY, NUMBER, STAMP, UNREADABLE, parse_times

FORMATS = (
    "%Y-%m-%d %H:%M:%S",
    "%Y/%m/%dT%H:%M:%S.%f",
    "%d.%m.%Y %H:%M:%S",
    "%d/%m/%y %I:%M:%S %p",
    "%d-%b-%Y %H.%M.%S",
    "%A, %B %d, %Y at %I:%M:%S%p",
    "%Y%m%dT%H%M%S",
    "%a %b %d %H:%M:%S %Y",
    "%d/%b/%Y:%H:%M:%S",
)
MOMENTS = st.datetimes(datetime(1970, 1, 1), datetime(2068, 1, 1)).map(lambda t: t.replace(microsecond=0))
quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


def parse(*cells):
    return parse_times(pd.Series(cells, dtype="str"))


@quick
@given(MOMENTS)
def test_every_format_gives_the_moment_back(moment):
    times = parse(*map(moment.strftime, FORMATS))
    assert (times.seconds == moment.replace(tzinfo=UTC).timestamp()).all() and (times.kind == STAMP).all()
    assert parse(moment.strftime("%m/%d/%Y %H:%M:%S")).month_first == times.seconds[0]


@quick
@given(MOMENTS, st.integers(-14 * 60, 14 * 60))
def test_offsets_give_the_instant(moment, minutes):
    zoned = moment.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    times = parse(zoned.isoformat(), zoned.strftime("%a, %d %b %Y %H:%M:%S %z"))
    assert (times.seconds - times.offset == zoned.timestamp()).all()


@quick
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_is_never_a_time(value):
    times = parse(repr(value), f"{value:.2e}")
    assert times.kind[0] == NUMBER and times.seconds[0] == value and times.kind[1] != CLOCK


@pytest.mark.parametrize(
    ("text", "kind", "seconds"),
    [
        ("7:02:47", CLOCK, 25367),
        ("12:00 AM", CLOCK, 0),
        ("25:10:00", CLOCK, 90600),
        ("9.30.00", CLOCK, 34200),
        ("2.1.1970", DATE, 86400),
        ("1,5", NUMBER, 1.5),
        ("NULL", EMPTY, np.nan),
        ("9999-12-31", EMPTY, np.nan),
        ("0000-00-00 00:00:00", EMPTY, np.nan),
        ("2023-02-29 10:00", UNREADABLE, np.nan),
        ("10:61", UNREADABLE, np.nan),
    ],
)
def test_single_cells(text, kind, seconds):
    times = parse(text)
    np.testing.assert_array_equal([times.kind[0], times.seconds[0]], [kind, seconds])


def test_durations():
    cells = ["1:30", "0:01:30", "1m 30s", "PT1M30S", "0 days 00:01:30", "1,5 min", "90", "soon"]
    values, has_unit = parse_durations(pd.Series(cells))
    np.testing.assert_array_equal(values, [90] * 7 + [np.nan])
    assert has_unit.tolist() == [True] * 6 + [False] * 2


def test_fuzzed_stamps():
    """Damaged stamps never raise, and agree with Python's ISO parser wherever both read them."""
    rng, cells = random.Random(1), []
    for _ in range(int(os.environ.get("QUEUECAST_FUZZ", 20_000))):
        moment = datetime(1970, 1, 1) + timedelta(seconds=rng.randrange(3 * 10**9))
        text = list(moment.strftime(rng.choice(FORMATS + FORMATS[:1] * 4 + ("%H:%M:%S", "%s"))))
        for _ in range(rng.randrange(4)):
            place = rng.randrange(len(text))
            text[place : place + rng.randrange(2)] = rng.choice(
                [*"0123456789" * 3, *":-/.,+ TZe\0é٣年", "9" * 70, ""]
            )
        cells.append("".join(text))
    times, compared = parse(*cells), 0
    held = ~np.isnan(times.seconds) | ~np.isnan(times.month_first)
    assert (held == np.isin(times.kind, (NUMBER, CLOCK, DATE, STAMP))).all() and not np.isinf(
        times.seconds
    ).any()
    assert not np.isinf(parse_durations(pd.Series(cells))[0]).any()
    for text, seconds in zip(cells, times.seconds, strict=True):
        if text.count(":") == 2 and text[10:11] == " " and len(text) == 19 and not np.isnan(seconds):
            try:
                expected = datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()
            except ValueError:
                continue
            assert seconds == pytest.approx(expected, abs=1e-3), text
            compared += 1
    assert compared > len(cells) / 20
