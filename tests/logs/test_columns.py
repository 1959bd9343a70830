"""Logs as exports spell and shape them give the same customers as a clean one."""

import numpy as np
import pandas as pd
import pytest

from queuecast import QueuecastError
from queuecast.jobs.analyze import analyze
from queuecast.reading.logs.reader import read_log
from queuecast.reading.logs.wild import screened
from queuecast.service_times.reading import read_jobs
from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped

RNG = np.random.default_rng(2)
ARRIVAL = daily_arrivals(RNG, [20] * 3, days=3, opens=10).round()
SECONDS = play(ARRIVAL, (20 + RNG.exponential(110, len(ARRIVAL))).round(), 1)
STAMPS = stamped(SECONDS, "2025-03-17")
WAIT, SERVICE = SECONDS.start - SECONDS.arrival, SECONDS.end - SECONDS.start
A, S, E = (STAMPS[name] for name in STAMPS)
ROWS = np.arange(len(A))
HOUR = pd.Timedelta(hours=1)


def clock(stamps):
    return stamps.dt.strftime("%H:%M:%S")


def as_length(seconds):
    return clock(pd.Timestamp(0) + pd.to_timedelta(seconds, unit="s"))


def saved(folder, frame):
    frame.to_csv(folder / "log.csv", index=False)
    return folder / "log.csv"


def assert_same(log, rows=slice(None)):
    used = log.used
    order = np.argsort(log.end[used])
    found = [(log.start - log.arrival)[used][order], (log.end - log.start)[used][order]]
    np.testing.assert_allclose(found, [WAIT[rows], SERVICE[rows]], atol=0.5)


EXPORTS = {
    "spelled": {"Cust_No": ROWS, "Arr_time": A, "Serv_start": S, "Serv_end": E},
    "hospital": {"DOB": A - 300_000 * HOUR, "Depart Actual Date": E, "Dr Seen Date": S, "Check In Dt": A},
    "pods": {"name": "p", "deletion_time": E, "creation_time": A, "started_time": S},
    "tickets": {"Opened": A, "Due date": A + 9 * HOUR, "First response": S, "Updated": E, "Resolved": E},
    "no names": {"id": ROWS, "x3": clock(E), "x1": clock(A), "x2": clock(S), "length": as_length(SERVICE)},
    "plain numbers": {
        "n": ROWS,
        "b": SECONDS.start,
        "a": SECONDS.arrival,
        "c": SECONDS.end,
        "age": ROWS % 70,
    },
    "a time limit": {
        "requested_time": RNG.choice([600, 3600], len(A)),
        "submission_time": SECONDS.arrival,
        "starting_time": SECONDS.start,
        "finish_time": SECONDS.end,
    },
    "service time is a clock": {"Arrival Time": clock(A), "Service Time": clock(S), "Exit Time": clock(E)},
    "service time is a length": {"Arrival": clock(A), "Service Time": as_length(SERVICE), "Exit": clock(E)},
    "lengths on the clock": {"Time": A, "Waiting Time": as_length(WAIT), "Talk Time": as_length(SERVICE)},
    "minutes proven by the times": {"arrival": A, "start": S, "wait": WAIT / 60, "service": SERVICE / 60},
    "minutes that sum to the stay": {"arrival": A, "end": E, "wait": WAIT / 60, "service": SERVICE / 60},
    "a stay": {"arrival": A, "wait (s)": WAIT, "Time in system (s)": WAIT + SERVICE},
    "no arrival": {"Service start": S, "Wait (s)": WAIT, "Service end": E},
    "a call's start": {"Call start": A, "Answer time": S, "Call end": E, "Answered": "Y"},
    "an unnamed date": {"Tgl Obs": A.dt.date, "in": clock(A), "start": clock(S), "out": clock(E)},
    "an export time": {"arrival": A, "wait_s": WAIT, "service_s": SERVICE, "extracted": E.max() + HOUR},
    "gaps": {"Inter-arrival time": np.diff(ARRIVAL, prepend=0), **SECONDS.add_suffix(" time")},
    "packed clocks": {"day": A.dt.day, **STAMPS.apply(lambda t: t.dt.strftime("%H%M%S").astype(int))},
    "zero for no queue": {
        "date": A.dt.date,
        "q_start": clock(A).mask(WAIT == 0, "0:00:00"),
        "ser_start": clock(S),
        "ser_exit": clock(E),
    },
    "blank for no queue": {"queue entry": A.mask(WAIT == 0), "start": S, "end": E},
    "midnight for no queue": {"queued": A.mask(WAIT == 0, A.dt.normalize()), "start": S, "end": E},
}


@pytest.mark.parametrize("form", EXPORTS)
def test_columns_are_found_unaided(tmp_path, form):
    log = read_log(saved(tmp_path, pd.DataFrame(EXPORTS[form])))
    assert log.used.all() and log.has_start
    assert_same(log)


def test_a_second_plausible_column_is_named():
    log = read_log(pd.DataFrame({"opened": A, "closed at": E + 48 * HOUR, "resolved": E}))
    assert log.columns["end"] == "resolved" and "--end 'closed at'" in log.warnings[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"d": E + HOUR, "a": A, "b": S, "c": E}, "add --arrival a --start c --end d"),
        ({"arrival": A, "size": ROWS % 7}, "add --service 'exponential"),
        ({"time": A.dt.floor("30min").unique(), "Calls offered": 9, "Talk time": 200}, "queuecast staff"),
    ],
)
def test_a_refusal_gives_the_command_to_try(columns, message):
    with pytest.raises(QueuecastError, match=message):
        analyze(pd.DataFrame(columns))


GONE = (ROWS % 9 == 4) & (WAIT > 0)


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"seen": S, "out": E, "Disposal": np.where(GONE, "Did not wait", "Left after treatment")}, None),
        ({"seen": S.mask(GONE), "out": E.mask(GONE, S), "Exit code": np.where(GONE, "LWBS", "Home")}, None),
        ({"wait": WAIT, "talk": SERVICE.mask(GONE, 0), "Answered?": np.where(GONE, "N", "Y")}, None),
        ({"wait": WAIT, "talk": SERVICE.mask(GONE, 0), "is_abandoned": GONE.astype(int)}, None),
        ({"wait": WAIT, "talk": SERVICE.mask(GONE, 0), "code": np.where(GONE, "X7", "A1")}, "code"),
        ({"seen": S, "out": E, "code": np.where(GONE, "Weg", "Fertig")}, "code=weg"),
        ({"start": S.mask(GONE, S.dt.normalize()), "end": E.mask(GONE, "2099-12-31"), "left": S[GONE]}, None),
    ],
)
def test_outcomes(tmp_path, columns, named):
    log = read_log(saved(tmp_path, pd.DataFrame({"arrival": A, **columns})), {"outcome": named})
    assert (log.gave_up == GONE).all()
    np.testing.assert_allclose((log.left - log.arrival)[GONE], WAIT[GONE])
    assert_same(log, ~GONE)


def test_those_who_gave_up_at_an_unknown_time_still_count():
    frame = pd.DataFrame({"arrival": A, "answered": ~GONE, "wait": WAIT[~GONE], "talk": SERVICE[~GONE]})
    found = analyze(frame, target="80/20")
    assert found.observed.p_abandon == GONE.mean() and found.staffing is None
    assert any("does not say when" in warning for warning in found.warnings)


def test_total_rows_are_counted(tmp_path):
    path = saved(tmp_path, pd.DataFrame({"id": ROWS, "arrival": A, "wait": WAIT, "service": SERVICE}))
    path.write_text(f"{path.read_text()}Total,,{WAIT.sum()},{SERVICE.sum()}\n,Average,1,2\n")
    log = read_log(path)
    assert log.set_aside() == {"total": {"rows": 2, "first_line": len(A) + 2}}
    assert_same(log)


@pytest.mark.parametrize("form", ["%a", "%d.%m.%Y", "Day %d", "stamps"])
def test_a_sheet_for_each_day(tmp_path, form):
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        pd.DataFrame({"About": ["made up"]}).to_excel(book, sheet_name="Notes", index=False)
        for day, rows in STAMPS.groupby(A.dt.date):
            cells, name = (
                (rows, f"Part{day.day}") if form == "stamps" else (rows.apply(clock), day.strftime(form))
            )
            cells.to_excel(book, sheet_name=name, index=False)
    log = read_log(tmp_path / "log.xlsx")
    assert len(log.places.sheets) == 3 and "of sheet" in log.places.of(len(A) - 1)
    np.testing.assert_array_equal(np.diff(log.arrival), np.diff(ARRIVAL))


def test_sheets_of_different_queues_stay_apart(tmp_path):
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        STAMPS[1:].to_excel(book, sheet_name="North", index=False)
        STAMPS.to_excel(book, sheet_name="South", index=False)
    log = read_log(tmp_path / "log.xlsx")
    assert list(log.places.sheets) == ["South"] and "not 'North'" in log.warnings[0]


@pytest.mark.parametrize("times", [STAMPS, SECONDS])
@pytest.mark.parametrize("ids", [ROWS, ROWS % 60])
@pytest.mark.parametrize("events", [["ARRIVE", "START_SERVICE", "DEPART"], ["e1", "e2", "e3"]])
def test_event_streams(tmp_path, times, ids, events):
    stream = times.set_axis(events, axis=1).assign(ticket=ids).melt("ticket", None, "event", "time")
    assert_same(read_log(saved(tmp_path, stream.sort_values("time", kind="stable"))))


@pytest.mark.parametrize("ruled", [False, True])
def test_sacct(tmp_path, ruled):
    rows = [["JobID", "Partition", "State", "Submit", "Start", "Elapsed"]]
    for job, (a, s, length) in enumerate(zip(A, S, as_length(SERVICE), strict=True)):
        rows.append([f"7_{job}", "cpu", "COMPLETED", a.isoformat(), s.isoformat(), f"0-{length}"])
        rows.append([f"7_{job}.bat+", "", "COMPLETED", s.isoformat(), s.isoformat(), length])
    rows.append(["8", "cpu", "PENDING", E.max().isoformat(), "Unknown", "00:00:00"])
    if ruled:
        rows.insert(1, ["-" * 19] * 6)
    lines = [" ".join(cell.rjust(19) for cell in row) if ruled else "|".join(row) for row in rows]
    (tmp_path / "jobs.txt").write_text("\n".join(lines))
    log = read_log(tmp_path / "jobs.txt")
    assert log.set_aside()["job_step"]["rows"] == len(A) and log.set_aside()["never_served"]["rows"] == 1
    assert_same(log)


def test_the_standard_workload_format(tmp_path):
    lines = ["; Version: 2.2", "; UnixStartTime: 1000000000", "; TimeZone: 3600", ";"]
    for job, (arrival, wait, run) in enumerate(zip(ARRIVAL, WAIT, SERVICE, strict=True)):
        lines.append(
            f"{job:5} {arrival:9.0f} {wait:5.0f} {run:.0f} {1 + job % 2} -1 -1 1 60 -1 1" + " -1" * 7
        )
    lines.append("999 300000 50 -1 -1 -1 -1 1 60 -1 5" + " -1" * 7)
    (tmp_path / "trace").write_text("\n".join(lines))
    log = read_log(tmp_path / "trace")
    assert_same(log)
    assert log.arrival[0] == 1_000_003_600 + ARRIVAL[0] and log.lines[0] == 5
    assert log.left[-1] - log.arrival[-1] == 50 and "differ in size" in log.warnings[0]


@pytest.mark.parametrize(("column", "hours"), [("end", 1), ("end", 12), ("end", 24), ("arrival", -24)])
def test_a_mistyped_hour_is_named_and_left_out(tmp_path, column, hours):
    typed = STAMPS.copy()
    typed.loc[70, column] += hours * HOUR
    log = read_log(saved(tmp_path, typed))
    assert screened(log).set_aside() == {"mistyped": {"rows": 1, "first_line": 72}}
    assert_same(screened(log), ROWS != 70)
    kept = screened(log, set_aside=False)
    assert kept.used.all() and "line 72" in kept.warnings[0] and "Without it the mean" in kept.warnings[0]


def test_heavy_tails_are_not_mistyped():
    rng, arrival = np.random.default_rng(3), np.arange(300) * 1e4
    logs = (stamped(play(arrival, rng.lognormal(4, 1.5, 300), 3)) for _ in range(12))
    assert all(screened(read_log(log)).used.all() for log in logs)


def test_service_models_learn_from_durations():
    frame = pd.DataFrame({"opened": A, "took (min)": SERVICE / 60, "closed": E})
    jobs = read_jobs(frame, "opened", None, [], duration="took (min)").jobs
    np.testing.assert_allclose(jobs.duration, SERVICE, atol=1e-5)
    with pytest.raises(QueuecastError, match="either"):
        read_jobs(frame, "opened", "closed", [], duration="took (min)")


def test_a_word_among_lengths_is_unreadable():
    log = read_log(pd.DataFrame({"arrival": [1, 2, 3], "wait": ["0", "about 2", "n/a"], "service": 1}))
    assert {reason: at["first_line"] for reason, at in log.set_aside().items()} == {
        "unreadable_time": 2,
        "never_served": 3,
    }
