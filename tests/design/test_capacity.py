import numpy as np
import pytest

import queuecast as qc
from queuecast.study.transient.capacity import CapacityProblem, search_capacity


def test_the_search_matches_the_closed_form_for_one_customer():
    schedule = qc.Schedule([(3, None)], "exponential(mean=7)", initial=1)
    rates = np.array([0.25, 0.5, 1.0, 2.0])
    search = search_capacity(CapacityProblem(schedule, 2.0, 1.0, crowd=1, risk=0.4), rates, method="exact")
    assert search.costs == pytest.approx(2 * rates + np.exp(-np.outer(rates, [1, 2, 3])).sum(axis=1))
    assert search.risks == pytest.approx(np.exp(-rates))
    assert search.costs.argmin() == 1 and search.best == 2
    with pytest.raises(qc.QueuecastError, match="no service rate up to 2"):
        _ = search_capacity(CapacityProblem(schedule, 2.0, 1.0, 1, 0.01), rates, method="exact").best
