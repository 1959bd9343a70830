"""The pick-up model, against SimPy lines whose truth under a change is known by running them again."""

import random

import numpy as np
import pandas as pd
import pytest
import simpy

import queuecast as qc
from queuecast.study.call_centre.synthetic import daily_arrivals, stamped

HOUR, DAY = 3600, 86400
SHIFTS = [(8, 16), (8, 16), (8, 12), (10, 14), (10, 16)]


def call_centre(days, seed, demand=1.0, shifts=SHIFTS):
    """The log and the roster. Agents pause after each call, now and then for minutes."""
    env, draw, rows = simpy.Environment(), random.Random(seed), []
    line = simpy.Store(env)

    def caller(row):
        yield env.timeout(row["arrival"])
        line.put(row)
        yield env.timeout(draw.expovariate(1 / 300))
        if row in line.items:
            line.items.remove(row)
            row["abandoned"] = env.now

    def agent(name, start, end):
        yield env.timeout(start)
        while env.now < end:
            with line.get() as call:
                yield call | env.timeout(end - env.now)
            if call.triggered:
                call.value.update(start=env.now, end=env.now + draw.gammavariate(2, 80), agent=name)
                yield env.timeout(
                    call.value["end"] - env.now + draw.expovariate(1 / (300 if draw.random() < 0.1 else 15))
                )

    spells = [
        (f"a{i}", d * DAY + a * HOUR, d * DAY + b * HOUR)
        for d in range(days)
        for i, (a, b) in enumerate(shifts)
    ]
    for spell in spells:
        env.process(agent(*spell))
    rates = demand * np.array([35, 45, 70, 70, 55, 55, 45, 35])
    for time in daily_arrivals(np.random.default_rng(seed), rates, days):
        rows.append({"arrival": time})
        env.process(caller(rows[-1]))
    env.run()
    log, roster = pd.DataFrame(rows), pd.DataFrame(spells, columns=["agent", "start", "end"])
    return tuple(stamped(table.drop(columns="agent")).assign(agent=table.agent) for table in (log, roster))


def emergency(days, seed, demand=1.0, doctors=3, slower_from=np.inf):
    """The log shows the whole treatment, of which the doctor's part is short and hidden."""
    env, draw, rows = simpy.Environment(), random.Random(seed), []
    staff = simpy.PriorityResource(env, doctors)

    def patient(time):
        urgent = draw.random() < 0.25
        yield env.timeout(time + draw.expovariate(1 / 600))
        with staff.request(priority=not urgent) as turn:
            yield turn
            rows.append(
                (time, env.now, env.now + draw.gammavariate(2, 4000), "urgent" if urgent else "usual")
            )
            yield env.timeout(draw.gammavariate(2, 900) * (1.4 if time > slower_from * DAY else 1))

    rates = demand * np.repeat([2.0, 5.0, 4.5], 8)
    for time in daily_arrivals(np.random.default_rng(seed), rates, days, opens=0):
        env.process(patient(time))
    env.run()
    log = pd.DataFrame(sorted(rows), columns=["arrival", "start", "end", "triage"])
    return stamped(log.drop(columns="triage")).assign(triage=log.triage)


def waits(log):
    return (log.start.fillna(log.get("abandoned", log.start)) - log.arrival).dt.total_seconds()


@pytest.fixture
def no_plain_queue(monkeypatch):
    monkeypatch.setattr("queuecast.jobs.inquiry.queue.QueueInquiry._test", lambda *_: "It is refuted.")


@pytest.fixture(scope="module")
def calls():
    return call_centre(10, 1)


@pytest.fixture(scope="module")
def later_calls():
    """With one more agent all day."""
    return call_centre(20, 2, shifts=[*SHIFTS, (8, 16)])


@pytest.fixture(scope="module")
def visits():
    return emergency(80, 1)


def test_one_more_agent_is_answered_and_saved(calls, later_calls, no_plain_queue, tmp_path):
    found = qc.analyze(calls[0], add_servers=1, target="90% under 20s", backtest=False)
    assert (found.model.kind, found.model.servers_from) == ("pickup", "agents")
    assert found.what_if.predicted.mean_wait == pytest.approx(waits(later_calls[0]).mean(), rel=0.35)
    assert found.what_if.predicted.mean_wait < 0.6 * found.predicted.mean_wait
    assert found.staffing.servers > 5 and found.staffing.share_within >= 0.9
    assert found.write_model(tmp_path / "model.yaml").startswith("DRAFT")
    assert (tmp_path / "model.yaml").read_text().startswith("# DRAFT")
    saved = qc.QueueingNetwork.read(tmp_path / "model.yaml")
    assert qc.solve(saved).p_abandon == pytest.approx(found.observed.p_abandon, abs=0.03)


@pytest.mark.parametrize("names", [["agent"], []], ids=["named", "nameless"])
def test_a_roster_that_the_log_never_had_is_predicted(calls, later_calls, no_plain_queue, names):
    later, spells = (table.copy() for table in later_calls)
    for table, columns in ((later, ["arrival", "start", "abandoned"]), (spells, ["start", "end"])):
        table[columns] += pd.Timedelta(days=28)
    roster = pd.concat([calls[1], spells])[["start", "end", *names]]
    log = calls[0][["arrival", "start", "end", "abandoned", *names]]
    found = qc.analyze(log, predict=later[["arrival"]], roster=roster, backtest=False)
    assert found.predictions.mean_wait.mean() == pytest.approx(waits(later).mean(), rel=0.3)
    assert found.predictions.p_abandon.mean() == pytest.approx(later.abandoned.notna().mean(), abs=0.015)
    if names:
        by_agent = found.records.query("outcome == 'served'").sort_values("start").groupby("agent")
        assert len(by_agent) == 6 and all(
            (own.start[1:].values >= own.end[:-1].values).all() for _, own in by_agent
        )


def test_hidden_servers_answer_on_demand_and_on_staff_only_by_assumption(visits):
    more = qc.analyze(visits, demand=1.15)
    assert (
        more.model.kind == "pickup" and more.backtest.model.daily_error < more.backtest.calendar.daily_error
    )
    assert {each.question for each in more.supports if each.answered} == {"waits", "demand"}
    low, high = more.what_if.predicted.mean_wait_interval
    assert more.predicted.mean_wait < low < waits(emergency(200, 2, demand=1.15)).mean() < high
    assumed = qc.analyze(visits, servers=3, add_servers=1, backtest=False)
    truth = waits(emergency(100, 2, doctors=4)).mean()
    assert assumed.what_if.predicted.mean_wait == pytest.approx(truth, rel=0.35)
    assert any("assumption" in text for text in assumed.warnings)
    assert qc.analyze(visits, demand=2, backtest=False).what_if is None


def test_demand_is_not_varied_where_no_crowd_had_an_effect():
    rng = np.random.default_rng(3)
    arrival = rng.exponential(100, 2000).cumsum()
    start = arrival + rng.exponential(900, 2000)
    log = stamped(
        pd.DataFrame({"arrival": arrival, "start": start, "end": start + rng.exponential(1700, 2000)})
    )
    found = qc.analyze(log, demand=1.1, backtest=False)
    assert found.predicted.mean_wait == pytest.approx(900, rel=0.1)
    assert found.what_if is None and "no what-if for demand" in found.warnings[0]


def test_drift_is_reported():
    found = qc.analyze(emergency(60, 4, demand=0.8, slower_from=40))
    assert found.backtest.drift and any("drifts" in text for text in found.warnings)
    low, high = found.predicted.mean_wait_interval
    assert high / low >= (found.backtest.observed / found.backtest.model.mean) ** 2 * 0.999
