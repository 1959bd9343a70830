import pandas as pd

from queuecast.files import write_json
from queuecast.study.outputs import read_comparison
from queuecast.study.rate.experiments import FORMAT, VERSION, run_experiments
from queuecast.study.rate.report import write_report
from queuecast.study.rate.settings import Settings


def test_the_experiments_show_what_the_paper_found(tmp_path):
    settings = Settings(runs=2, mismatch_runs=2, draws=50, data_sets=15, long_run=5000)
    write_json(tmp_path / "record.json", run_experiments(settings, 1), FORMAT, VERSION)
    write_report(tmp_path / "record.json", tmp_path / "report")
    one, five = (pd.read_csv(tmp_path / f"report/{name}.csv") for name in ("table_1", "figure_5"))
    assert (one["low"] < one["mean"]).all() and (
        one["mean"] < one["high"]
    ).all()  # the start, 1.0, is forgotten
    assert (one["runs_high"] - one["runs_low"] < (one["high"] - one["low"]) / 3).all()
    assert five["miss"].iloc[0] < 0.02 < 0.04 < five["miss"].iloc[-1]  # the standard error is 0.005
    assert five["rejected"].iloc[0] < 0.3 < 0.7 < five["rejected"].iloc[-1]
    assert len(read_comparison(tmp_path / "report")["rows"]) == 8
