"""One tiny workflow, killed three times on its way, which the tests of crashes and reruns share."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

HERE = Path(__file__).parent


@dataclass
class Workflow:
    """The `tiny` scale in a working directory of its own."""

    folder: Path

    @property
    def out(self):
        return self.folder / "results/tiny"

    def snakemake(self, *options, system=None, environment=None):
        """Run it. `system` overrides settings of the system type."""
        overrides = self.folder / "overrides.yaml"
        overrides.write_text(
            yaml.safe_dump({"scale": "tiny", "scales": {"tiny": {"systems": {"ggc": system or {}}}}})
        )
        command = [sys.executable, "-m", "snakemake", *options, "--snakefile", HERE.parents[1] / "Snakefile"]
        command += ["--cores", "1", "--scheduler", "greedy", "--configfile", HERE / "tiny.yaml", overrides]
        inherited = {key: value for key, value in os.environ.items() if key != "MLFLOW_TRACKING_URI"}
        return subprocess.run(
            command,
            cwd=self.folder,
            env=inherited | (environment or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,
            start_new_session=True,  # so that a crash kills this run alone
        )

    def run(self, *options, **changes):
        done = self.snakemake(*options, **changes)
        assert done.returncode == 0, done.stdout
        return done.stdout

    def crash(self, moment, *options):
        """Run until `moment`, which crash_hook explains."""
        path = os.pathsep.join(filter(None, [str(HERE / "crash_hook"), os.environ.get("PYTHONPATH")]))
        done = self.snakemake(
            "--rerun-incomplete", *options, environment={"CRASH_AT": moment, "PYTHONPATH": path}
        )
        assert done.returncode == -signal.SIGKILL, done.stdout

    def plan(self, **changes):
        """The outputs, relative to `out`, that a run would make."""
        lines = re.findall(r"^\s+output: (.*)$", self.run("--dry-run", **changes), re.MULTILINE)
        return {path.removeprefix("results/tiny/") for line in lines for path in line.split(", ")}

    def files(self):
        """When each file under `out` was written."""
        found = (path for path in self.out.rglob("*") if path.is_file())
        return {str(path.relative_to(self.out)): path.stat().st_mtime_ns for path in found}

    def runs(self):
        """The name and status of each MLflow run that is not deleted."""
        with closing(sqlite3.connect(self.out.parent / "mlflow.db")) as store:
            return store.execute("select name, status from runs where lifecycle_stage = 'active'").fetchall()


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    """The finished workflow, and what each crash left behind."""
    workflow, left = Workflow(tmp_path_factory.mktemp("crashed")), {}
    workflow.crash(r"1 labels/ggc/train/1\.npz$")
    workflow.run("--unlock")  # as the manual says; the later crashes take no lock, to save time
    left["labelling"] = workflow.files()
    workflow.crash(r"3 \.checkpoints/\w+\.ckpt$", "--nolock")
    left["training"] = workflow.files()
    left["training log"] = (workflow.out / "logs/train/ggc-shape.log").read_text()
    workflow.crash(r"2 mlflow-artifacts", "--nolock")
    left["tracking"], left["runs"] = workflow.files(), workflow.runs()
    workflow.run("--rerun-incomplete")
    return workflow, left


@pytest.fixture
def finished(history):
    return history[0]


@pytest.fixture
def fresh(tmp_path):
    return Workflow(tmp_path)
