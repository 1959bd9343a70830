import pandas as pd
import pytest

from queuecast.staffing import costs
from queuecast.study.cost_example.report import write_report
from queuecast.study.cost_example.settings import Settings
from queuecast.study.outputs import read_comparison


def test_each_winner_is_priced_under_the_true_laws(tmp_path, monkeypatch):
    monkeypatch.setattr(costs, "_REPLICATION_CUSTOMERS", 200_000)
    laws = {"arrival": "exponential(mean=1)", "service": "hyperexp(mean=1, scv=5)"}
    settings = Settings(**laws, cost="rate + in_system", servers=(1, 1), rates=(1.5, 3.5), steps=5)
    write_report(settings, None, 1, tmp_path / "report")
    table = pd.read_csv(tmp_path / "report" / "winners.csv")
    assert table["rate"].tolist() == [2.5, 2.5, 2]
    load = 1 / table["rate"]
    truth = table["rate"] + load + 3 * load**2 / (1 - load)  # Pollaczek-Khinchine
    assert ((table["simulated cost"] - truth).abs() < 5 * table["standard error"]).all()
    assert float(read_comparison(tmp_path / "report")["rows"][2]["ours"]) == pytest.approx(truth[0])
