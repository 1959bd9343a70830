import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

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
        ("exponential(rate=2)", "1/rate"),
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
