"""The whole workflow at the smoke scale, as a researcher runs it."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
import yaml

import queuecast as qc
from queuecast.study.metrics import sae

ROOT = Path(__file__).parents[2]
SMOKE = yaml.safe_load((ROOT / "config.yaml").read_text())["scales"]["smoke"]
pytestmark = pytest.mark.xdist_group("smoke")


def snakemake(folder, *options):
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2", *options]
    environment = {key: value for key, value in os.environ.items() if key != "MLFLOW_TRACKING_URI"}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=1000)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("smoke")
    done = snakemake(folder, "--config", "scale=smoke")
    assert done.returncode == 0, done.stderr[-4000:]
    return folder / "results/smoke"


def test_the_page_has_a_section_for_every_system_and_states_its_scale(out):
    page = (out / "report.html").read_text()
    assert "at the smoke scale" in page and "Label noise" in page
    assert all(f'id="{name}"' in page for name in [*SMOKE["systems"], "checks", "rate", "service"])


def test_the_tables_show_both_architectures_and_the_baselines(out):
    models = pd.read_csv(out / "report/ggc/models.csv")
    assert set(models["architecture"]) == {"ours", "paper"}
    assert models[["SAE", "REM", "PARE 25", "PARE 99.9"]].notna().all(axis=None)
    assert len(pd.read_csv(out / "report/ggc/experiment-1.csv")) == 32
    assert "Whitt" in (out / "report/ggc/experiment-2-baselines-in-system.md").read_text()


def test_every_model_and_trial_is_a_finished_mlflow_run_with_its_artifact(out):
    with closing(sqlite3.connect(out.parent / "mlflow.db")) as store:
        query = "select e.name, r.name, status, artifact_uri, run_uuid from runs r"
        query += " join experiments e using (experiment_id)"
        runs = {(experiment, name): rest for experiment, name, *rest in store.execute(query)}
        metrics = store.execute("select run_uuid, key from metrics").fetchall()
    assert {("smoke-ggc-search", "trial-0"), ("smoke-ggc-search", "trial-1")} <= set(runs)
    models = list((out / "models").glob("*/*.onnx"))
    assert len(models) >= len(SMOKE["systems"])
    for model in models:
        status, artifacts, run = runs[f"smoke-{model.parent.name}", model.stem]
        assert status == "FINISHED" and Path(artifacts.removeprefix("file://"), "model", model.name).exists()
        assert {(run, "validation_sae"), (run, "test_sae")} <= set(metrics)


def test_the_library_answers_from_the_models_just_trained(out):
    queue = qc.Queue("erlang(1, 2)", "hyperexp(2, 2)", 4)
    own = qc.solve(queue, "neural", models=out / "models")
    assert own.mean != qc.solve(queue, "neural").mean
    assert sae(own.pmf, qc.solve(queue, "exact").pmf) < 0.3


def test_a_mistyped_key_stops_the_workflow_and_is_named(tmp_path):
    done = snakemake(tmp_path, "--dry-run", "--config", "sead=3")
    assert done.returncode != 0 and "sead: unknown key" in done.stderr + done.stdout
