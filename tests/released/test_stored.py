"""What users stored with the release opens whole."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stored

import queuecast as qc
from queuecast.study.data import open_data, preprocess
from queuecast.study.evaluation import evaluate, report_system
from queuecast.study.page import write_page

RUN = Path(stored.RUN)
MODELS = {"mg1": "shape", "ggc": "moments-3", "transient": "shape"}


@pytest.mark.parametrize("kind", stored.READERS)
def test_a_format_reads_as_it_did_in_the_release(files, kind):
    expected, found = json.loads(Path("answers.json").read_text())[kind], stored.READERS[kind](files)
    assert expected
    for name, numbers in expected.items():
        assert found[name] == pytest.approx(numbers, rel=1e-3, abs=1e-6, nan_ok=True), name


@pytest.mark.parametrize("system", MODELS)
def test_the_later_stages_take_the_stored_samples_labels_models_and_scores(files, system):
    name = MODELS[system]
    sample, labels = (RUN / stage / system / "test/0.npz" for stage in ("samples", "labels"))
    preprocess(system, [sample], [labels], {}, "data")
    assert open_data("data").keys() >= open_data(RUN / "data" / system / "train").keys()

    trained, scores = RUN / f"trained/{system}/{name}.json", RUN / f"scores/{system}/{name}.parquet"
    evaluate(trained, {"test": [(sample, labels)]}, "scores.parquet", f"{name}.json", "run.json")
    errors = [pd.read_parquet(path)["sae"] for path in ("scores.parquet", scores)]
    np.testing.assert_allclose(*errors, rtol=0.01)

    report_system(system, [scores], [RUN / f"models/{system}/{name}.json"], system)
    write_page([system, RUN / "report" / system], "stored", "report.html")
    assert f'id="{system}"' in Path("report.html").read_text("utf-8")


def test_a_schedule_file_means_what_it_meant(files):
    from interface import run

    schedule = qc.Schedule(
        [(20, "exponential(mean=2)"), (25, "gamma(mean=0.9, scv=3)"), (15, None)],
        "lognormal(mean=1, scv=2)",
        initial=5,
    )
    expected = qc.forecast(schedule, 10, "simulate", seed=1, replications=200)
    options = "--step 10 --method simulate --seed 1 --replications 200 --json"
    assert json.loads(run(f"forecast examples/rush.yaml {options}"))["mean"] == pytest.approx(expected.mean)
    day = json.loads(run(f"forecast examples/day.csv --service 'exponential(mean=4)' {options}"))
    assert day["waits"]["arrivals"] == pytest.approx(pd.read_csv("examples/day.csv")["arrivals"], rel=0.15)
