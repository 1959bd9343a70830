"""Process logs that name their people, against offices that SimPy simulates."""

import numpy as np
import pandas as pd
import pytest

import queuecast as qc
from queuecast.jobs.inquiry.process import process_steps
from queuecast.learning.logs.models import Change
from queuecast.learning.logs.process.fitting import fit_process
from queuecast.learning.logs.process.model_file import ModelFile, Routes
from queuecast.learning.logs.process.runs import run_own
from queuecast.learning.logs.process.timetables import server_timetable
from queuecast.reading.logs.reader import read_log
from queuecast.reading.logs.steps import sorted_out
from queuecast.study.call_centre.synthetic import stamped
from queuecast.study.networks.office import OFFICES, cycle_hours, office_log
from queuecast.wording import Clock

HOUR = 3600


def log_of(name, weeks=8, seed=0, demand=1.0):
    return office_log(OFFICES[name], weeks, np.random.default_rng(seed), demand)


def model_of(rows):
    log = sorted_out(read_log(rows, {"case": "case_id", "station": "activity"}), keep_wild=False)
    return fit_process(log, process_steps(log), True, np.random.default_rng(0))


def mean_hours(model):
    runs = (run_own(model, model.donors, model.cases.gaps, rng) for rng in np.random.default_rng(1).spawn(6))
    return np.mean([run.stays.mean() for run in runs]) / HOUR


def file_of(model):
    return ModelFile(model, Routes.of(model), [], Clock(1.0), np.random.default_rng(0), True).content


@pytest.fixture(scope="module")
def office():
    rows, later = log_of("Two teams, busy"), log_of("Two teams, busy", seed=1)
    starts = later.groupby("case_id", as_index=False).start_time.min()
    return qc.analyze(rows, demand=1.15, predict=starts), later


def test_pools_hours_and_delays_are_learned(office):
    found = office[0]
    analysts, clerks = found.by_pool.values()
    assert (analysts.serves, len(analysts.people), len(clerks.people)) == (["approve", "assess"], 4, 3)
    assert analysts.hours_a_week == pytest.approx(160, rel=0.02) and analysts.servers["Tue 12:00"] == 0
    assert clerks.hours_a_week == pytest.approx(120, rel=0.02) and clerks.servers["Fri 17:00"] == 0
    delays = {name: own.delay / HOUR for name, own in found.by_station.items()}
    assert delays == pytest.approx(
        {"assess": 20, "pay": 10, "approve": 0, "verify": 0, "register": 0}, abs=2.5
    )
    assert abs(found.backtest.model.error) < 0.1 and found.draft is None
    assert found.what_if.predicted.mean_time > found.predicted.mean_time + HOUR


def test_later_cases_keep_their_first_starts_and_take_as_long(office):
    found, later = office
    run = found.records.assign(case_id=found.records.case_id.astype(int))
    starts = pd.to_datetime(run.start_time).groupby(run.case_id).min()
    assert (starts == later.groupby("case_id").start_time.min()).all()
    assert not (pd.to_datetime(run.start_time).dt.day_name().isin(["Saturday", "Sunday"])).any()
    assert cycle_hours(run).mean() == pytest.approx(cycle_hours(later).mean(), rel=0.1)
    assert found.predictions.mean_time.mean() / HOUR == pytest.approx(cycle_hours(later).mean(), rel=0.1)


def test_the_effect_of_demand_and_of_staff():
    name = "Two teams, no delays"
    model = model_of(log_of(name, 20))
    before, after = (
        np.mean([cycle_hours(log_of(name, 20, seed, demand)).mean() for seed in range(1, 5)])
        for demand in (1, 1.15)
    )
    level = mean_hours(model)
    assert model.needs.delay.mean() < 0.05 * HOUR and level == pytest.approx(before, rel=0.25)
    assert mean_hours(model.changed(Change(demand=1.15))) - level == pytest.approx(after - before, rel=0.4)
    assert mean_hours(model.changed(Change(add_servers=1))) < 0.9 * level


@pytest.mark.parametrize("whole_cases", [True, False])
def test_cases_that_the_end_cuts_short_are_not_copied(whole_cases):
    rows = log_of("Mixed skills", 5)
    end = rows.groupby("case_id").end_time.transform("max") if whole_cases else rows.end_time
    cut = rows[end < rows.start_time.min() + pd.Timedelta(days=25)]
    model, truth = model_of(cut), cycle_hours(rows).mean()
    assert model.cut_short and cycle_hours(cut).mean() < 0.93 * truth
    assert mean_hours(model) == pytest.approx(truth, rel=0.07)


def test_parallel_steps_are_found_and_saved_as_branches():
    rows = log_of("Parallel steps", 5)
    model = model_of(rows)
    assert mean_hours(model) == pytest.approx(cycle_hours(rows).mean(), rel=0.12)
    content = file_of(model)
    assert len(content["stations"]["side by side 1"]["parallel"]) == 2
    assert max(qc.QueueingNetwork(**content).traffic.loads) == pytest.approx(0.8, abs=0.07)


def test_work_that_is_put_down_overnight_takes_no_staff():
    rows = log_of("Work put down at closing", 5)
    model = model_of(rows)
    assert model.busiest.load == pytest.approx(0.78, abs=0.08)
    assert mean_hours(model) == pytest.approx(cycle_hours(rows).mean(), rel=0.15)


def test_batches_and_a_step_without_a_person():
    rng = np.random.default_rng(2)
    start = rng.uniform(600, 1800, 600).cumsum()
    mixing = pd.DataFrame({"start_time": start, "end_time": start + 300, "activity": "mix", "resource": ""})
    full = start.reshape(-1, 4)[:, -1].repeat(4) + 300
    baking = pd.DataFrame(
        {"start_time": full, "end_time": full + 2000, "activity": "bake", "resource": "oven"}
    )
    rows = pd.concat([mixing, baking]).reset_index(names="case_id")
    rows = rows.assign(**stamped(rows[["start_time", "end_time"]]))
    model = model_of(rows)
    content = file_of(model)
    assert (
        content["stations"]["bake"]["batch"] == {"min": 4, "max": 4}
        and content["stations"]["mix"]["servers"] == 1
    )
    assert server_timetable(model.busiest.on_duty) == 1 and model.busiest.load == pytest.approx(
        2000 / 4800, rel=0.05
    )
    assert mean_hours(model) == pytest.approx(cycle_hours(rows).mean(), rel=0.05)


def test_a_short_log_gets_a_draft_and_a_next_step(tmp_path):
    found = qc.analyze(log_of("Mixed skills", 2))
    found.write_model(tmp_path / "model.yaml")
    assert (tmp_path / "model.yaml").read_text().startswith("# DRAFT") and "back-test" in found.draft
    assert found.next_step and found.hotspots[0].name == "assess"
    assert qc.QueueingNetwork.read(tmp_path / "model.yaml").pools
