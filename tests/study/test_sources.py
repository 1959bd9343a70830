"""What each stage's hash covers, and the commit on a card."""

import subprocess
import sys
from pathlib import Path

import pytest

from queuecast.study import sources
from queuecast.study.registry import SYSTEM_TYPES, system_type
from queuecast.study.sources import PACKAGE, code_hash, covered_files, shipped_files
from queuecast.study.stationary.systems import GGc

SCRIPTS = Path(__file__).parents[2] / "workflow/scripts"
# Runs the stages that make data, and prints the package's files whose functions each of them calls.
TRACE = """
import sys, threading
import numpy as np
from queuecast.study.registry import system_type

kind, rng = system_type(sys.argv[1]), np.random.default_rng(1)

def traced(stage, *arguments):
    files = set()
    def note(frame, event, _):
        if event == "call" and frame.f_code.co_name not in ("<module>", "__getattr__"):
            files.add(frame.f_code.co_filename)
    threading.setprofile(note), sys.setprofile(note)
    result = getattr(kind, stage)(*arguments)
    threading.setprofile(None), sys.setprofile(None)
    print(stage, *(file for file in files if file.startswith(sys.argv[2])), sep="|")
    return result

sample = traced("sample", "train", range(4), rng, kind.Domain())
traced("preprocess", sample, traced("label", sample, rng, 20, "numba"), kind.Domain())
"""


def covered(kind, stage):
    script = SCRIPTS / f"{'figures' if stage == 'report' else stage}.py"
    return covered_files(*kind.sources[stage], str(script))


@pytest.mark.parametrize("system", ["unequal", "station", "transient"])
def test_a_hash_covers_every_file_that_its_stage_is_seen_to_run(system):
    done = subprocess.run([sys.executable, "-c", TRACE, system, str(PACKAGE)], capture_output=True, text=True)
    stages = [line.split("|") for line in done.stdout.splitlines()]
    assert [stage for stage, *_ in stages] == ["sample", "label", "preprocess"], done.stderr
    for stage, *files in stages:
        assert len(files) > 3 and not set(map(Path, files)) - covered(system_type(system), stage)


@pytest.mark.parametrize("system", SYSTEM_TYPES)
def test_no_command_or_report_bears_on_a_model(system):
    kind = system_type(system)
    for stage in ("sample", "label", "preprocess", "train"):
        files = covered(kind, stage)
        assert not [file for file in files if {"cli", "app", "reports"} & set(file.parent.parts[-2:])]
        assert "report.py" not in {file.name for file in files}
    assert "report.py" in {file.name for file in covered(kind, "report")}


def test_a_stage_covers_imports_inside_its_own_method_and_not_inside_others():
    names = {stage: {file.name for file in covered(GGc(), stage)} for stage in ("sample", "label", "train")}
    assert {"hazards.py", "kernel.py"} <= names["label"] - names["sample"]
    assert {"hazard_network.py", "optimisers.py"} <= names["train"] - names["label"]


def test_a_users_system_type_is_covered_and_may_name_further_sources():
    class Own(GGc):
        pass

    class Listed(GGc):
        sources = {**GGc.sources, "label": (*GGc.sources["label"], "study/page.html")}

    assert covered(Own(), "label") > covered(GGc(), "label") and Path(__file__) in covered(Own(), "label")
    assert covered(Listed(), "label") - covered(GGc(), "label") == {PACKAGE / "study/page.html"}


def test_templates_and_weights_are_covered_and_a_path_that_is_gone_stands_for_all():
    assert PACKAGE / "study/page.html" in covered_files("study/page.py")
    assert code_hash(*shipped_files("ggc/shape")) != code_hash(*shipped_files("ggc/moments-5"))
    assert covered_files("design/costs.py") >= set(PACKAGE.rglob("*.py"))


def test_only_the_workflows_products_may_change_under_a_clean_commit(tmp_path, monkeypatch):
    package = tmp_path / "src/queuecast"
    source, *products = package / "a.py", package / "shipped/a.onnx", tmp_path / "results/published/a.md"
    monkeypatch.setattr(sources, "PACKAGE", package)
    monkeypatch.setattr(sources, "SHIPPED", package / "shipped")
    for file in (source, *products):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("1")
    git = ["git", "-C", tmp_path, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], ["commit", "-m", "first"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    clean = sources.commit()
    products[0].unlink()
    products[1].write_text("2")
    assert len(clean) == 12 and sources.commit() == clean
    source.write_text("2")
    assert sources.commit() == f"{clean}-dirty"
