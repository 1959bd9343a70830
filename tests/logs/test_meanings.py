"""A column's values must bear out its name, and what is left open is asked in words that can be run."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import queuecast as qc
from queuecast.cli.main import main
from queuecast.reading.logs.reader import read_log
from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped

RNG = np.random.default_rng(5)
ARRIVAL = daily_arrivals(RNG, [30] * 8, days=1, opens=9).round()
ROWS = np.arange(len(ARRIVAL))
TALK, HOLD, WRAP = (
    (low + RNG.exponential(mean, len(ROWS))).round() for low, mean in ((30, 90), (0, 20), (5, 50))
)
SERVICE = TALK + HOLD + WRAP
SECONDS = play(ARRIVAL, SERVICE, 2)
WAIT, STAY = (SECONDS[name] - ARRIVAL for name in ("start", "end"))
A, S, E = (column for _, column in stamped(SECONDS, "2025-06-17").items())
PRICE = RNG.choice([12.5, 20, 35], len(ROWS))
CALLS = play(ARRIVAL, SERVICE, 2, RNG.exponential(200, len(ROWS)).round() + 1)
GONE = CALLS.start.isna()
QUEUED = CALLS.start.fillna(CALLS.abandoned) - ARRIVAL


def clock(stamps):
    return stamps.dt.strftime("%H:%M:%S")


def after(stamps, seconds):
    return stamps + pd.to_timedelta(seconds, unit="s")


def as_length(seconds):
    return clock(after(pd.Timestamp(0), pd.Series(seconds)))


def base_sixty(seconds):
    return seconds // 60 + seconds % 60 / 100


def read(tmp_path, columns, **named):
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
    return read_log(tmp_path / "log.csv", named, explore=True)


def assert_times(log, wait, service, rows=ROWS):
    np.testing.assert_array_equal(np.flatnonzero(log.used), rows)
    unit = log.unit or 1
    np.testing.assert_allclose(unit * (log.start - log.arrival)[rows], np.asarray(wait)[rows], atol=1e-3)
    np.testing.assert_allclose(unit * (log.end - log.start)[rows], np.asarray(service)[rows], atol=1e-3)


EXPORTS = {
    "a length named like an arrival": {"began": A, "queued": WAIT, "handle time": SERVICE},
    "the same on a clock": {"Time": clock(A), "Queued time": as_length(WAIT), "Service": as_length(SERVICE)},
    "the same among numbers": {"call start": ARRIVAL, "queued_time": WAIT, "service_time": SERVICE},
    "a length named like a start": {"received": ARRIVAL, "answered (secs)": WAIT, "service time": SERVICE},
    "talk, hold and wrap-up": {
        "In": A,
        "Wait": WAIT,
        "Talk": TALK,
        "Hold": HOLD,
        "ACW": WRAP,
        "Holds": ROWS % 3,
    },
    "wrap-up after stamps": {"In": A, "Start": S, "End": after(E, -WRAP), "HoldTime": HOLD, "WrapUp": WRAP},
    "wrap-up within stamps": {"In": A, "Start": S, "End": E, "Talk": TALK + HOLD, "After call work": WRAP},
    "wrap-up within a total": {"In": A, "Wait": WAIT, "Talk": TALK, "Wrap": WRAP, "Handle time": SERVICE},
    "a duration that includes the wait": {"time": A, "waiting time": WAIT, "duration": STAY},
    "a duration beside the talk": {"calldate": A, "duration": STAY, "billsec": SERVICE},
    "two lengths that make the stay": {"Geliş": A, "Hizmet": SERVICE, "Bekleme": WAIT, "Çıkış": E},
    "a letter that is no unit": {"Heure": A, "Temps d'attente": WAIT, "Durée (minutes)": SERVICE / 60},
    "full-width digits": {
        "arrival": clock(A).str.replace("9", "９"),
        "wait": WAIT,
        "service": [f"{s:.0f}".replace("1", "１") for s in SERVICE],
    },
    "a third time": {"Llegada": clock(A), "Servicio": clock(S), "Se fue": clock(E)},
    "no known word": {"Saapui": clock(A), "Lähti": clock(E), "Hinta": PRICE, "Kutsuttu": clock(S)},
    "a scheduler's times": {
        "creation_time": ARRIVAL,
        "deletion_time": SECONDS.end,
        "scheduled_time": SECONDS.start,
    },
    "a booking": {"scheduled": S.dt.ceil("15min"), "arrived": A, "roomed": S, "left": E},
    "a stopwatch": base_sixty(SECONDS - ARRIVAL[0]).add_suffix(" (min)"),
    "a stopwatch for lengths": {"arrival": A, "wait": base_sixty(WAIT), "service": base_sixty(SERVICE)},
    "decimal minutes": (SECONDS / 60).add_suffix(" (min)"),
    "a blank for no wait": {"time": A, "wait": WAIT.mask(WAIT == 0), "talk": SERVICE},
    "the same beside ends": {"arrival": A, "end": E, "delay": as_length(WAIT).mask(WAIT == 0)},
    "a hold before the line": {"Submit": after(A, -3600 * (ROWS % 3)), "Eligible": A, "Start": S, "End": E},
    "other words": {
        "Hora": clock(A),
        "Tiempo de espera": WAIT,
        "Duración": SERVICE,
        "Precio servicio": PRICE,
    },
}


@pytest.mark.parametrize("form", EXPORTS)
def test_the_values_say_what_a_column_means(tmp_path, form):
    assert_times(read(tmp_path, EXPORTS[form]), WAIT, SERVICE)


def test_hours_and_minutes_with_a_point_are_a_clock(tmp_path):
    minutes = SECONDS // 60
    log = read(tmp_path, base_sixty(minutes))
    assert_times(log, 60 * (minutes.start - minutes.arrival), 60 * (minutes.end - minutes.start))


@pytest.mark.parametrize("name", ["Service charge", "Treatment cost (EUR)", "Service", "Waiting room"])
def test_money_and_codes_are_no_times(tmp_path, name):
    log = read(tmp_path, {"arrival": A, "end": E, name: PRICE})
    assert not log.has_start and not log.has_service and repr(name) in log.warnings[0]
    np.testing.assert_allclose(log.end - log.arrival, STAY)


def test_parts_of_the_service_can_be_named(tmp_path):
    columns = {"arrival": A, "wait": WAIT, "x": TALK, "y": HOLD, "wrap": WRAP}
    assert_times(read(tmp_path, columns, duration="x+y+wrap"), WAIT, SERVICE)
    assert_times(read(tmp_path, columns, duration="x"), WAIT, TALK + WRAP)
    assert_times(read(tmp_path, columns, duration="x", wrap=""), WAIT, TALK)


BLANK_WAITS = {
    "end": after(A, CALLS.end.fillna(CALLS.abandoned) - ARRIVAL),
    "wait": QUEUED.mask(GONE | (QUEUED == 0)),
}
LENGTHS = {"wait": QUEUED, "talk": np.where(GONE, np.nan, SERVICE)}


@pytest.mark.parametrize(
    "columns",
    [
        {**LENGTHS, "end reason": np.where(GONE, "Abandoned", "Answered")},
        {
            **LENGTHS,
            "topic": RNG.choice(["cancel order", "new order"], len(ROWS)),
            "fim": np.where(GONE, "desistiu", "ok"),
        },
        {**BLANK_WAITS, "why": np.where(GONE, "hung up", "")},
        {**BLANK_WAITS, "Grund": np.where(GONE, "aufgelegt", "")},
        {"wait": QUEUED.mask(GONE), "talk": LENGTHS["talk"], "abandon time (s)": QUEUED.where(GONE)},
    ],
)
def test_those_who_gave_up_are_told_from_those_who_did_not_wait(tmp_path, columns):
    log = read(tmp_path, {"arrival": A, **columns})
    np.testing.assert_array_equal(log.gave_up, GONE)
    np.testing.assert_allclose((log.left - log.arrival)[GONE], QUEUED[GONE])
    assert_times(log, QUEUED, SERVICE, ROWS[~GONE])


@pytest.mark.parametrize("headings", [("", ""), ("Mon ", "Tue ")])
@pytest.mark.parametrize("dated", [False, True])
def test_days_side_by_side(tmp_path, headings, dated):
    days = [stamped(SECONDS[:100]), stamped(SECONDS[100:200].reset_index(drop=True) + 86400)]
    blocks = [
        (day if dated else day.apply(clock)).add_prefix(text)
        for day, text in zip(days, headings, strict=True)
    ]
    log = read(tmp_path, pd.concat(blocks, axis=1))
    assert_times(log, WAIT, SERVICE, ROWS[:200])
    assert log.arrival[100] - log.arrival[99] > 86400 and log.rows_read == 200


STAGES = pd.DataFrame(
    {"arrival": A, "end": E, "arrival 2": after(E, 30), "end 2": after(E, 30 + TALK)}
).apply(clock)


def test_stages_side_by_side_are_no_days(tmp_path):
    log = read(tmp_path, STAGES)
    assert log.rows_read == len(ROWS) and "--arrival 'arrival 2' --end 'end 2'" in log.warnings[0]


def test_a_time_without_a_role_is_named(tmp_path):
    log = read(tmp_path, {"arrival": A, "start": S, "end": E, "ivr secs": HOLD, "stay": STAY, "age": TALK})
    assert log.warnings == ["These columns seem to hold times, but were not used: 'ivr secs'."]


@pytest.mark.parametrize(
    "columns",
    [
        {"d": after(E, 60), "a": A, "b": S, "it's c": E},
        {"opened": A, "closed at": after(E, 9000), "resolved": E},
        {"arrival": ARRIVAL, "size": ROWS % 7},
        {"arrival": A, "end": E, "Service charge": PRICE},
        {"arrival": A, "Bearbeitungszeit": SERVICE, "start": RNG.choice(["north", "south"], len(A))},
        {"arrival": A, "end": E, "node": RNG.choice(["a b", "c"], len(A)), "start": PRICE},
        EXPORTS["a hold before the line"],
        EXPORTS["talk, hold and wrap-up"],
        STAGES,
    ],
)
def test_every_suggestion_runs(tmp_path, capsys, columns):
    def run(flags):
        with pytest.raises(SystemExit) as stop:
            main(["analyze", str(tmp_path / "log.csv"), *shlex.split(flags)])
        return stop.value.code, "".join(capsys.readouterr())

    pd.DataFrame(columns)[:25].to_csv(tmp_path / "log.csv", index=False)
    suggestions = re.findall(r"add (--\w+ (?:'[^']*'|\"'\"|[^\s.]| (?=-)|(?<=[a-z]) (?=['\w]))+)", run("")[1])
    assert suggestions
    for flags in suggestions:
        assert run(flags)[0] == 0, flags


def swf(tmp_path, header, submits, waits):
    rest = "1 -1 -1 1 60 -1 1" + " -1" * 7
    jobs = [
        f"{i} {submit:.0f} {wait:.0f} 50 {rest}"
        for i, (submit, wait) in enumerate(zip(submits, waits, strict=True))
    ]
    (tmp_path / "jobs.swf").write_text("\n".join([*header, *jobs]))
    return tmp_path / "jobs.swf"


def test_unknown_waits_of_jobs_are_no_abandonment(tmp_path):
    unknown = qc.analyze(swf(tmp_path, [], ARRIVAL, np.full(len(ROWS), -1))).observed
    assert (unknown.arrivals, unknown.mean_wait, unknown.mean_service) == (len(ROWS), None, 50)
    partly = qc.analyze(swf(tmp_path, [], ARRIVAL[:28], np.where(ROWS[:28] % 4, 7, -1))).observed
    assert (partly.arrivals, partly.mean_wait, partly.p_abandon) == (28, 7, 0)


def test_hours_of_the_day_follow_the_local_clock(tmp_path):
    days = pd.date_range("2021-03-10 09:00", periods=40, freq="D", tz="Europe/Berlin")
    submits = [
        day.timestamp() + minute * 60 + day.day - 1_600_000_000 for day in days for minute in range(2, 60, 10)
    ]
    path = swf(
        tmp_path, ["; UnixStartTime: 1600000000", "; TimeZoneString: Europe/Berlin"], submits, [-1] * 240
    )
    profile = qc.analyze(path).profile
    assert (profile["label"][0], profile["arrivals"][0]) == ("09:00", 240)


@pytest.mark.parametrize("night", ["2024-03-30 22:00", "2024-10-26 22:00"])
@pytest.mark.parametrize("offsets", [True, False])
def test_a_change_of_clock_changes_no_wait(tmp_path, night, offsets):
    origin = pd.Timestamp(night, tz="Europe/Paris")
    stamps = (SECONDS - 9 * 3600).apply(lambda seconds: after(origin, seconds))
    log = read(tmp_path, stamps if offsets else stamps.apply(lambda times: times.dt.tz_localize(None)))
    assert_times(log, WAIT, SERVICE)
    np.testing.assert_array_equal(np.diff(log.arrival), np.diff(ARRIVAL))
    np.testing.assert_array_equal(log.clock_changes.local(log.arrival) // 3600 % 24, stamps.arrival.dt.hour)


def test_a_single_service_raises_no_numerical_warning(recwarn):
    found = qc.analyze(
        pd.DataFrame({"arrival": A, "start": A, "end": after(A, 600 * (ROWS == 7))}), keep_wild=True
    )
    assert found.observed.mean_wait == 0 and not recwarn.list


def test_a_target_that_a_log_cannot_answer_is_refused_before_reading():
    with pytest.raises(qc.QueuecastError, match="but not the mean time to finish"):
        qc.analyze("no such file", target="mean time in system under 4h")
