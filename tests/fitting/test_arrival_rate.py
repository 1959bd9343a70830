import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from queuecast import Empirical, QueuecastError
from queuecast.distributions.convert import as_distribution
from queuecast.learning.arrival_rate import fit_arrival_rate
from queuecast.learning.stochastic import simulated_score
from queuecast.learning.wait_likelihood import PoissonLikelihood, RenewalLikelihood, Steps
from queuecast.study.rate.queues import observe

POISSON, LOGNORMAL = "exponential(mean=2.5)", "lognormal(mean=1.65, scv=1.72)"


def data(customers, seed, arrival=POISSON, service=LOGNORMAL, p=0.0):
    return observe(
        as_distribution(arrival), as_distribution(service), customers, np.random.default_rng(seed), p
    )


@pytest.mark.parametrize("customers", [200, 20_000])  # the second is interpolated between nodes
def test_exponential_service_gives_the_closed_form(customers):
    waits, _ = data(customers, 1, service="exponential(mean=2)")
    steps = np.diff(waits)

    def score(rate):  # G(d) = μ exp(−(λ + μ) d) / (λ + μ)
        return (waits[1:] > 0).sum() / rate + np.minimum(steps, 0).sum() - len(steps) / (rate + 0.5)

    fit = fit_arrival_rate(waits, "exponential(mean=2)")
    assert fit.rate == pytest.approx(optimize.brentq(score, 0.01, 5), rel=3e-4)
    assert fit.load == pytest.approx(2 * fit.rate)


def test_renewal_terms_equal_the_integrals():
    service, gap = stats.lognorm(1, scale=np.exp(-0.5)), stats.gamma(2, scale=0.5 / 0.7)
    steps = Steps.between(np.array([0, 1.5, 1.1, 6.0, 2.0, 0, 0]))
    expected = [
        integrate.quad(
            lambda s, d=d, f=gap.pdf if waited else gap.sf: f(s - d) * service.pdf(s), max(d, 0), 80
        )[0]
        for d, waited in zip(steps.sizes, steps.waited, strict=True)
    ]
    likelihood = RenewalLikelihood(steps, as_distribution(service), as_distribution("erlang(mean=1, k=2)"))
    assert np.exp(likelihood.terms(0.7)) == pytest.approx(expected, rel=1e-3)
    assert likelihood.total(0.7) == pytest.approx(np.log(expected).sum(), abs=2e-3)


@pytest.mark.parametrize("arrival", ["exponential(mean=1)", "erlang(mean=1, k=2)"])
def test_the_simulated_score_is_the_likelihoods_derivative(arrival):
    service, shape = as_distribution("gamma(mean=1, scv=0.5)"), as_distribution(arrival)
    steps = Steps.between(data(40, 2, service=service)[0])
    exact = (
        PoissonLikelihood(steps, service)
        if shape.is_exponential
        else RenewalLikelihood(steps, service, shape)
    )
    rng = np.random.default_rng(3)
    scores = [simulated_score(steps, service, shape, 0.8, 4000, rng) for _ in range(12)]
    slope = (exact.total(0.801) - exact.total(0.799)) / 0.002
    assert abs(np.mean(scores) - slope) < 4 * stats.sem(scores) < 0.05 * abs(slope)


def test_both_methods_agree_in_any_time_unit():
    waits = 3600 * data(200, 4)[0]
    service = as_distribution(LOGNORMAL).scaled(3600)
    exact = fit_arrival_rate(waits, service)
    simulated = fit_arrival_rate(waits, service, method="stochastic", seed=1)
    assert simulated.rate != exact.rate
    assert abs(simulated.rate - exact.rate) < 0.1 * np.ptp(exact.interval)


@pytest.mark.parametrize("service", [LOGNORMAL, "deterministic(mean=2)"])
def test_the_interval_covers_and_the_model_test_keeps_its_level(service):
    samples = [data(1000, seed, service=service) for seed in range(500)]
    fits = [fit_arrival_rate(waits, service, arrival_times=times) for waits, times in samples]
    assert 0.92 <= np.mean([fit.interval[0] < 0.4 < fit.interval[1] for fit in fits]) <= 0.98
    assert 0.02 <= np.mean([fit.model_test.p_value < 0.05 for fit in fits]) <= 0.08


def test_renewal_arrivals_need_their_shape():
    waits, _ = data(20_000, 5, arrival="gamma(mean=2.5, scv=0.25)")
    fit = fit_arrival_rate(waits, LOGNORMAL, arrival="gamma(mean=7, scv=0.25)")
    assert abs(fit.rate - 0.4) < np.ptp(fit.interval) < 0.02  # four standard errors
    assert fit_arrival_rate(waits, LOGNORMAL).interval[1] < 0.38


def test_a_hidden_second_server_is_found_in_shuffled_rows():
    waits, times = data(3000, 6, arrival="exponential(mean=2)", p=0.8)
    order = np.random.default_rng(0).permutation(3000)
    fit = fit_arrival_rate(waits[order], LOGNORMAL, arrival_times=times[order])
    assert fit.rate == pytest.approx(fit_arrival_rate(waits, LOGNORMAL).rate)
    assert fit.model_test.input_rate == pytest.approx(2999 / np.ptp(times))
    assert 0 < fit.model_test.interval[0] < fit.model_test.gap < fit.model_test.interval[1]
    assert "does not describe this queue" in fit.warnings[0]


def test_an_overloaded_queue_is_fitted_with_a_warning():
    fit = fit_arrival_rate(data(2000, 7, arrival="exponential(mean=0.5)")[0], LOGNORMAL)
    assert abs(fit.rate - 2) < np.ptp(fit.interval) < 1
    assert "without bound" in fit.warnings[0]


def test_rounding_does_not_make_a_step_impossible():
    service = "deterministic(mean=2.004)"
    waits = np.r_[data(2000, 8, service=service)[0], 0, 1.004, 3.007]
    assert np.diff(waits.round(2)).max() > 2.004
    assert fit_arrival_rate(waits.round(2), service).rate == pytest.approx(
        fit_arrival_rate(waits, service).rate, rel=0.005
    )
    assert "rounded to 1" in fit_arrival_rate(data(500, 8)[0].round(), LOGNORMAL).warnings[0]


def test_service_known_by_a_sample_or_by_moments():
    waits, _ = data(300, 9, service="erlang(mean=2, k=2)")
    rate = fit_arrival_rate(waits, "erlang(mean=2, k=2)").rate
    sample = Empirical(np.random.default_rng(1).gamma(2, 1, 200_000))
    assert fit_arrival_rate(waits, sample).rate == pytest.approx(rate, rel=0.01)
    by_moments = fit_arrival_rate(waits, "moments(2, 6)")
    assert by_moments.rate == pytest.approx(rate, rel=0.01)
    assert "Only moments" in by_moments.warnings[0]


@pytest.mark.parametrize(
    ("waits", "options", "message"),
    [
        ([0, 1, -2, 1], {}, "index 2 is negative"),
        ([0, np.nan, 1], {}, "index 1 is missing"),
        ([0, None, 1], {}, "index 1 is missing"),
        (pd.Series([0, None, 1], dtype="Float64"), {}, "missing"),
        (pd.to_timedelta([0, 1], "s"), {}, "as a number"),
        ([0, np.inf], {}, "infinite"),
        ([0, 0, 0], {}, "all waits are zero"),
        ([], {}, "at least 2"),
        ([[0, 1]], {}, "flat list"),
        (["soon"], {}, "must be a number"),
        (
            [0, 1, 5],
            {"service": "deterministic(mean=2)"},
            "impossible step.*index 2 rises from 1 to 5.*exceeds 2",
        ),
        ([0, 3.5], {"service": "uniform(low=1, high=3)"}, "impossible step.*exceeds 3"),
        ([0, 2, 4], {"service": "deterministic(mean=2)"}, "no arrival rate"),
        ([0, 1], {"arrival": "deterministic(mean=1)"}, "needs a density"),
        ([0, 1, 0], {"arrival": "uniform(low=0, high=1)", "method": "stochastic"}, "without jumps"),
        ([0, 1], {"arrival_times": [1]}, "2 waits but 1 arrival"),
        ([0, 1], {"arrival_times": [1, 1]}, "the same"),
        ([0, 1], {"method": "best"}, "deterministic or stochastic"),
    ],
)
def test_bad_input_is_named(waits, options, message):
    with pytest.raises(QueuecastError, match=message):
        fit_arrival_rate(waits, **{"service": LOGNORMAL, **options})


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.floats(0, 1e6), max_size=12), st.sampled_from([LOGNORMAL, "uniform(low=0, high=9)"]))
def test_any_waits_give_an_interval_around_the_rate_or_a_refusal(waits, service):
    try:
        fit = fit_arrival_rate(waits, service)
    except QueuecastError:
        return
    assert 0 < fit.interval[0] < fit.rate < fit.interval[1] < np.inf


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(1e-9, 1e9))
def test_the_time_unit_does_not_matter(unit):
    waits, service = data(100, 10)[0], as_distribution(LOGNORMAL)
    scaled = fit_arrival_rate(waits * unit, service.scaled(unit))
    assert scaled.rate * unit == pytest.approx(fit_arrival_rate(waits, service).rate, rel=1e-3)
