import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import norm

import queuecast as qc
from queuecast.engines.exact.birth_death import solve_erlang_a, solve_mmc
from queuecast.jobs.analyze import analyze
from queuecast.learning.logs.patience import fit_patience
from queuecast.staffing.staffing import staff
from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped


def markov(rows, mean_service, servers, patience=None, seed=1):
    rng = np.random.default_rng(seed)
    limits = patience and rng.exponential(patience, rows)
    return play(rng.exponential(1, rows).cumsum(), rng.exponential(mean_service, rows), servers, limits)


def holds(prediction, truth):
    return prediction.mean_wait_interval[0] < truth < prediction.mean_wait_interval[1]


def warns(analysis, words):
    return any(words in warning for warning in analysis.warnings)


def test_a_steady_log_agrees_with_erlang_c():
    log = markov(20_000, 2.1, 3)
    found = analyze(log, demand=1.2, speed=1.1, add_servers=1, target="90% under 0.5")
    assert (found.model.kind, found.model.servers, found.warnings) == ("stationary", 3, [])
    assert found.observed.mean_wait == pytest.approx((log.start - log.arrival).mean())
    assert found.observed.mean_in_system == pytest.approx((log.end - log.arrival).mean(), rel=0.02)  # Little
    assert holds(found.predicted, solve_mmc(1, 2.1, 3).mean_wait)
    assert 1.15 < np.divide(*found.predicted.mean_wait_interval[::-1]) < 1.6
    assert holds(found.what_if.predicted, solve_mmc(1.2, 2.1 / 1.1, 4).mean_wait)
    late = [solve_mmc(1.2, 2.1 / 1.1, found.staffing.servers - k).p_wait_over(0.5) for k in (0, 1)]
    assert late[0] < 0.1 < late[1]


def test_abandonment_agrees_with_erlang_a():
    found, truth = analyze(markov(10_000, 4.4, 4, patience=3)), solve_erlang_a(1, 4.4, 4, 3)
    low, high = found.predicted.p_abandon_interval
    assert holds(found.predicted, truth.mean_wait) and low < truth.p_abandon < high
    assert found.model.median_patience == pytest.approx(3 * np.log(2), rel=0.1)


def test_patience_allows_for_censoring():
    rng = np.random.default_rng(2)
    patience, offered = 10 * rng.weibull(2, 20_000), rng.exponential(6, 20_000)
    law = fit_patience(np.minimum(patience, offered), patience < offered).law()
    times = np.array([3, 6, 10, 14])
    np.testing.assert_allclose(law.sf(times), np.exp(-((times / 10) ** 2)), atol=0.025)


def test_nights_are_not_gaps_and_row_order_is_nothing():
    rng = np.random.default_rng(3)
    arrival = daily_arrivals(rng, [60] * 8, days=6)
    log = stamped(play(arrival, rng.exponential(36, len(arrival)), 1))
    found = analyze(log)
    assert found.observed.sessions == 6 and found.observed.arrival_rate == pytest.approx(1 / 60, rel=0.06)
    assert holds(found.predicted, solve_mmc(1 / 60, 36, 1).mean_wait)
    assert found.profile["label"][:2] == ["08:00", "09:00"] and sum(found.profile["arrivals"]) == len(log)
    assert analyze(log.sample(frac=1, random_state=0)).predicted == found.predicted
    assert (
        analyze(
            pd.DataFrame(log).apply(lambda t: (t - log.arrival[0]).dt.total_seconds()), servers=1
        ).observed.sessions
        == 6
    )


def test_shifts_and_rates_are_recovered():
    rng, shifts = np.random.default_rng(4), []
    for opens, rate, servers in ((8, 45, 2), (11, 135, 5)):
        arrival = daily_arrivals(rng, [rate] * 3, 8, opens)
        shifts.append(play(arrival, rng.exponential(110, len(arrival)), servers))
    found = analyze(stamped(pd.concat(shifts)), target="80% under 20s")
    assert found.model.kind == "schedule" and found.model.explains_log and not found.model.calibrated
    assert warns(found, "rate changes") and warns(found, "servers varies")
    np.testing.assert_allclose(found.profile["predicted_servers"][:6], [2, 2, 2, 5, 5, 5], atol=0.3)
    erlang = [staff(f"{rate}/h", "110s", found.staffing.target).servers for rate in (45, 135)]
    assert [found.staffing.by_slot[1], found.staffing.by_slot[4]] == erlang


def test_stamps_off_by_two_seconds_cost_no_row_and_no_server():
    log = 60 * markov(3000, 1.5, 2)
    found = analyze(stamped(log + np.random.default_rng(5).integers(-1, 2, log.shape)))
    assert found.rows_used == 3000 and (found.model.kind, found.model.servers) == ("stationary", 2)


def test_a_pause_between_customers_counts_as_work():
    rng = np.random.default_rng(6)
    log = play(rng.exponential(1, 10_000).cumsum(), rng.exponential(1.2, 10_000) + 0.3, 2)
    found = analyze(log.assign(end=log.end - 0.3))
    assert found.model.load == pytest.approx(0.75, abs=0.03) and found.model.explains_log


def test_missing_starts_are_worked_out_given_the_servers():
    log = markov(1000, 1.4, 2)
    without = analyze(log.drop(columns="start"))
    assert without.predicted is without.observed.mean_wait is None and warns(without, "--servers")
    found = analyze(log.drop(columns="start"), servers=2)
    assert found.observed.mean_wait == pytest.approx((log.start - log.arrival).mean())
    assert {"mean_wait", "mean_service"} <= set(found.observed.worked_out)


def test_no_honest_prediction():
    overloaded, few = analyze(markov(2000, 1.3, 1), add_servers=1), analyze(markov(8, 0.5, 1))
    assert overloaded.predicted is None and warns(overloaded, "Overload")
    assert holds(overloaded.what_if.predicted, solve_mmc(1, 1.3, 2).mean_wait)
    assert few.predicted is None and warns(few, "Too few rows")
    doubled = analyze(markov(1000, 0.6, 1), demand=2)
    assert doubled.what_if.predicted is None and warns(doubled, "at least 2 servers")
    assert warns(analyze(markov(80, 0.8, 1)), "too short to be a steady state")


def test_correlated_service_is_reported_and_not_explained():
    rng = np.random.default_rng(7)
    service = -0.6 * norm.logsf(lfilter([0.6], [1, -0.8], rng.normal(size=10_000)))
    found = analyze(play(rng.exponential(1, 10_000).cumsum(), service, 1))
    assert warns(found, "Service times are autocorrelated")
    assert not found.model.explains_log and "does not explain" in found.warnings[0]
    assert found.predicted is None and "predicted_mean_wait" not in found.profile


def test_a_long_schedule_is_fitted_on_its_end(monkeypatch):
    monkeypatch.setattr("queuecast.learning.logs.fit.MAX_ARRIVALS", 1000)
    rng = np.random.default_rng(8)
    arrival = daily_arrivals(rng, [20, 80, 40], days=30)
    found = analyze(stamped(play(arrival, rng.exponential(35, len(arrival)), 1)))
    assert (
        warns(found, "too long to simulate whole")
        and np.argmax(found.profile["predicted_mean_wait"][:3]) == 1
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [({"demand": 0}, "positive"), ({"servers": 0}, "servers"), ({"target": "80% under 20s"}, "--unit")],
)
def test_bad_options(options, message):
    with pytest.raises(qc.QueuecastError, match=message):
        analyze(markov(50, 0.5, 1), **options)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(*[st.none() | st.integers(0, 9) | st.floats(-1e6, 1e6)] * 3), max_size=12))
def test_every_row_is_accounted_for(rows):
    """The sound row has no 0 or 1, since a column of those alone is taken for a flag."""
    try:
        found = analyze(pd.DataFrame([(2, 3, 4), *rows], columns=["arrival", "start", "end"]))
    except qc.QueuecastError:
        pytest.fail("one row is sound")
    aside = sum(reason["rows"] for reason in found.rows_set_aside.values())
    assert found.rows_read == len(rows) + 1 == found.rows_used + aside and found.observed.mean_wait >= 0
