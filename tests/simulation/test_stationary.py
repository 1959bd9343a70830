import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import queuecast as qc
from queuecast.distributions.named import Lognormal
from queuecast.exact.birth_death import solve_erlang_a
from queuecast.simulation.alias import alias_table
from queuecast.simulation.estimates import NO_PATIENCE, estimate
from queuecast.study.metrics import sae
from queuecast.study.stationary.simpy_model import simpy_estimates

EXACT = [
    ("exponential(1)", "exponential(0.8)", 1),
    ("exponential(0.01)", "exponential(0.55)", 60),
    ("erlang(1, 2)", "hyperexp(3, 3)", 4),
    ("hyperexp(1, 4)", "erlang(0.6, 3)", 1),
    ("exponential(1)", ["exponential(0.7)", "exponential(5)"], 2),
    ("exponential(1)", ["exponential(1)", "exponential(3)", "exponential(9)"], 3),
]


@pytest.mark.parametrize("arguments", EXACT)
def test_a_run_is_within_three_expected_errors_of_the_exact_answer(arguments):
    queue = qc.Queue(*arguments)
    run, exact = qc.simulate(queue, 4_000_000, seed=1), qc.solve(queue, "exact")
    assert sae(run.pmf, exact.pmf) < 3 * run.error < 0.05
    assert run.p_wait == pytest.approx(exact.p_wait, abs=0.01)
    assert (run.mean_wait, run.wait_quantile(0.95)) == pytest.approx(
        (exact.mean_wait, exact.wait_quantile(0.95)), rel=0.03
    )


def test_impatience_agrees_with_erlang_a():
    run = qc.simulate(qc.Queue("exponential(1)", "exponential(6)", 5, "exponential(3)"), 2_000_000, seed=1)
    exact = solve_erlang_a(1, 6, 5, 3)
    assert sae(run.pmf, exact.pmf) < 3 * run.error < 0.01
    assert (run.p_abandon, run.p_wait, run.mean_wait) == pytest.approx(
        (exact.p_abandon, exact.p_wait, exact.mean_wait), rel=0.01
    )


def test_unequal_servers_with_impatience_agree_with_simpy():
    queue = qc.Queue("weibull(1, 2)", ["lognormal(1, 1)", "uniform(2, 6)"], patience="gamma(2, 0.5)")
    run, plain = (
        qc.simulate(queue, 1_000_000, 1),
        simpy_estimates(queue, 200, 30_000, np.random.default_rng(1), np.zeros(1)),
    )
    assert sae(run.pmf, plain.pmf) < 3 * plain.error
    assert (run.p_abandon, run.mean_wait) == pytest.approx((plain.p_abandon, plain.mean_wait), rel=0.06)


def test_short_runs_are_unbiased_and_know_their_error():
    queue, rng = qc.Queue("exponential(1)", "hyperexp(0.6, 4)"), np.random.default_rng(1)
    exact, laws = (
        qc.solve(queue, "exact"),
        (alias_table(queue.arrival)[None], alias_table(queue.service)[None], NO_PATIENCE),
    )
    runs = [estimate(laws, 1, 500, 30_000, rng, (1.0, 10, 1)) for _ in range(600)]
    far = exact.quantile(0.999)
    tails = np.array([run.pmf[far:].sum() for run in runs])
    assert tails.mean() == pytest.approx(exact.pmf[far:].sum(), abs=3 * tails.std() / np.sqrt(len(runs)))
    assert np.mean([run.error for run in runs]) == pytest.approx(
        np.mean([sae(r.pmf, exact.pmf) for r in runs]), rel=0.15
    )


@given(st.floats(0.1, 0.8), st.integers(1, 12), st.floats(0.1, 3), st.floats(-9, 9))
def test_littles_law_holds_in_any_time_unit(load, servers, scv, log_unit):
    unit = 10**log_unit
    run = qc.simulate(
        qc.Queue(f"gamma({unit}, {scv})", f"lognormal({unit * load * servers}, 1)", servers), 200_000, 2
    )
    assert run.pmf.min() >= 0 and run.pmf.sum() == pytest.approx(1)
    assert run.mean == pytest.approx(run.mean_wait / unit + load * servers, rel=0.01)


def test_constant_times_never_wait():
    run = qc.simulate(qc.Queue("deterministic(0.1)", "deterministic(0.25)", 3), 100_000, seed=1)
    assert (run.p_wait, run.mean_wait, run.wait_quantile(0.99)) == (0, 0, 0)
    assert run.pmf == pytest.approx([0, 0, 0.5, 0.5], abs=1e-4)


def test_the_seed_decides_the_run():
    queue = qc.Queue("exponential(1)", "lognormal(4, 2)", 5)
    first, again, other = (qc.simulate(queue, 50_000, seed).mean for seed in (1, 1, 2))
    assert first == again != other


def test_a_short_run_and_a_fitted_law_are_flagged():
    run = qc.simulate(qc.Queue("exponential(1)", "moments(0.99, 3)"), 1000, seed=1)
    assert "was fitted" in run.warnings[0] and "are few" in run.warnings[1]


def test_an_endless_line_is_refused_at_once():
    with pytest.raises(qc.QueuecastError, match="overloaded"):
        qc.simulate(qc.Queue("exponential(1)", "exponential(100)", 1, "exponential(1e6)"))


def test_an_alias_table_draws_the_cells_of_its_law():
    law = Lognormal(2, 5)
    chance, value, alias = alias_table(law).T
    values, probabilities = law.cells()
    for power in (0.5, 1, 2):
        assert np.mean(chance * value**power + (1 - chance) * alias**power) == pytest.approx(
            values**power @ probabilities
        )
