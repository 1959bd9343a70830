"""Writes interface.json and files.zip from a checkout of a release, into the folder named for its version.

    git worktree add ../release 848b23c
    PYTHONPATH=../release/src python tests/released/record.py

That folder must hold `stored.yaml`, the settings of a small run. The archive gets a folder from `queuecast
init` with that run in it, service-time models, model files, the example files, and `answers.json`: what the
release itself read from all those. Release 0.1.0 (79de8ea) was recorded by this script as of 848b23c.
"""

import contextlib
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import interface
import numpy as np
import pandas as pd
import stored

import queuecast as qc

RECORD = Path(__file__).resolve().parent / qc.__version__
RELEASE = Path(qc.__file__).resolve().parents[2]
NOT_STORED = {".snakemake", "__pycache__", "logs", "benchmarks", "mlflow.db", "mlflow-artifacts"}
NOT_STORED_SUFFIXES = (".png", ".html")


def make_small_inputs():
    """Inputs of the commands in `interface.JSON_COMMANDS` on which the examples would take long."""
    Path("desk.yaml").write_text(
        "version: 1\nstations: {desk: {servers: 3, service: 2 min}}\n"
        "customers: {gold: {arrival: 20/h, priority: 1}, plain: {arrival: 10/h, priority: 2}}\n"
    )
    report = pd.read_csv("examples/report.csv")
    report[report["Queue"] == "Support"].head(4).to_csv("morning.csv", index=False)
    Path("morning-shifts.csv").write_text("name,start,end,cost\nAll,08:00,10:00,2\nLate,09:00,10:00,1\n")
    history = pd.read_csv("examples/history.csv")
    two_days = pd.to_datetime(history["Date"]).dt.dayofweek < 2
    history[two_days & (history["Interval"] < "09:30")].to_csv("weeks.csv", index=False)


def make_files():
    shutil.copytree(RELEASE / "examples", "examples", ignore=shutil.ignore_patterns("*.py"))
    make_small_inputs()
    interface.run("analyze examples/clinic_log.csv --case case --station station --save-model learned.yaml")
    interface.run("init study")
    workflow = [sys.executable, "-m", "snakemake", "--cores", "1", "--scheduler", "greedy"]
    subprocess.run([*workflow, "--configfile", RECORD / "stored.yaml"], cwd="study", check=True)
    rng = np.random.default_rng(1)
    opened = pd.Timestamp("2024-03-01") + pd.to_timedelta(
        rng.exponential(600, 200).cumsum().round(), unit="s"
    )
    kind = rng.choice(["question", "repair"], 200)
    lasted = pd.to_timedelta(rng.gamma(4, np.where(kind == "repair", 300, 30)).round(), unit="s")
    pd.DataFrame({"opened": opened, "closed": opened + lasted, "kind": kind}).to_csv(
        "tickets.csv", index=False
    )
    for name in stored.SERVICE_MODELS:
        model = qc.fit_service_model("tickets.csv", "opened", "closed", ["kind"], model=name, effort=0.1)
        model.save(f"service-models/{name}")
    answers = {name: read(Path()) for name, read in stored.READERS.items()}
    Path("answers.json").write_text(json.dumps(answers))


def pack_files():
    with zipfile.ZipFile(RECORD / "files.zip", "w", zipfile.ZIP_LZMA) as archive:
        for path in sorted(Path().rglob("*")):
            if path.is_file() and path.suffix not in NOT_STORED_SUFFIXES and not NOT_STORED & set(path.parts):
                archive.write(path)


def describe():
    described = {
        "calls": interface.calls(),
        "flags": interface.flags(),
        "configuration": interface.configuration_keys(),
        "json": {line: interface.json_keys(line) for line in interface.JSON_COMMANDS},
        "examples": interface.examples(RELEASE),
    }
    (RECORD / "interface.json").write_text(json.dumps(described, indent=1) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        make_files()
        pack_files()
        describe()
