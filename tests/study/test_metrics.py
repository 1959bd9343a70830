import numpy as np
import pytest

from queuecast.study.metrics import pare, percentiles, sae


def test_sae_counts_a_tail_that_only_one_side_has():
    assert sae(np.array([0.5, 0.5]), np.array([0.5, 0.2, 0.3])) == pytest.approx(0.6)


def test_percentiles_of_the_geometric_law():
    assert list(percentiles(0.4 * 0.6 ** np.arange(99))) == [0, 1, 2, 4, 9, 13]


def test_pare_divides_by_one_where_the_true_percentile_is_zero():
    errors = pare(np.array([0.2, 0.2, 0.2, 0.4]), np.array([0.3, 0.1, 0.6]))
    assert list(errors) == [100, 0, 50, 50, 50, 50]
