"""What users stored with any release opens whole."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stored
import yaml

import queuecast as qc
from queuecast.study.data import open_data, preprocess
from queuecast.study.evaluation import evaluate, report_system
from queuecast.study.model_settings import Search
from queuecast.study.models import Job
from queuecast.study.page import write_page
from queuecast.study.search import run_trial

RUN = Path(stored.RUN)
MODELS = {"mg1": "shape", "ggc": "moments-3", "transient": "shape", "station": "shape"}
STORED_SYSTEMS = [
    (settings.parent.name, system)
    for settings in sorted(Path(__file__).parent.glob("*/stored.yaml"))
    for system in yaml.safe_load(settings.read_text())["scales"]["stored"]["systems"]
]


def test_every_format_reads_as_it_did_in_the_release(files):
    answers = json.loads(Path("answers.json").read_text())
    assert len(answers) >= 7
    for kind, expected in answers.items():
        assert expected, kind
        found, tolerance = stored.READERS[kind](files), 0.05 if kind == "network models" else 1e-3
        for name, numbers in expected.items():
            assert found[name] == pytest.approx(numbers, rel=tolerance, abs=1e-6, nan_ok=True), (kind, name)


@pytest.mark.parametrize("release", ["0.2.0"])
def test_a_search_goes_on_from_a_stored_wave(files):
    settings = yaml.safe_load((Path(__file__).parent / "0.2.0/stored.yaml").read_text())
    search = Search(**settings["scales"]["stored"]["systems"]["ggc"]["search"])
    job = Job("ggc", {}, RUN / "data/ggc/train", RUN / "data/ggc/validation", seed=1)
    wave = RUN / "trials/ggc/wave-0.json"
    trial = run_trial(job, search, 0, wave, "", "checkpoints")
    assert trial.params.items() >= json.loads(wave.read_text())["trials"][0].items()


@pytest.mark.parametrize(("release", "system"), STORED_SYSTEMS)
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
