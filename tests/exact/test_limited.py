"""Patience, limited room, finite populations and unlimited servers, against closed forms and simulation."""

import math

import numpy as np
import pytest
from scipy import stats

import queuecast as qc
from queuecast.engines.exact.impatient import solve_impatient
from queuecast.study.metrics import sae

M = "exponential(1)"


def erlang_b(servers, offered):
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = offered * blocking / (count + offered * blocking)
    return blocking


@pytest.mark.parametrize("servers, offered", [(1, 0.3), (10, 12), (2000, 1950)])
def test_a_loss_system_follows_erlang_b_for_any_service(servers, offered):
    result = qc.solve(qc.Queue(M, f"lognormal({offered}, 9)", servers, capacity=servers))
    assert result.method == "exact" and (result.mean_wait, result.p_wait) == (0, 0)
    assert result.p_block == pytest.approx(erlang_b(servers, offered))
    assert result.utilisation * servers == pytest.approx(result.mean) == result.throughput * offered


def test_unlimited_servers_hold_a_poisson_number():
    result = qc.solve(qc.Queue(M, "uniform(10, 30)", math.inf))
    assert result.pmf == pytest.approx(stats.poisson(20).pmf(np.arange(len(result.pmf))), abs=1e-12)
    assert (result.mean_time, result.time_quantile(0.9), result.utilisation) == pytest.approx((20, 28, 0))


def test_one_server_with_limited_room_in_overload():
    result, weights = qc.solve(qc.Queue(M, "exponential(2)", capacity=3)), 2.0 ** np.arange(4)
    assert result.pmf == pytest.approx(weights / 15) and result.p_block == pytest.approx(8 / 15)
    assert result.mean_time == pytest.approx(result.mean / (7 / 15))
    assert result.p_wait_over(3) == pytest.approx(stats.gamma([1, 2], scale=2).sf(3) @ [2 / 7, 4 / 7])
    assert result.p_time_over(5) == pytest.approx(
        stats.gamma([1, 2, 3], scale=2).sf(5) @ weights[:3] / 7, abs=1e-4
    )


def test_a_repairman_is_busy_as_erlangs_formula_says():
    result = qc.solve(qc.Queue("weibull(20, 0.3)", "exponential(3)", population=6))
    assert result.method == "exact" and result.utilisation == pytest.approx(1 - erlang_b(6, 20 / 3))
    assert result.mean_time == pytest.approx(6 / result.throughput - 20)


def test_erlang_a_is_exact_at_thousands_of_servers():
    result = qc.solve(qc.Queue("exponential(0.09)", "exponential(180)", 2050, "exponential(120)"), "exact")
    assert result.mean_wait == pytest.approx(0.21907, rel=1e-4)


@pytest.mark.parametrize(
    "servers, service, patience", [(1, 0.5, 0.01), (5, 6, 3), (300, 360, 200), (40, 8, 1e4)]
)
def test_any_patience_agrees_with_erlang_a(servers, service, patience):
    queue = qc.Queue(M, f"exponential({service})", servers, f"exponential({patience})")
    general, closed = solve_impatient(queue), qc.solve(queue)
    assert sae(general.pmf, closed.pmf) < 1e-8
    for figure in (lambda r: r.p_abandon, lambda r: r.p_wait, lambda r: r.service_level(closed.mean_wait)):
        assert figure(general) == pytest.approx(figure(closed), rel=1e-6)
    assert closed.service_level(1e9) == pytest.approx(1 - closed.p_abandon)


def test_constant_patience_gives_barrers_share_of_losses():
    load, patience = 1.3, 4.0
    result = qc.solve(qc.Queue(f"exponential(rate={load})", M, patience=f"deterministic({patience})"))
    growth = math.exp((load - 1) * patience)
    assert result.p_abandon == pytest.approx((1 - load) * load * growth / (1 - load**2 * growth))
    assert result.wait_quantile(0.99) == patience


@pytest.mark.parametrize(
    "arguments",
    [
        {"servers": 3, "patience": "lognormal(2, 3)"},
        {"servers": 3, "patience": "deterministic(2)", "capacity": 6},
        {"servers": 2, "patience": qc.Empirical([0, 1, 5, 5]), "capacity": 9},
        {"servers": 2, "capacity": 7},
        {"servers": 4, "capacity": 4, "service": "gamma(4, 0.2)"},
        {"servers": math.inf, "service": "lognormal(30, 1)"},
        {"servers": 2, "population": 9, "arrival": "gamma(12, 0.3)"},
        {"servers": 2, "population": 9, "arrival": "gamma(12, 0.3)", "capacity": 4},
        {
            "servers": 3,
            "population": 9,
            "arrival": "uniform(0, 20)",
            "capacity": 3,
            "service": "uniform(3, 5)",
        },
        {
            "servers": 2,
            "population": 12,
            "arrival": "exponential(15)",
            "capacity": 6,
            "patience": "uniform(1, 4)",
        },
    ],
)
def test_the_simulator_agrees_with_each_exact_solver(arguments):
    queue = qc.Queue(**{"arrival": M, "service": "exponential(4)", **arguments})
    exact, run = qc.solve(queue, "exact"), qc.simulate(queue, 1_000_000, seed=1)
    assert sae(run.pmf, exact.pmf) < 3 * run.error < 0.03
    for figure in ("p_wait", "p_abandon", "p_block", "utilisation"):
        assert getattr(run, figure) == pytest.approx(getattr(exact, figure), abs=0.004), figure
    for figure in ("mean_wait", "mean_time", "throughput", "mean"):
        assert getattr(run, figure) == pytest.approx(getattr(exact, figure), rel=0.01), figure
    for t in (0, 1, 2, 4.5):
        for figure in ("service_level", "p_wait_over", "p_time_over"):
            assert getattr(run, figure)(t) == pytest.approx(getattr(exact, figure)(t), abs=0.004), (figure, t)
    assert exact.mean == pytest.approx(exact.mean_time * exact.throughput / (1 - exact.p_abandon))
