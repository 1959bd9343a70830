"""A folder that a release's `queuecast init` wrote works with today's package."""

import ast
import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import yaml

import queuecast as qc
from queuecast.study.settings import load_config


def snakemake(*options):
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--scheduler", "greedy", *options]
    done = subprocess.run(command, cwd="study", capture_output=True, text=True)
    assert done.returncode == 0, (done.stdout + done.stderr)[-4000:]
    return done.stdout


def test_its_configuration_is_valid_and_every_rule_is_planned(files):
    assert len(load_config(yaml.safe_load(Path("study/config.yaml").read_text("utf-8"))).scales) >= 4
    plan = snakemake("--dry-run", "--config", "datasets={call_centre: ../tickets.csv}")
    scripts = {path.stem for path in Path("study/workflow/scripts").iterdir()}
    assert not {name for name in scripts if f"rule {name}:" not in plan}


def test_every_call_in_its_scripts_fits_a_function(files):
    calls = 0
    for script in Path("study/workflow/scripts").iterdir():
        nodes = list(ast.walk(ast.parse(script.read_text("utf-8"))))
        imported = {
            alias.name: getattr(import_module(node.module), alias.name)
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module.startswith("queuecast")
            for alias in node.names
        }
        for node in nodes:
            if (
                isinstance(node, ast.Call)
                and getattr(node.func, "id", None) in imported
                and not node.keywords
            ):
                inspect.signature(imported[node.func.id]).bind(*node.args)
                calls += 1
    assert calls > 40


@pytest.mark.packaging
def test_it_runs_from_sampling_to_the_page(files, release):
    settings = yaml.safe_load((Path(__file__).parent / release / "stored.yaml").read_text())
    systems = settings["scales"]["stored"]["systems"]
    systems |= dict.fromkeys(systems.keys() - {"ggc"})
    Path("study/ggc.yaml").write_text(yaml.safe_dump(settings | {"results": "today"}))
    snakemake("--configfile", "ggc.yaml")
    out = Path("study/today/stored")
    assert (out / "report.html").exists() and "stored-ggc/moments-3" in (out / "tracked.json").read_text()
    queue = qc.Queue("erlang(mean=1, k=2)", "gamma(mean=1, scv=2)", 2)
    assert qc.solve(queue, "neural", models=out / "models").pmf.sum() == pytest.approx(1, abs=1e-4)
