import json

import numpy as np
import pytest

import queuecast as qc
from queuecast.cli.main import main
from queuecast.distributions.bursts import burst_warning


def test_slow_swings_of_the_rate_get_a_warning_though_neighbours_hardly_correlate(tmp_path, capsys):
    rng = np.random.default_rng(1)
    gaps = rng.exponential(1, 10_000) * np.repeat(rng.choice([0.75, 1.25], 25), 400)
    assert np.corrcoef(gaps[1:], gaps[:-1])[0, 1] < 0.08
    warnings = []
    for order in (gaps, rng.permutation(gaps), np.sort(gaps)):
        np.savetxt(tmp_path / "gaps.csv", order, header="gap", comments="")
        arrival = f"observed({tmp_path / 'gaps.csv'}, gap)"
        with pytest.raises(SystemExit):
            main(["solve", "--arrival", arrival, "--service", "0.8s", "--customers", "1000", "--json"])
        warnings.append(" ".join(json.loads(capsys.readouterr().out)["warnings"]))
    assert [text.count("trace(FILE, COLUMN)") for text in warnings] == [1, 0, 0]
    assert "in bursts" in qc.solve(qc.Queue(qc.Empirical(gaps), "0.8s"), seed=1).warnings[0]


@pytest.mark.parametrize("size", [10, 70, 400])
def test_independent_gaps_seldom_get_one(size):
    rng = np.random.default_rng(size)
    samples = [
        *rng.exponential(1, (15, size)),
        *rng.lognormal(0, 2, (15, size)),
        *rng.exponential(2, (15, size)).round(),
        np.ones(size),
    ]
    assert sum(burst_warning(gaps) is not None for gaps in samples) <= 1
