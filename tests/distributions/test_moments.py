import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import queuecast as qc
from queuecast.distributions.named import Lognormal
from queuecast.study.samplers.wide import wide_law


@given(st.integers(0, 10**6), st.integers(1, 10))
def test_real_moments_are_accepted_and_the_fitted_law_has_them(seed, count):
    moments = wide_law(np.random.default_rng(seed)).scaled(7.0).moments(count)
    rounded = [float(f"{moment:.9g}") for moment in moments]
    matched = min(count, 3)
    assert qc.Moments(rounded).fitted.moments(matched) == pytest.approx(moments[:matched], rel=1e-3)


def test_five_moments_give_back_their_family_or_a_mixture_with_all_five():
    assert isinstance(qc.Moments(Lognormal(2, 3).moments(5)).fitted, Lognormal)
    moments = qc.Empirical([0.1, 0.5, 1, 2, 9]).moments(5)
    assert qc.Moments(moments).fitted.moments(5) == pytest.approx(moments, rel=1e-4)


@pytest.mark.parametrize(
    ("moments", "cause"),
    [
        ([2, 1], "not the variance"),
        ([1, 2, 3], "contradict"),
        ([1, 2, 6, 19], "contradict"),  # log-convex, yet the Hankel determinant is negative
        ([1, 1, 2], "no variance"),
        ([-1, 2], "mean must be positive"),
        ([1, np.nan], "NaN"),
        ([], "1 to 100 moments"),
        ([1, 1e300], "SCV above"),
    ],
)
def test_moments_that_no_law_has_are_refused(moments, cause):
    with pytest.raises(qc.QueuecastError, match=cause):
        qc.Moments(moments)
