"""The whole workflow at the smoke scale, as a researcher runs it."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import queuecast as qc
from queuecast.engines.neural.models import Model
from queuecast.study.metrics import sae

ROOT = Path(__file__).parents[2]
SMOKE = yaml.safe_load((ROOT / "config.yaml").read_text())["scales"]["smoke"]
pytestmark = pytest.mark.xdist_group("smoke")


def snakemake(folder, *options):
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("smoke")
    done = snakemake(folder, "--config", "scale=smoke")
    assert done.returncode == 0, done.stderr[-4000:]
    return folder / "results/smoke"


def test_the_page_has_a_section_for_every_system_and_states_its_scale(out):
    page = (out / "report.html").read_text()
    assert "at the smoke scale" in page and "Label noise" in page
    assert all(
        f'id="{name}"' in page
        for name in [*SMOKE["systems"], "checks", "rate", "service", "networks", "seeds"]
    )


def test_the_tables_show_both_architectures_and_the_baselines(out):
    models = pd.read_csv(out / "report/ggc/models.csv")
    assert set(models["architecture"]) == {"ours", "paper"}
    assert models[["SAE", "REM", "PARE 25", "PARE 99.9"]].notna().all(axis=None)
    assert len(pd.read_csv(out / "report/ggc/experiment-1.csv")) == 32
    assert "Whitt" in (out / "report/ggc/experiment-2-baselines-in-system.md").read_text()


def test_a_taught_model_names_its_teacher_and_its_seeds_differ(out):
    teacher, pupil = (Model(out / f"models/mg1/{name}.json").card for name in ("shape", "moments-5"))
    assert pupil["teacher"]["sha256"] == teacher["sha256"] and pupil["taught_share"] > 0.9
    seeds = pd.read_csv(out / "report/seeds/errors.csv").query("set == 'test'")
    assert list(seeds["seed"]) == [1, 2] and seeds["SAE"].is_unique and set(seeds["model"]) == {"moments-5"}


@pytest.fixture
def runs(out, monkeypatch):
    """Every MLflow run, by its experiment and name."""
    import mlflow

    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{out.parent / 'mlflow.db'}")
    client = mlflow.MlflowClient()
    found = [
        ((each.name, run.info.run_name), run)
        for each in client.search_experiments()
        for run in client.search_runs([each.experiment_id])
    ]
    assert len(found) == len(dict(found))
    return dict(found)


def test_every_run_has_finished_and_trainings_nest_under_their_parent(runs):
    assert {run.info.status for run in runs.values()} == {"FINISHED"}
    for experiment, above, name in [
        ("smoke-ggc-search", "search", "trial-0"),
        ("smoke-ggc-search", "search", "trial-1"),
        ("smoke-service", "H-PT-1", "H-PT-ras-1"),
    ]:
        parent, run = runs[experiment, above].info, runs[experiment, name]
        assert run.data.tags["mlflow.parentRunId"] == parent.run_id
        assert parent.start_time <= run.info.start_time < run.info.end_time <= parent.end_time


def test_every_model_is_a_run_with_its_data_and_tables_and_loads_as_a_pyfunc(out, runs):
    import mlflow

    queue = {"arrival": "exponential(mean=2)", "service": "gamma(mean=1, scv=2)"}
    day = {
        "durations": [5.0, 5.0],
        "arrivals": [queue["arrival"], "none"],
        "service": queue["service"],
        "initial": 0,
    }
    questions = {
        "mg1": queue,
        "ggc": queue | {"servers": 2},
        "unequal": queue | {"service_2": "gamma(mean=2, scv=2)"},
        "station": queue | {"servers": 2, "patience": "exponential(mean=3)"},
        "transient": day | {"servers": 1},
    }
    models = list((out / "models").glob("*/*.onnx"))
    assert len(models) >= len(SMOKE["systems"])
    for path in models:
        system = path.parent.name
        run = runs[f"smoke-{system}", path.stem]
        assert {"validation_sae", "test_sae"} <= set(run.data.metrics)
        used = {each.dataset.name for each in run.inputs.dataset_inputs}
        unused = "train" if run.data.params["taught"] == "True" else "taught"
        assert used == {f"{system}-{split}" for split in SMOKE["systems"][system]["splits"].keys() - {unused}}
        files = Path(run.info.artifact_uri.removeprefix("file://"))
        assert (files / "model" / path.name).read_bytes() == path.read_bytes()
        assert sorted(os.listdir(files / "report")) == sorted(
            file.name for file in out.glob(f"report/{system}/[!.]*")
        )

        model = mlflow.pyfunc.load_model(f"runs:/{run.info.run_id}/model")
        signature = model.metadata.signature
        if run.data.params["architecture"] == "paper":
            shape = [abs(size) for size in signature.inputs.inputs[0].shape]
            answer = model.predict({"features": np.ones(shape, np.float32)})
        else:
            answer = model.predict(pd.DataFrame([questions[system]]))
        assert list(answer) == signature.outputs.input_names()


def test_the_library_answers_from_the_models_just_trained(out):
    queue = qc.Queue("erlang(1, 2)", "hyperexp(2, 2)", 4)
    own = qc.solve(queue, "neural", models=out / "models")
    assert own.mean != qc.solve(queue, "neural").mean
    assert sae(own.pmf, qc.solve(queue, "exact").pmf) < 0.3


def test_a_mistyped_key_stops_the_workflow_and_is_named(tmp_path):
    done = snakemake(tmp_path, "--dry-run", "--config", "sead=3")
    assert done.returncode != 0 and "sead: unknown key" in done.stderr + done.stdout
