"""The shipped station model and its baseline, against exact solvers and the simulator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import queuecast as qc
from queuecast.engines.neural.station.baseline import baseline
from queuecast.solving.stationary import solve_without_simulating
from queuecast.study.metrics import sae


@pytest.mark.parametrize(
    ("load", "patience", "capacity"), [(0.9, None, None), (1.2, "30s", None), (1.0, None, 50)]
)
def test_the_baseline_is_erlangs_answer_for_exponential_times(load, patience, capacity):
    queue = qc.Queue("1s", f"{50 * load}s", 50, patience, capacity)
    guess, exact = baseline(queue), qc.solve(queue, "exact")
    all_busy = 1 / (1 + np.exp(-guess.busy_odds))
    assert (
        sae(np.r_[(1 - all_busy) * guess.idle.shares[::-1], all_busy * guess.line.shares], exact.pmf) < 1e-3
    )


@pytest.mark.parametrize(
    "queue",
    [
        qc.Queue("1s", "570s", 600),
        qc.Queue("1s", "120s", 100, "lognormal(mean=60, scv=1)"),
        qc.Queue("1s", "31s", 30, "uniform(0, 90)", 40),
        qc.Queue("1s", "lognormal(mean=190, scv=3)", 200, capacity=200),
        qc.Queue("hyperexp(mean=1, scv=3)", "erlang(mean=22, k=2)", 25),
    ],
    ids=repr,
)
def test_it_agrees_with_the_exact_solvers(queue):
    ours, exact = qc.solve(queue, "neural"), qc.solve(queue, "exact")
    assert not ours.warnings and sae(ours.pmf, exact.pmf) < 0.03
    assert (ours.mean_wait, ours.wait_quantile(0.95)) == pytest.approx(
        (exact.mean_wait, exact.wait_quantile(0.95)), rel=0.04
    )
    assert (ours.p_abandon, ours.p_block) == pytest.approx((exact.p_abandon, exact.p_block), abs=0.003)


def test_auto_answers_a_call_centre_at_once_and_as_a_simulation_does():
    queue = qc.Queue(
        "gamma(mean=1, scv=1.6)", "lognormal(mean=150, scv=2)", 150, "weibull(mean=90, scv=0.5)", 185
    )
    ours, run = qc.solve(queue), qc.simulate(queue, 5_000_000, seed=1)
    low, high = ours.mean_wait_interval
    assert ours.method == "neural" and low < run.mean_wait < high and sae(ours.pmf, run.pmf) < 0.025
    assert ours.service_level(20) == pytest.approx(run.service_level(20), abs=0.01)


@given(st.integers(11, 1000), st.floats(0.5, 2), st.floats(0.2, 4), st.floats(0.1, 5), st.integers(1, 60))
def test_the_busy_servers_do_the_work_of_those_who_stay(servers, load, scv, patience, room):
    work = load * servers
    queue = qc.Queue("1s", f"gamma(mean={work}, scv={scv})", servers, f"{patience * work}s", servers + room)
    result = qc.solve(queue, "neural")
    busy = result.pmf @ np.minimum(np.arange(len(result.pmf)), servers)
    assert result.pmf.sum() == pytest.approx(1) and len(result.pmf) <= servers + room + 1
    assert busy == pytest.approx(work * (1 - result.p_block) * (1 - result.p_abandon), rel=0.002)


@pytest.mark.parametrize(
    ("queue", "cause"),
    [
        (qc.Queue("1s", "gamma(mean=1450, scv=2)", 1500), "server count"),
        (qc.Queue("1s", "gamma(mean=100, scv=2)", 20, "50s"), "a load of 5"),
        (qc.Queue("1s", "gamma(mean=20, scv=2)", 20, "5000s"), "mean patience"),
        (qc.Queue("1s", "gamma(mean=20, scv=2)", 20, "deterministic(5)"), "exactly 5"),
        (qc.Queue("1s", qc.Empirical(np.r_[np.linspace(2, 12, 80), np.linspace(45, 55, 20)]), 20), "humps"),
    ],
    ids=str,
)
def test_a_station_outside_the_domain_is_simulated_or_named(queue, cause):
    assert solve_without_simulating([queue]) == [None]
    assert cause in qc.solve(queue, "neural").warnings[0]
