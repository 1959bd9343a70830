"""Writes interface.json and files.zip, beside this file, from a checkout of a release.

    git worktree add ../release 79de8ea
    PYTHONPATH=../release/src python tests/released/record.py

The archive holds a folder from `queuecast init` with a small finished run in it, service-time models, the
example files, and `answers.json`: what the release itself read from all those.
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

HERE = Path(__file__).resolve().parent
RELEASE = Path(qc.__file__).resolve().parents[2]
NOT_STORED = {".snakemake", "__pycache__", "logs", "benchmarks", "mlflow.db", "mlflow-artifacts"}
NOT_STORED_SUFFIXES = (".png", ".html")


def make_files():
    shutil.copytree(RELEASE / "examples", "examples", ignore=shutil.ignore_patterns("*.py"))
    interface.run("init study")
    workflow = [sys.executable, "-m", "snakemake", "--cores", "1", "--scheduler", "greedy"]
    subprocess.run([*workflow, "--configfile", HERE / "stored.yaml"], cwd="study", check=True)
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
    with zipfile.ZipFile(HERE / "files.zip", "w", zipfile.ZIP_LZMA) as archive:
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
    (HERE / "interface.json").write_text(json.dumps(described, indent=1) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        make_files()
        pack_files()
        describe()
