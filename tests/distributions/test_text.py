import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from queuecast import QueuecastError
from queuecast.distributions.text import parse_distribution

FORMS = [
    "erlang(mean=3, k=2)",
    "hyperexp(mean=1e-3, scv=4)",
    "uniform(low=0, high=2)",
    "moments(1, 3, 20)",
    "weibull(2, .5)",
]


@given(
    st.sampled_from(["gamma", "lognormal", "weibull", "hyperexp"]), st.floats(1e-9, 1e9), st.floats(1, 100)
)
def test_a_law_prints_as_text_that_reads_back(name, mean, scv):
    law = parse_distribution(str(parse_distribution(f" {name.title()} ( SCV = {scv!r},mean={mean!r} )")))
    assert (law.mean, law.scv) == pytest.approx((mean, scv))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lognorml(mean=1, scv=2)", "did you mean lognormal"),
        ("gamma(mean=1)", "scv is missing"),
        ("gamma(mean=-1, scv=1)", "mean must be positive"),
        ("gamma(mean=nan, scv=1)", "NaN"),
        ("gamma(mean=1, scv=0)", "deterministic"),
        ("gamma(mean=1,5)", "decimals take a point"),
        ("gamma(mean=1, mean=2)", "twice"),
        ("exponential(lambda=2)", "1/rate"),
        ("gamma(mean=1, rate=2, scv=1)", "mean or rate, not both"),
        ("gamma(mean=1, sd=2, cv=1)", "not both"),
        ("pareto(mean=1, alpha=1.5)", "finite variance"),
        ("triangular(1, 5, 3)", "low <= mode <= high"),
        ("330", "with a unit"),
        ("3 fortnights", "unknown time unit"),
        ("erlang(mean=1, k=2.5)", "whole number"),
        ("hyperexp(mean=1, scv=0.5)", "at least 1"),
        ("exponential(mean=2**3)", "not a number"),
        ("exponential(mean=len('ab'))", "cannot read"),
        ("moments(" + "1," * 5000 + "1)", "4,000 characters"),
    ],
)
def test_bad_text_is_refused_with_the_cause(text, cause):
    with pytest.raises(QueuecastError, match=cause):
        parse_distribution(text)


def test_fuzzed_text_gives_a_usable_law_or_our_error():
    rng, pieces, accepted = random.Random(1), [*"()=,.-e_ 0159\0²٣", "nan", "inf", "e308", "mean=", ""], 0
    for _ in range(5000):
        text = list(rng.choice(FORMS))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text[at : at + rng.randint(0, 1)] = [rng.choice(pieces)]
        try:
            law = parse_distribution("".join(text))
        except QueuecastError:
            continue
        accepted += 1
        assert law.mean > 0 and np.isfinite([law.mean, law.scv]).all()
    assert accepted > 100


@pytest.mark.parametrize(
    ("text", "unit", "mean", "scv"),
    [
        ("330s", "min", 5.5, 1),
        ("5:30", "s", 330, 1),
        ("250/h", "s", 14.4, 1),
        ("100 calls per 30 min", "min", 0.3, 1),
        ("exponential(rate=4)", "s", 0.25, 1),
        ("lognormal(mean=4min, sd=2 min)", "s", 240, 0.25),
        ("gamma(rate=30/h, cv=2)", "min", 2, 4),
        ("uniform(min=30s, max=1m30s)", "min", 1, 1 / 12),
        ("pareto(mean=3, sd=3)", "s", 3, 1),
    ],
)
def test_rates_spreads_and_units_as_people_say_them(text, unit, mean, scv):
    law = parse_distribution(text, unit)
    assert (law.mean, law.scv) == pytest.approx((mean, scv))


@pytest.mark.parametrize(
    ("text", "theirs"),
    [
        ("triangular(1, 2, 7)", stats.triang(1 / 6, 1, 6)),
        ("triangular(0, 0, 3)", stats.triang(0, 0, 3)),
        ("triangular(1, 3, 3)", stats.triang(1, 1, 2)),
        ("normal(mean=2, sd=3)", stats.truncnorm(-2 / 3, np.inf, 2, 3)),
        ("normal(mean=5, sd=1, low=4, high=8)", stats.truncnorm(-1, 3, 5, 1)),
        ("pareto(mean=4, alpha=4)", stats.pareto(4, scale=3)),
    ],
)
def test_the_bounded_laws_agree_with_scipy(text, theirs):
    law, times = parse_distribution(text), np.array([0, 0.7, 1.5, 2.5, 4.5, 6, 20])
    assert law.moments(3) == pytest.approx([theirs.moment(order) for order in (1, 2, 3)])
    assert law.sf(times) == pytest.approx(theirs.sf(times))
    assert law.pdf(times[1:]) == pytest.approx(theirs.pdf(times[1:]))
    assert law.tail_mean(2.5) == pytest.approx(theirs.expect(lb=max(2.5, theirs.support()[0])), rel=1e-5)
    assert stats.kstest(law.sample(np.random.default_rng(1), 2000), theirs.cdf).pvalue > 0.001
    assert parse_distribution(repr(law.scaled(2))).mean == pytest.approx(2 * law.mean)
