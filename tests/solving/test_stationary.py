import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import queuecast as qc
from queuecast.engines.neural.checks import contradiction, wait_bounds
from queuecast.solving.stationary import solve_without_simulating
from queuecast.study.metrics import sae
from queuecast.study.samplers.paper import paper_law

SOLVABLE = [
    ("exponential(1)", "exponential(4)", 5),
    ("erlang(1, 3)", "hyperexp(2.4, 3)", 3),
    ("hyperexp(1, 5)", "erlang(6, 2)", 9),
    ("erlang(1, 2)", ["hyperexp(3, 2)", "erlang(0.9, 2)"], 2),
]


def by_moments(queue, count):
    arrival, *services = (qc.Moments(law.moments(count)) for law in (queue.arrival, *queue.services))
    return qc.Queue(arrival, services, queue.servers)


@pytest.mark.parametrize("arguments", SOLVABLE)
def test_the_networks_agree_with_exact_answers(arguments):
    queue = qc.Queue(*arguments)
    exact, shape = qc.solve(queue, "exact"), qc.solve(queue, "neural")
    assert (exact.method, shape.method, shape.warnings) == ("exact", "neural", [])
    assert sae(shape.pmf, exact.pmf) < min(0.008, 5 * shape.error)
    assert shape.p_wait == pytest.approx(exact.p_wait, abs=0.005)
    assert (shape.mean_wait, shape.wait_quantile(0.95)) == pytest.approx(
        (exact.mean_wait, exact.wait_quantile(0.95)), rel=0.03
    )
    for count, bound in ((2, 0.15), (3, 0.08), (4, 0.04), (5, 0.025), (12, 0.025)):
        assert sae(qc.solve(by_moments(queue, count), "neural").pmf, exact.pmf) < bound


def test_mg1_meets_its_target_on_fresh_laws_with_the_tail_counted():
    rng = np.random.default_rng(2024)
    queues = [qc.Queue(f"exponential({1 / rng.uniform(0.01, 0.95)})", paper_law(rng)) for _ in range(150)]
    pairs = zip(qc.solve_many(queues, "neural"), qc.solve_many(queues, "exact"), strict=True)
    assert np.mean([sae(neural.pmf, exact.pmf) for neural, exact in pairs]) < 0.0005


def test_a_sample_is_answered_like_the_law_it_stands_for():
    sample = np.random.default_rng(1).lognormal(0.5, 0.7, 400)
    queue = qc.Queue("exponential(0.8)", qc.Empirical(sample), 3)
    result = qc.solve(queue)
    assert result.method == "neural"
    assert sae(result.pmf, qc.simulate(queue, 10_000_000, 1).pmf) < 0.01


@given(st.floats(0.01, 0.96), st.integers(1, 10), st.floats(0.05, 10), st.floats(0.05, 10), st.floats(-6, 6))
def test_neural_answers_are_whole_distributions_in_any_time_unit(load, servers, a, s, log_unit):
    unit = 10**log_unit
    queues = [
        qc.Queue(f"gamma({u}, {a})", f"lognormal({u * load * servers}, {s})", servers) for u in (1, unit)
    ]
    plain, scaled = qc.solve_many(queues, "neural")
    assert plain.pmf.min() >= 0 and 1 - 1e-6 < plain.pmf.sum() < 1 + 1e-9
    assert plain.mean == pytest.approx(plain.mean_wait + load * servers, rel=1e-3)
    assert sae(plain.pmf, scaled.pmf) < 1e-4
    assert scaled.wait_quantile(0.99) == pytest.approx(unit * plain.wait_quantile(0.99), rel=1e-2)


def test_the_order_of_unequal_servers_does_not_matter():
    laws = ["lognormal(1, 2)", "gamma(3, 0.4)"]
    first, second = (qc.solve(qc.Queue("weibull(1, 2)", order)) for order in (laws, laws[::-1]))
    assert first.method == "neural" and first.mean == second.mean


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("gamma(1, 2)", qc.Empirical(np.random.default_rng(1).gamma(2, 1, 500).round()), 3), "are exactly"),
        (("gamma(1, 2)", qc.Empirical([*np.random.default_rng(1).gamma(2, 0.5, 300), 40]), 2), "outliers"),
        (("gamma(1, 2)", "lognormal(0.5, 15)", 1), "too rare"),
        (("pareto(1, 3.5)", "gamma(0.85, 0.1)", 1), "least value"),
        (("gamma(1, 2)", "lognormal(1900, 2)", 2000), "server count of 2000"),
        (("gamma(1, 0.3)", "lognormal(1.98, 0.3)", 2), "load of 0.99"),
        (("gamma(1, 2)", "lognormal(0.5, 50)", 2), "SCV of 50"),
        (("exponential(1)", "deterministic(1.5)", 2), "SCV of 0"),
        (("moments(1, 2, 6)", "moments(1, 2, 1e5)", 2), "higher moments"),
    ],
)
def test_auto_leaves_the_domain_and_neural_warns(arguments, reason):
    queue = qc.Queue(*arguments)
    assert solve_without_simulating([queue]) == [None]
    forced = qc.solve(queue, "neural")
    assert reason in forced.warnings[0] and forced.error == 2


def test_two_moments_say_how_much_the_shape_matters():
    queue = qc.Queue("lognormal(1, 4)", "gamma(2, 4)", 3)
    two, five = qc.solve(by_moments(queue, 2)), qc.solve(by_moments(queue, 5))
    assert two.error > 3 * five.error and not five.warnings
    assert "shape" in two.warnings[0] and "mean wait runs from" in two.warnings[1]


def test_a_batch_has_the_intervals_of_single_answers():
    queues = [by_moments(qc.Queue("lognormal(1, 4)", f"gamma(2, {scv})", 3), 2) for scv in (0.5, 4)]
    queues.insert(1, qc.Queue("gamma(1, 2)", "lognormal(1, 2)", 2))
    for queue, result in zip(queues, qc.solve_many(queues), strict=True):
        alone = qc.solve(queue)
        assert result.mean_wait_interval == pytest.approx(alone.mean_wait_interval, rel=1e-4)
        assert len(result.warnings) == len(alone.warnings)


def test_a_batch_keeps_its_order_across_methods():
    queues = [
        qc.Queue("gamma(1, 2)", "lognormal(1, 2)", 2),
        qc.Queue("exponential(1)", "exponential(0.5)"),
        qc.Queue("exponential(1)", "erlang(2, 2)", patience="deterministic(1)"),
        qc.Queue("exponential(1)", "moments(0.5, 1, 4)"),
    ]
    results = qc.solve_many(iter(queues), seed=3)
    assert [result.method for result in results] == ["neural", "exact", "simulate", "neural"]
    assert [r.mean for r in results] == pytest.approx([qc.solve(queue, seed=3).mean for queue in queues])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda q: qc.solve(q, "magic"), "method must be one of"),
        (lambda q: qc.solve("M/M/1"), "only a qc.Queue"),
        (lambda q: qc.solve(q, seed=-1), "seed"),
        (lambda q: qc.solve(q, "exact"), "no exact method"),
        (lambda q: qc.solve(qc.Queue("moments(2)", "moments(1)"), "neural"), "no neural model for 1 moment"),
        (lambda q: qc.solve(q.changed(population=5), "neural"), "finite population"),
        (lambda q: qc.solve(q).quantile(95), "such as 0.95"),
    ],
)
def test_bad_requests_are_refused_with_the_cause(call, cause):
    with pytest.raises(qc.QueuecastError, match=cause):
        call(qc.Queue("gamma(1, 2)", "lognormal(1, 2)", 2))


def test_a_neural_answer_loads_no_heavy_library():
    code = (
        "import sys, queuecast as qc; print(qc.solve(qc.Queue('gamma(1, 2)', 'lognormal(1, 2)', 2)).method, "
        "*{'torch', 'numba', 'pandas', 'matplotlib', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["neural"]


def test_an_answer_that_contradicts_itself_or_theory_is_caught():
    queue = qc.Queue("exponential(1)", "lognormal(1.6, 2)", 2)
    sound = qc.solve(queue, "neural")
    assert contradiction(queue, sound, 10_000) is None
    slow = replace(sound, waits=replace(sound.waits, mean=1.2 * sound.mean_wait))
    assert "Little's law" in contradiction(queue, slow, 10_000)
    assert "Poisson" in contradiction(queue, replace(sound, waits=replace(sound.waits, p_wait=0.5)), 10_000)
    assert "theory gives" in contradiction(qc.Queue("exponential(1)", "lognormal(0.8, 1)"), sound, 10_000)
    assert "last count" in contradiction(queue, sound, 20)


@given(
    st.floats(0.05, 0.97),
    st.integers(1, 4),
    st.sampled_from(["erlang({}, 3)", "hyperexp({}, 6)"]),
    st.booleans(),
)
def test_the_bounds_hold_for_exact_answers(load, servers, law, poisson):
    queue = qc.Queue("exponential(1)" if poisson else law.format(1), law.format(load * servers), servers)
    least, most = wait_bounds(queue)
    assert least * (1 - 1e-9) <= qc.solve(queue, "exact").mean_wait <= most * (1 + 1e-9)
