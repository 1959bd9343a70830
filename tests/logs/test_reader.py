import ciw
import numpy as np
import pandas as pd
import pytest

from queuecast import QueuecastError
from queuecast.reading.logs.reader import read_log
from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped

RNG = np.random.default_rng(1)
ARRIVAL = daily_arrivals(RNG, [25] * 4, days=3, opens=22)  # across midnight
SECONDS = play(ARRIVAL, 5 + RNG.exponential(100, len(ARRIVAL)), 1).round()
STAMPS = stamped(SECONDS, "2025-03-11")
WAIT, SERVICE = SECONDS.start - SECONDS.arrival, SECONDS.end - SECONDS.start


def text(form):
    return STAMPS.apply(lambda column: column.dt.strftime(form))


def saved(folder, content):
    path = folder / "log.csv"
    path.write_text(content if isinstance(content, str) else content.to_csv(index=False))
    return path


def assert_same(log):
    assert log.used.all()
    found = [log.arrival - log.arrival[0], log.start - log.arrival, log.end - log.start]
    np.testing.assert_allclose(found, [SECONDS.arrival - SECONDS.arrival[0], WAIT, SERVICE], atol=1e-3)


ZONES = {"arrival": "Asia/Kolkata", "start": "UTC", "end": "America/New_York"}
FORMS = {
    "iso": STAMPS,
    "offsets": STAMPS.apply(lambda column: column.dt.tz_localize("UTC").dt.tz_convert(ZONES[column.name])),
    "month first": text("%m/%d/%Y %I:%M:%S %p"),
    "packed": text("%Y%m%d%H%M%S"),
    "serials": (SECONDS / 86400 + 45727).round(8),
    "date column": text("%H:%M:%S").assign(Date=text("%y%m%d").arrival),
    "weekday column": text("%H:%M:%S").assign(Day=text("%A").arrival),
    "no dates": text("%H:%M:%S"),
    "a date for each": pd.concat(
        [text("%d.%m.%Y").add_suffix("_date"), text("%X").add_suffix("_time")], axis=1
    ),
    "lengths": pd.DataFrame({"Arrived At": STAMPS.arrival, "Wait (min)": WAIT / 60, "serviceTime": SERVICE}),
    "spelled": pd.DataFrame(
        {"check-in": STAMPS.arrival, "departure": STAMPS.end, "duration": STAMPS.end - STAMPS.start}
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_log(tmp_path, form):
    assert_same(read_log(saved(tmp_path, FORMS[form])))
    assert_same(read_log(FORMS[form]))


def test_parquet_and_the_right_sheet(tmp_path):
    FORMS["offsets"].to_parquet(tmp_path / "log.parquet")
    assert_same(read_log(tmp_path / "log.parquet"))
    cells = STAMPS.apply(lambda column: column.dt.time).assign(date=STAMPS.arrival.dt.date)
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        pd.DataFrame({"notes": range(999)}).to_excel(book, sheet_name="Notes")
        cells.to_excel(book, sheet_name="Calls", startrow=3, startcol=1, index=False)
    assert_same(read_log(tmp_path / "log.xlsx"))
    with pytest.raises(QueuecastError, match="its sheets are Notes, Calls"):
        read_log(tmp_path / "log.xlsx", sheet="March")


def test_one_undated_night_in_any_order():
    night = text("%H:%M:%S")[SECONDS.arrival < 1.5 * 86400]
    for order in (night, night[::-1], night.sample(frac=1, random_state=0)):
        arrival = np.sort(read_log(order).arrival)
        np.testing.assert_array_equal(arrival, SECONDS.arrival[: len(night)])


def test_ambiguous_dates_name_the_flag_only_if_it_matters():
    early = stamped(SECONDS, "2025-03-03").apply(lambda column: column.dt.strftime("%m/%d/%Y %H:%M:%S"))
    log = read_log(early)
    assert_same(log)
    assert "--day-first" in log.warnings[0]
    told = read_log(early, day_first=True)
    assert not told.warnings and np.ptp(told.arrival) > 80 * 86400
    assert not read_log(early[-20:]).warnings


def test_every_row_has_a_reason(tmp_path):
    rows = """arrival,start,end,q_exit,kind
        9:00:00,9:00:05,9:02:00,0:00:00,a
        9:01:02,9:01:00,9:03:00,0:00:00,a
        9:02:00,9:03:01,9:03:00,9:03:00,a

        9:03:00,0:00:00,0:00:00,9:03:30,a
        9:04:00,9:05:00,,,a
        9:05:00,9:06:00,9:05:30,,a
        9:06:00,9:05:00,9:07:00,,a
        ,9:06:00,9:07:00,,a
        9:07:00,soon,9:08:00,,a
        9:08:00,9:08:00,9:09:00,,B
        23:59:00,23:59:30,0:00:00,,a
    """
    log = read_log(saved(tmp_path, rows.strip()), where=["kind!=b|c"])
    assert {name: found["first_line"] for name, found in log.set_aside().items()} == {
        "blank": 5,
        "never_served": 6,
        "still_in_service": 7,
        "end_before_start": 8,
        "start_before_arrival": 9,
        "no_arrival_time": 10,
        "unreadable_time": 11,
        "filtered_out": 12,
    }
    assert log.rows_read == 12 and (log.end - log.start)[log.used].tolist() == [115, 120, 0, 30]
    assert (log.left - log.arrival)[3] == 30


def test_an_end_without_a_start_is_a_hang_up_only_before_its_turn():
    calls = play(ARRIVAL, SERVICE.to_numpy(), 1, np.full(len(ARRIVAL), 90.0))
    log = read_log(calls.assign(end=calls.end.fillna(calls.abandoned)).drop(columns="abandoned"))
    np.testing.assert_array_equal(log.left, calls.abandoned)
    holed = read_log(SECONDS.assign(start=SECONDS.start.mask(SECONDS.index % 10 == 0)))
    assert list(holed.set_aside()) == ["no_start_time"] and np.isnan(holed.left).all()


def test_ciw_records_with_reneging():
    ciw.seed(1)
    laws = [[ciw.dists.Exponential(rate)] for rate in (1, 1, 0.5)]
    network = ciw.create_network(
        arrival_distributions=laws[0],
        service_distributions=laws[1],
        number_of_servers=[1],
        reneging_time_distributions=laws[2],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_time(300)
    records = pd.DataFrame(run.get_all_records())
    log, served = read_log(records), records.record_type == "service"
    assert (log.used == served).all() and not served.all()
    np.testing.assert_allclose(np.fmin(log.start, log.left) - log.arrival, records.waiting_time, atol=1e-9)


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("a,b\n1,2\n", {}, "(?s)--arrival.*'a', 'b'"),
        ("a,b\n1,2\n", {"arrival": "c"}, "no column 'c'"),
        ("arrival,end\n", {}, "no rows"),
        ("arrival,end\n1,later\n", {}, "line 2: 'later'"),
        ("arrival,end\n9:00,45\n", {}, "--duration"),
    ],
)
def test_refusals_name_the_cause(tmp_path, content, columns, message):
    with pytest.raises(QueuecastError, match=message):
        read_log(saved(tmp_path, content), columns)
