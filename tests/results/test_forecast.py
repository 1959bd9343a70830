import json

import numpy as np
import pytest

import queuecast as qc


def test_summaries_of_a_known_distribution():
    pmf = np.array([[0.5, 0.25, 0.25, 0], [0, 0.1, 0.2, 0.7], [0.5, 0.5, 0, 0]])
    path = qc.Forecast(np.arange(1.0, 4), pmf, np.array([1, 2, 0]), "exact", 0.0)
    assert path.mean == pytest.approx([0.75, 2.6, 0.5])
    assert path.quantile(0.5).tolist() == [0, 3, 0] and path.quantile(0.8).tolist() == [2, 3, 1]
    assert path.utilisation == pytest.approx([0.5, 0.95, np.nan], nan_ok=True)
    assert path.p_queue == pytest.approx([0.25, 0.7, 0.5])
    assert json.loads(json.dumps(path.to_dict()))["quantile"]["0.5"] == [0, 3, 0]
    with pytest.raises(qc.QueuecastError, match="level"):
        path.quantile(95)
