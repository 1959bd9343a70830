"""Interval reports as contact centres export them."""

import numpy as np
import pytest

from queuecast import QueuecastError
from queuecast.reading.schedules.file import read_schedule


@pytest.fixture
def read(tmp_path):
    def reader(text, name="report.csv", **flags):
        (tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_schedule(tmp_path / name, staffed=False, **flags)

    return reader


def figures(day):
    schedule = day.schedule
    return np.array([schedule.rates * schedule.durations, 60 * schedule.service_means])


@pytest.mark.parametrize(
    "text, flags",
    [
        ("Interval,Calls Offered,AHT / 09:30,80,240 / 10:00,40,300 / 10:30,20,330 / Total,140,270", {}),
        ("Time;NCO;Avg Handle Time (min) / 9:30;80;4 / 10:00;40;5 / 10:30;20;5,5", {}),
        ("Start of slot,Call Volume,CCT / 9:30 AM,80,4:00 / 10:00 AM,40,5:00 / 10:30 AM,20,5:30", {}),
        (
            "Interval,Offered,AHT / 09:30-09:59,80,0:04:00 / 10:00-10:29,40,0:05:00 / 10:30-10:59,20,0:05:30",
            {},
        ),
        (
            "Time,ACD Calls,Aban Calls,Avg ACD Time,Avg ACW Time / "
            "930,75,5,200,40 / 1000,40,,300, / 1030,19,1,300,30",
            {},
        ),
        ("Time,Total Calls,Talk,Hold,Wrap / 9:30,80,200,10,30 / 10:00,40,250,20,30 / 10:30,20,330,0,0", {}),
        (
            "Time,Offered,Handled,Total Handle Time / "
            "9:30,80,70,16800 / 10:00,40,40,12000 / 10:30,20,10,3300",
            {},
        ),
        ("intervalStart,nOffered,avgHandle_ms / 9:30,80,240000 / 10:00,40,300000 / 10:30,20,330000", {}),
        ("Time,Offered,AHT / 9:30,80,4 / 10:00,40,5 / 10:30,20,5.5", {}),
        ("Day,Time,Offered,AHT / 3 Mar 2025,9:30,80,240 / ,10:00,40,300 / ,10:30,20,330", {}),
        (
            "Zeit,Anrufe,A,B / 9:30,80,200,40 / 10:00,40,200,100 / 10:30,20,300,30",
            {"volume": "Anrufe", "aht": "A+B"},
        ),
        (
            "Service,Time,Offered,AHT / "
            "x,9:30,80,240 / y,9:30,1,9 / x,10:00,40,300 / y,10:00,1,9 / x,10:30,20,330",
            {"where": ["service=X"]},
        ),
        (
            "Skill,Time,Offered,AHT / "
            "1,9:30,60,200 / 1,10:00,40,300 / 1,10:30,20,330 / 2,9:30,20,360 / 3,9:30,9,99",
            {"where": ["Skill=1|2"]},
        ),
    ],
    ids=range(13),
)
def test_ways_to_export_three_half_hours(read, text, flags):
    day = read(text, **flags)
    assert figures(day) == pytest.approx(np.array([[80, 40, 20], [240, 300, 330]]))
    assert day.labels(day.schedule.edges) == ["09:30", "10:00", "10:30", "11:00"]
    assert not any("not used" in warning for warning in day.warnings)


def test_a_total_shows_by_growing_with_the_calls(read):
    day = read("Time,Offered,Talk Time / 9:00,10,3000 / 9:30,40,12400 / 10:00,80,23200 / 10:30,20,6000")
    assert (
        figures(day)[1] == pytest.approx([300, 310, 290, 300]) and "divided by the calls" in day.warnings[0]
    )


def test_blanks_and_missing_rows_are_filled_and_named(read):
    day = read(
        "Time,Offered,AHT / 8:00,-,- / 8:30,30,200 / 9:00,, / 9:30,10,400 / 12:00,10,#DIV/0! / 12:30,0,0"
    )
    assert figures(day)[0].tolist() == [0, 30, 20, 10, 0, 10, 0] and day.closed.tolist().index(True) == 4
    assert figures(day)[1, [2, 5]] == pytest.approx(250)
    assert [warning.split(", ", 1)[1].split(":")[0] for warning in day.warnings] == [
        "line 4",
        "line 2",
        "lines 4, 6",
    ]


def test_no_column_is_ignored_silently(read):
    text = "time,calls,aht,notes / 9:00,30,200,a / 9:30,30,400,b"
    replaced = read(text, service="gamma(mean=2, scv=0.5)")
    assert figures(replaced)[1].tolist() == [120, 120] and "--aht 'aht'" in replaced.warnings[0]
    assert "not used: 'aht', 'notes'" in replaced.warnings[1]
    shaped = read(text, service="gamma(mean=2, scv=0.5)", aht="aht")
    assert figures(shaped)[1] == pytest.approx([200, 400]) and shaped.schedule.services[0].scv == 0.5


def test_each_period_may_have_its_own_law(read):
    text = "service: exponential(mean=1)\ncapacity: 9\ncyclic: yes\nperiods:\n- {duration: 5, rate: 3}\n"
    schedule = read(text + "- {duration: 5, rate: 1, service: 'gamma(mean=5, scv=2)'}", "day.yaml").schedule
    assert schedule.service_means.tolist() == [1, 5] and schedule.service.mean == pytest.approx(2)
    assert schedule.service.scv == pytest.approx((0.75 * 2 + 0.25 * 75) / 4 - 1, rel=1e-3)
    assert (schedule.capacity, schedule.cyclic, len(schedule.simulation_only)) == (9, True, 3)


@pytest.mark.parametrize(
    "key", ["unit", "service", "patience", "gaps", "servers", "capacity", "version", "periods"]
)
def test_aliases_are_never_spelled_out(read, key):
    levels = ["&a0 [1, 1]", *(f"&a{i + 1} [{', '.join([f'*a{i}'] * 10)}]" for i in range(30))]
    settings = {"periods": "[{duration: 1, rate: 1}]", key: f"[{', '.join(levels)}]"}
    with pytest.raises(QueuecastError, match=r"^.{20,400}$"):
        read("".join(f"{name}: {value}\n" for name, value in settings.items()), "day.yaml")


@pytest.mark.parametrize(
    "text, flags, cause",
    [
        ("Team,Time,Offered,AHT / a b,9:00,1,99 / a b,9:30,1,99 / c,9:00,1,99", {}, "--where 'Team=a b'"),
        ("Team,Time,Offered,AHT / a,9:00,1,99 / a,9:30,1,99", {"where": "Team=z"}, "which holds 'a'"),
        ("Time,Offered,Forecast,AHT / 9:00,1,2,99 / 9:30,1,2,99", {}, "choose one with --volume"),
        ("Time,Offered,AHT / 9:00,many,99 / 9:30,1,99", {}, "line 2: 'Offered' must be a number"),
        ("Time,Offered,AHT / 9:00,1,long / 9:30,1,99", {}, "line 2: 'AHT' must be a length of time"),
        ("Time,Offered,AHT / 9:00,1,280000 / 9:30,1,290000", {}, "put the unit in its header"),
        ("Time,Offered,AHT / 9:00,1, / 9:30,1,", {}, "no handling time in any row"),
        ("Time,Offered,AHT / 0,1,280 / 30,1,290", {}, "give their --unit"),
        ("Time,Offered / 9:00,1 / 9:30,1", {}, "add --service"),
    ],
    ids=range(9),
)
def test_faults_are_named(read, text, flags, cause):
    with pytest.raises(QueuecastError, match=cause):
        read(text, **flags)


def test_units_in_a_law_are_converted_to_the_schedule_s(read):
    day = read("time,calls,patience / 9:00,30,exponential(mean=90s) / 9:30,30,", service="330s")
    assert (day.schedule.service.mean, day.schedule.patience.mean) == pytest.approx((5.5, 1.5))
    with pytest.raises(QueuecastError, match="give their --unit"):
        read("duration,calls / 30,30", service="330s")
