import numpy as np
import pandas as pd
import pytest

from queuecast import QueuecastError
from queuecast.jobs.planner import plan_staff
from queuecast.reading.schedules.file import read_schedule

NIGHTS = [
    ("America/Chicago", "2024-03-09 21:00", 7),
    ("America/Chicago", "2024-11-02 21:00", 9),
    ("Europe/London", "2023-03-25 21:00", 7),
    ("Australia/Sydney", "2025-04-05 21:00", 9),
]


def night(zone, first, hours, step="30min"):
    start = pd.Timestamp(first, tz=zone)
    return pd.date_range(start, start + pd.Timedelta(hours=hours), freq=step)


@pytest.mark.parametrize("zone, first, hours", NIGHTS)
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S%z"])
@pytest.mark.parametrize("layout", ["starts", "ends", "newest first", "sorted", "two queues"])
def test_a_night_keeps_its_real_periods(zone, first, hours, form, layout):
    edges, where = night(zone, first, hours), ()
    calls = 10.0 + np.arange(len(edges) - 1)
    table = pd.DataFrame({"Interval Start": edges[:-1].strftime(form), "Offered": calls, "AHT": 200})
    if layout == "ends":
        table["Interval End"] = edges[1:].strftime(form)
    elif layout == "newest first":
        table = table[::-1]
    elif layout == "sorted":
        table = table.sort_values("Interval Start", kind="stable")
    elif layout == "two queues":
        table = pd.concat([table.assign(Queue=name, Offered=calls / 2) for name in "ab"])
        where = "Queue=a|b"
    day = read_schedule(table, staffed=False, where=where)
    assert day.schedule.durations == pytest.approx(30) and 30 * day.schedule.rates == pytest.approx(calls)
    assert day.labels(day.schedule.edges) == list(edges.strftime("%H:%M"))
    assert sum("The clocks go" in warning for warning in day.warnings) == 1


@pytest.mark.parametrize("zone, first, hours", NIGHTS[:2])
def test_a_night_shift_is_paid_for_its_real_hours(zone, first, hours):
    starts = night(zone, first, hours + 1, "1h")[:-1].tz_localize(None)
    table = pd.DataFrame({"Interval Start": starts, "Offered": 30, "AHT": 200})
    shifts = pd.DataFrame(
        {"name": ["night", "early"], "start": ["21:00", "05:00"], "end": ["05:00", "13:00"]}
    )
    plan = plan_staff(table, "80/20", shifts=shifts, seed=1)
    late, early = plan.shifts
    assert late["cost"] == pytest.approx(hours * late["count"]) and early["cost"] == 8 * early["count"]
    assert plan.servers.tolist() == [late["count"]] * hours + [early["count"]] and late["end"] == "05:00"


def test_a_day_of_25_hours_is_one_day():
    starts = night("Europe/Paris", "2022-10-30", 25, "1h")[:-1].tz_localize(None)
    plan = plan_staff(pd.DataFrame({"Interval": starts, "Offered": 9, "AHT": 200}), "80/20", cyclic=True)
    assert plan.workload.one_day and not any("whole days" in warning for warning in plan.warnings)


def test_on_other_nights_a_gap_is_a_closure_and_a_repeat_a_fault():
    def read(*times):
        return read_schedule(pd.DataFrame({"Interval": times, "Offered": 50, "AHT": 200}), staffed=False)

    assert read(*(f"2024-06-09 0{hour}:00" for hour in (0, 1, 3, 4))).closed.sum() == 1
    with pytest.raises(QueuecastError, match="a time that no other row has"):
        read(*(f"2024-06-09 0{hour}:00" for hour in (0, 1, 1, 2)))
    with pytest.raises(QueuecastError, match="if the clocks go back"):
        read("01:00", "01:30", "01:00", "01:30")
