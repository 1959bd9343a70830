import numpy as np
import pytest

import queuecast as qc
from queuecast.distributions.convert import as_distribution
from queuecast.engines.neural.transient import features


@pytest.mark.parametrize(
    "law, offset, decay", [("erlang(mean=3, k=2)", -0.25, 4), ("hyperexp(mean=0.1, scv=9)", 4, 0.2)]
)
def test_renewal_functions_match_their_closed_forms(law, offset, decay):
    expected = offset * -np.expm1(-decay * features._SPANS)
    assert features.renewal_excess(as_distribution(law)) == pytest.approx(expected, abs=0.004, rel=0.002)


def test_expected_arrivals_are_those_that_the_simulator_delivers():
    periods = [(3.5, "gamma(mean=1, scv=4)"), (2, None), (4, "weibull(mean=0.2, scv=0.1)")]
    day = qc.Schedule(periods, "lognormal(mean=2, scv=1)")
    steps = features.schedule_steps(day)
    by_period = np.bincount(day.period_at(steps.ends), steps.features[:, features.ARRIVALS])
    simulated = qc.forecast(day, 9.5, "simulate", seed=1, replications=40_000).waits.arrivals
    assert by_period == pytest.approx(simulated, abs=4 * np.sqrt(4 * 5 / 40_000))
    assert steps.features[:, features.LENGTH].max() <= 1 and steps.ends[-1] == pytest.approx(9.5)
