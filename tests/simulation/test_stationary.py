import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import queuecast as qc
from queuecast import workers
from queuecast.distributions.named import Lognormal
from queuecast.engines.exact.birth_death import solve_erlang_a
from queuecast.engines.simulation.alias import alias_table
from queuecast.engines.simulation.estimates import NO_PATIENCE, estimate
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


def lindley(gaps, work):
    """The exact law of the wait at one server, for equally likely whole gaps and service times."""
    law = np.eye(200)[0]
    for _ in range(500):
        moved = np.zeros(200)
        for step in np.subtract.outer(work, gaps).ravel():
            np.add.at(moved, np.clip(np.arange(200) + step, 0, 199), law)
        law = moved / moved.sum()
    return law


@pytest.mark.parametrize("minute", [1, 0.1, 1 / 60])
def test_whole_minutes_stay_exact_and_one_who_arrives_as_a_server_frees_does_not_wait(minute):
    gaps, work = np.array([6, 9, 12, 12]), np.array([3, 6, 9, 15])
    law = lindley(gaps, work)
    result = qc.solve(qc.Queue(qc.Empirical(gaps * minute), qc.Empirical(work * minute)), seed=1)
    assert result.method == "simulate" and result.p_wait == pytest.approx(1 - law[0], abs=0.003)
    assert result.mean_wait == pytest.approx(minute * law @ np.arange(200), rel=0.015)
    for wait in (2, 3, 5, 6):
        assert result.p_wait_over(wait * minute) == pytest.approx(law[wait + 1 :].sum(), abs=0.003)
    assert result.wait_quantile(0.8) == pytest.approx(minute * np.searchsorted(law.cumsum(), 0.8), rel=1e-9)
    stay = sum(np.roll(law, time) for time in work) / 4
    assert result.time_quantile(0.6) == pytest.approx(minute * np.searchsorted(stay.cumsum(), 0.6), rel=1e-9)


def test_one_who_arrives_as_a_place_frees_is_admitted():
    run = qc.simulate(qc.Queue("deterministic(0.1)", "deterministic(0.3)", 2, capacity=2), 30_000, seed=1)
    assert run.p_block == pytest.approx(1 / 3, abs=1e-3)


def test_a_sample_keeps_thousands_of_distinct_values():
    work = np.arange(1, 3001)
    run = qc.simulate(qc.Queue("deterministic(2999)", qc.Empirical(work)), 2_000_000, seed=1)
    assert run.p_wait == pytest.approx(1 / 3000, rel=0.15) and run.mean_wait == pytest.approx(
        run.p_wait, rel=0.02
    )


def test_the_default_run_knows_the_mean_wait_to_a_hundredth_on_any_number_of_cores(monkeypatch):
    queue, runs = qc.Queue("erlang(1, 2)", "hyperexp(2.4, 3)", 3), []
    for cores in (1, 3):
        monkeypatch.setattr(workers, "cores", lambda cores=cores: cores)
        runs.append(qc.simulate(queue, seed=1))
    assert runs[0].to_dict() == runs[1].to_dict()
    low, high = runs[0].mean_wait_interval
    assert low < qc.solve(queue, "exact").mean_wait < high < 1.021 * low


def test_intervals_hold_the_true_mean_wait_nineteen_times_in_twenty():
    queue = qc.Queue("exponential(1)", "hyperexp(1.2, 3)", 2)
    truth = qc.solve(queue, "exact").mean_wait
    runs = [qc.simulate(queue, 60_000, seed) for seed in range(150)]
    waits, (low, high) = (
        np.array([run.mean_wait for run in runs]),
        np.array([r.mean_wait_interval for r in runs]).T,
    )
    assert np.mean((low <= truth) & (truth <= high)) >= 0.92
    assert np.mean(waits - low) == pytest.approx(2 * waits.std(), rel=0.25)


def test_a_tail_too_heavy_for_the_run_is_told_and_widens_the_interval():
    queue = qc.Queue(f"exponential({1 / 1.1 / 0.7})", stats.lomax(2.1))
    for seed in range(4):
        run = qc.simulate(queue, 1_000_000, seed)
        assert any("too heavy" in warning for warning in run.warnings)
        assert run.mean_wait_interval[0] < 70 / 3 < run.mean_wait_interval[1]


def test_with_fitted_laws_the_error_and_the_interval_include_the_unknown_shape():
    real = qc.Queue("hyperexp(1, 25)", "exponential(9)", 14)
    truth = qc.solve(real, "exact")
    for count in (1, 2, 3):
        run = qc.simulate(real.changed(arrival=qc.Moments(real.arrival.moments(count))), 500_000, seed=1)
        assert run.error > 0.1 and run.mean_wait_interval[1] > 1.05 * run.mean_wait_interval[0]
        if count > 1:
            assert run.mean_wait_interval[0] < truth.mean_wait < run.mean_wait_interval[1]
            assert sae(run.pmf, truth.pmf) < 3 * run.error
