"""One tiny workflow, killed three times on its way, which the tests of crashes and reruns share."""

import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

import queuecast
from queuecast.cli.init import command as init

HERE = Path(__file__).parent
TWO_JOBS = 0.002  # the max_job_hours that cuts the tiny model's training in two


@dataclass
class Workflow:
    """The `tiny` scale in a folder from `queuecast init`, run with no flag that the manual does not give."""

    folder: Path

    def __post_init__(self):
        init(self.folder)

    @property
    def out(self):
        return self.folder / "results/tiny"

    def start(self, *options, system=None, hours=TWO_JOBS, environment=None):
        """`system` overrides settings of the system type."""
        overrides = {"scale": "tiny", "scales": {"tiny": {"systems": {"ggc": system or {}}}}}
        (self.folder / "overrides.yaml").write_text(
            yaml.safe_dump(overrides | ({"max_job_hours": hours} if hours else {}))
        )
        command = [sys.executable, "-m", "snakemake", *options, "--cores", "1"]
        with open(self.folder / "printed", "w") as printed:
            return subprocess.Popen(
                [*command, "--configfile", HERE / "tiny.yaml", "overrides.yaml"],
                cwd=self.folder,
                env=os.environ | (environment or {}),
                stdout=printed,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # so that a crash kills this run alone
            )

    def run(self, *options, status=0, **changes):
        ended = self.start(*options, **changes).wait()
        assert ended == status, self.printed()
        return self.printed()

    def printed(self):
        return (self.folder / "printed").read_text()

    def crash(self, moment, once=None):
        """Kill it at `moment` (see crash_hook), where it waits until `once()` holds. Then unlock it."""
        path = os.pathsep.join(filter(None, [str(HERE / "crash_hook"), os.environ.get("PYTHONPATH")]))
        how = "HOLD_AT" if once else "CRASH_AT"
        process = self.start(environment={how: moment, "PYTHONPATH": path})
        if once:
            while process.poll() is None and not once():
                time.sleep(0.5)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL, self.printed()
        self.run("--unlock")

    def plan(self, **changes):
        """The outputs, relative to `out`, that a run would make."""
        lines = re.findall(r"^\s+output: (.*)$", self.run("--dry-run", **changes), re.MULTILINE)
        return {path.removeprefix("results/tiny/") for line in lines for path in line.split(", ")}

    def files(self):
        """When each file under `out` was written."""
        found = (path for path in self.out.rglob("*") if path.is_file())
        return {str(path.relative_to(self.out)): path.stat().st_mtime_ns for path in found}

    def ask_mlflow(self, query):
        if not (self.out.parent / "mlflow.db").exists():
            return []
        with closing(sqlite3.connect(self.out.parent / "mlflow.db", timeout=600)) as store:
            return store.execute(query).fetchall()

    def runs(self):
        return self.ask_mlflow("select name, status from runs")

    def curve(self):
        query = "select step from metrics where key = 'validation_sae' order by step"
        return [step for (step,) in self.ask_mlflow(query)]


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    """The finished workflow, and what each crash left behind."""
    workflow, left = Workflow(tmp_path_factory.mktemp("crashed")), {}
    workflow.crash(r"1 labels/ggc/train/1\.npz$")
    left["labelling"] = workflow.files()
    workflow.crash(r"2 \.checkpoints/\w+\.ckpt$", once=lambda: len(workflow.curve()) == 2)
    left["training"], left["runs"], left["curve"] = workflow.files(), workflow.runs(), workflow.curve()
    left["training log"] = (workflow.out / "logs/train/ggc-shape.1.log").read_text()
    workflow.crash(r"2 mlflow-artifacts")
    left["tracking"] = workflow.files()
    workflow.run()
    return workflow, left


@pytest.fixture
def finished(history):
    return history[0]


@pytest.fixture
def fresh(tmp_path):
    return Workflow(tmp_path / "study")


@pytest.fixture
def edited_package(tmp_path):
    """Adds text to files of a copy of the package, and gives the environment in which that is imported."""
    ignored = shutil.ignore_patterns("__pycache__", "*.onnx")
    copy = shutil.copytree(Path(queuecast.__file__).parent, tmp_path / "edited/queuecast", ignore=ignored)

    def edit(additions):
        for name, text in additions.items():
            (copy / name).write_text((copy / name).read_text("utf-8") + text, "utf-8")
        return {"PYTHONPATH": str(copy.parent)}

    return edit
