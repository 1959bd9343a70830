import numpy as np
import pytest

import queuecast as qc
from queuecast.distributions.named import Gamma, Lognormal, exponential
from queuecast.study.metrics import sae

ARRIVALS = np.array([law.moments(5) for law in (Gamma(2, 0.5), exponential(1), exponential(1))])
SERVICES = np.array([law.moments(5) for law in (Lognormal(9, 1), Gamma(0.7, 3), Gamma(2, 3))])


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_predict_gives_the_answers_of_solve(count):
    arrivals, services, servers = ARRIVALS[:, :count], SERVICES[:, :count], [6, 1, 3]
    pmf = qc.predict(arrivals, services, servers)
    assert pmf.shape == (3, 500)
    for row, *laws, c in zip(pmf, arrivals, services, servers, strict=True):
        assert sae(row, qc.solve(qc.Queue(*map(qc.Moments, laws), c), "neural").pmf) < 1e-4


def test_a_long_tail_is_kept_in_the_last_column_with_a_warning():
    with pytest.warns(UserWarning, match="last column"):
        pmf = qc.predict([Gamma(1, 15).moments(5)], [Gamma(0.95, 15).moments(5)], [1])
    assert pmf[0, -1] > 0.1 and pmf.sum() == pytest.approx(1, abs=1e-5)


def test_a_row_outside_the_domain_is_named():
    with pytest.warns(UserWarning, match="in row 2, a server count of 40"):
        qc.predict(ARRIVALS, SERVICES, [6, 1, 40])


def test_no_rows_give_no_rows():
    assert qc.predict(np.ones((0, 5)), np.ones((0, 5)), []).shape == (0, 500)


@pytest.mark.parametrize(
    ("services", "servers", "cause"),
    [
        (SERVICES, [6, 1, 1], "row 2 is unstable"),
        (SERVICES, [6, 1], "equally long"),
        (SERVICES, [6, 1.5, 3], "row 1 has 1.5"),
        (SERVICES * [[1], [np.nan], [1]], [6, 1, 3], "NaN"),
        (SERVICES * [1, 0.1, 1, 1, 1], [6, 1, 3], "no distribution has the service moments"),
        (SERVICES[0], [6, 1, 3], "2 dimension"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(services, servers, cause):
    with pytest.raises(qc.QueuecastError, match=cause):
        qc.predict(ARRIVALS, services, servers)
