from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from queuecast import QueuecastError
from queuecast.reading.schedules.file import read_schedule

LAW = "lognormal(mean=4, scv=1)"
EXAMPLES = Path(__file__).parents[2] / "examples"
FUZZ = settings(max_examples=60, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def read(tmp_path):
    def reader(text, name="day.csv", encoding="utf-8", **given):
        (tmp_path / name).write_text(text, encoding=encoding, errors="replace")
        return read_schedule(tmp_path / name, **{"service": LAW, **given})

    return reader


@pytest.mark.parametrize(
    "text",
    [
        "time,arrivals,servers\n23:00,15,3\n23:30,0,1\n00:00,7.5,2\n",
        "Night shift\n\nStart;Calls;Agents\n11:00 PM;15;3\n11:30 PM;0;1\n\n12:00 AM;7,5;2\n",
        "interval,volume,staff\n23:00-23:30,15,3\n23:30 - 24:00,0,1\n0:00–0:30,7.5,2\n",
        "from,to,rate,servers\n23:00,23:30,0.5,3\n23:30,00:00,0,1\n00:00,00:30,0.25,2\n",
        "time,arrivals,servers\n2024-03-02 00:00,7.5,2\n2024-03-01 23:00,15,3\n2024-03-01 23:30,0,1\n",
        "date,time,arrivals,servers\n03/01/2024,23:00,15,3\n03/01/2024,23:30,0,1\n03/02/2024,0:00,7.5,2\n",
        "time,duration,arrivals,servers\n23:00,30,15,3\n23:30,0:30:00,0,1\n00:00,30 min,7.5,2\n",
        "time,arrivals,servers\n45352.9583333,15,3\n45352.9791667,0,1\n45353,7.5,2\n",
        "hour,arrivals,servers\n23,15,3\n23.5,0,1\n0,7.5,2\n",
    ],
)
def test_ways_to_write_one_night(read, text):
    day = read(text, encoding="utf-16")
    schedule = day.schedule
    assert schedule.durations.tolist() == [30] * 3 and schedule.rates.tolist() == [0.5, 0, 0.25]
    assert schedule.servers.tolist() == [3, 1, 2] and not schedule.restarts and not day.warnings
    assert day.labels(schedule.edges) == ["23:00", "23:30", "00:00", "00:30"]


def test_a_workbook_and_yaml_give_the_same_as_the_table(tmp_path, read):
    frame = pd.read_csv(EXAMPLES / "day.csv")
    frame.assign(time=pd.to_datetime(frame.time, format="%H:%M").dt.time).to_excel(
        tmp_path / "day.xlsx", index=False
    )
    periods = "".join(
        f"- {{time: {t.lstrip('0')}, arrivals: {a}, servers: {s}}}\n" for t, a, s in frame.values
    )
    days = [read_schedule(tmp_path / "day.xlsx", service=LAW), read(f"periods:\n{periods}", "day.yaml")]
    for day in days:
        assert day.schedule.rates * day.schedule.durations == pytest.approx(frame.arrivals)
        assert day.schedule.servers.tolist() == frame.servers.tolist() and day.origin == 8 * 3600


def test_yaml_with_laws_and_overrides(read):
    text = "service: erlang(mean=1, k=2)\nservers: [1, 2, 2]\ninitial: [0.5, 0.5]\nperiods:\n"
    text += "- [20, gamma(mean=2, scv=3)]\n- {duration: 5}\n- duration: 4\n  arrival: exponential(mean=4)\n"
    schedule = read(text, "day.yml", service=None).schedule
    assert schedule.restarts and schedule.rates.tolist() == [0.5, 0, 0.25] and schedule.gaps[0].scv == 3
    assert schedule.servers.tolist() == [1, 2, 2] and schedule.initial.tolist() == [0.5, 0.5]
    changed = read(text, "day.yml", servers=4, initial=0).schedule
    assert changed.servers.tolist() == [4] * 3 and changed.service.mean == 4 and len(changed.initial) == 1


def test_a_break_has_no_arrivals_and_units_convert(read):
    text = f"start,end,arrivals,servers,service\n9:00,10:00,60,2,{LAW}\n11:00,11:30,9,1,\n"
    schedule = read(text, service=None, unit="h").schedule
    assert schedule.durations.tolist() == [1, 1, 0.5] and schedule.rates.tolist() == [60, 0, 18]
    assert schedule.servers.tolist() == [2, 2, 1] and schedule.service.mean == 4


@pytest.mark.parametrize(
    "text, warning",
    [
        ("time,arrivals\n9:00,5\n9:30,5\n", "gives no servers"),
        ("time,arrivals,servers\n9:00,500,1\n9:30,500,1\n", "Check that the laws are in min"),
        (
            "time,arrivals,servers\n9:00,5,1\n9:30,5,1\n14:00,5,1\n14:30,5,1\n",
            "line 3: this period lasts 9 times",
        ),
    ],
)
def test_doubts_are_warned_of(read, text, warning):
    assert [warning in found for found in read(text).warnings] == [True]


@pytest.mark.parametrize(
    "name, text, cause",
    [
        ("a.csv", "time,arrivals\n9:00,5\n9:30,\n", "line 3: 'arrivals' must be a number"),
        ("a.csv", "time,arrivals\n12:00,5\n12:30,5\n1:00,6\n", "line 4: 'time' must be later"),
        ("a.csv", "time,arrivals\n9:00,5\n9:00,6\n", "no other row has"),
        ("a.csv", "time,end,arrivals\n0,10,5\n5,15,6\n", "line 3.*end of the period before"),
        ("a.csv", "time,arrivals,servers\n9:00,5,1\n9:30,6,1.5\n", "line 3: 'servers' must be a whole"),
        ("a.csv", "time,arrivals\n9:00,5\n", "one period"),
        ("a.csv", "duration,arrivals\n0:30,5\n", "hours from minutes"),
        ("a.csv", "when,arrivals\nearly,5\n", "needs a column 'time' or 'duration'"),
        ("a.csv", "duration,arrivals,rate\n9,5,1\n", "just one of the columns"),
        ("a.csv", "duration,arrival\n9,gama(mean=1)\n", "line 2: .*gama"),
        ("a.csv", "duration,arrivals\n" + "1,1\n" * 10_001, "1 to 10,000"),
        ("a.csv", "#" * 6_000_000, "larger than 5 MB"),
        ("a.yaml", "version: 2\nperiods: [[1, none]]", "has version '2'"),
        ("a.yaml", "server: 2\nperiods: [[1, none]]", "unknown key 'server'"),
        ("a.yaml", "periods: [{duration: 1, arrival: gamma(mean=1, scv=2)}]", "in quotes"),
        ("a.yaml", "servers: 1\nservers: 2", "given twice"),
        ("a.yaml", "periods: [", "not valid YAML"),
        ("a.yaml", "[" * 600, "nested too deeply"),
        ("a.yaml", "periods: !!python/object/apply:os.getcwd []", "needs `periods`"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(read, name, text, cause):
    with pytest.raises(QueuecastError, match=cause):
        read(text, name)


@FUZZ
@given(st.integers(0, 1439), st.integers(1, 120), st.lists(st.integers(0, 999), min_size=2, max_size=10))
def test_any_clock_table_keeps_its_counts(read, first, step, counts):
    minutes = (first + step * np.arange(len(counts))) % 1440
    clocks = [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
    day = read("time,arrivals\n" + "".join(f"{c},{n}\n" for c, n in zip(clocks, counts, strict=True)))
    assert (
        day.schedule.rates * step == pytest.approx(counts) and day.labels(day.schedule.edges[:-1]) == clocks
    )


PIECES = [
    *",:\n-[]{}'\"&*#; ",
    "1e308",
    "1e-320",
    "-1",
    "nan",
    "0",
    "24:00",
    "2024-01-01",
    "end",
    "rate",
    "\x00",
    LAW,
]


@FUZZ
@given(
    st.sampled_from(["day.csv", "rush.yaml"]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES)), min_size=1, max_size=4),
)
def test_a_damaged_file_gives_a_schedule_or_a_plain_error(read, name, edits):
    lines = (EXAMPLES / name).read_text().splitlines(keepends=True)
    text = "".join(lines[1:] if name == "rush.yaml" else lines[:5])
    for place, removed, piece in edits:
        at = int(place * len(text))
        text = text[:at] + piece + text[at + removed :]
    try:
        day = read(text, name)
    except QueuecastError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(day.schedule.rates).all() and all(day.labels(day.schedule.edges))
