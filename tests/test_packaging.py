"""The package as a stranger installs it. These tests need a package index: run `make test-packaging`."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from dataclasses import dataclass
from email import message_from_bytes
from importlib.metadata import packages_distributions
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

pytestmark = [pytest.mark.packaging, pytest.mark.xdist_group("packaging")]

CHECKOUT = Path(__file__).parents[1]
# Loaded at start-up: any use of the network stops the process, even inside a try block.
NETWORK_ALARM = """
import os, sys

def alarm(event, arguments):
    sends = event in ("socket.connect", "socket.sendto") and arguments[0].family != 1  # 1 is AF_UNIX
    if sends or event == "socket.getaddrinfo":
        print("touched the network:", arguments, file=sys.stderr, flush=True)
        os._exit(99)

sys.addaudithook(alarm)
"""
# Root ignores permissions, so for root the folder is mounted read-only.
READ_ONLY_MOUNT = ("unshare", "--mount", "sh", "-c", 'mount --bind -o ro "$0" "$0" && exec "$@"')


def call(*command, status=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=1800, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


@dataclass
class Environment:
    """A virtual environment that knows nothing of the checkout."""

    folder: Path

    def __post_init__(self):
        venv.create(self.folder / "venv")
        self.site = next(self.folder.glob("venv/lib/python*/site-packages"))
        (self.folder / "hooks").mkdir()
        (self.folder / "hooks/sitecustomize.py").write_text(NETWORK_ALARM)

    def pip(self, *arguments):
        clean = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        call(sys.executable, "-m", "pip", "--python", self.folder / "venv/bin/python", *arguments, env=clean)

    def run(self, *command, cwd, status=0):
        """The installation is read-only and the home folder inside it, so that no cache is writable."""
        root = self.folder / "venv"
        variables = {
            "PATH": f"{root}/bin:{os.defpath}",
            "HOME": str(root),
            "PYTHONPATH": str(self.folder / "hooks"),
        }
        variables |= {"OMP_NUM_THREADS": "1", "LANG": "C.UTF-8"}
        if command[0] != "queuecast":
            variables["HOME"] = str(cwd)  # Snakemake needs a cache
        if os.geteuid() == 0:
            return call(*READ_ONLY_MOUNT, root, *command, status=status, cwd=cwd, env=variables)
        call("chmod", "-R", "a-w", root)
        try:
            return call(*command, status=status, cwd=cwd, env=variables)
        finally:
            call("chmod", "-R", "u+w", root)

    def answer(self, *arguments, cwd):
        return json.loads(self.run("queuecast", *arguments, "--json", cwd=cwd).stdout)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the source archive, so that a file missing from either shows."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--outdir", folder, CHECKOUT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def dependencies(tmp_path_factory):
    """One environment for both ways of installing, because the libraries take most of the time."""
    environment = Environment(tmp_path_factory.mktemp("base"))
    yield environment
    shutil.rmtree(environment.folder)


@pytest.fixture(scope="module", params=["wheel", "git"])
def base(request, dependencies, wheel):
    if request.param == "git" and not (CHECKOUT / ".git").exists():
        pytest.skip("this is not a git checkout")
    dependencies.pip(
        "install", "--no-compile", wheel if request.param == "wheel" else f"git+{CHECKOUT.as_uri()}"
    )
    yield dependencies
    dependencies.pip("uninstall", "--yes", "queuecast")


@pytest.fixture
def log(tmp_path):
    """20,000 customers of an M/M/1 queue at load 1/2, whose mean wait is 1."""
    rng = np.random.default_rng(1)
    arrivals, services = rng.exponential(2, 20_000).cumsum(), rng.exponential(1, 20_000)
    earlier_work = services.cumsum() - services
    starts = earlier_work + np.maximum.accumulate(arrivals - earlier_work)
    path = tmp_path / "log.csv"
    np.savetxt(
        path, np.c_[arrivals, starts, starts + services], "%.6f", ",", header="arrival,start,end", comments=""
    )
    return path


def test_the_installation_is_light_and_read_only(base, tmp_path):
    assert not [name for name in ("torch", "mlflow", "snakemake") if (base.site / name).exists()]
    where = base.run("python", "-c", "import queuecast; print(queuecast.__file__)", cwd=tmp_path).stdout
    assert Path(where.strip()).is_relative_to(base.site)
    base.run("touch", base.site / "probe", cwd=tmp_path, status=1)


@pytest.mark.parametrize("method", ["exact", "neural", "simulate"])
def test_solve(base, tmp_path, method):
    queue = ["--arrival", "exponential(mean=2)", "--service", "erlang(mean=1, k=2)"]
    answer = base.answer("solve", *queue, "--method", method, "--seed", 1, cwd=tmp_path)
    assert answer["method"] == method
    assert answer["mean_wait"] == pytest.approx(0.75, rel=0.03)  # Pollaczek-Khinchine


@pytest.mark.parametrize("method", ["neural", "simulate"])
def test_forecast(base, tmp_path, method):
    schedule = {
        "service": "erlang(mean=1, k=2)",
        "periods": [{"duration": 60, "arrival": "exponential(mean=2)"}],
    }
    (tmp_path / "day.json").write_text(json.dumps(schedule))
    answer = base.answer("forecast", "day.json", "--method", method, cwd=tmp_path)
    assert answer["method"] == method
    assert answer["mean"][-1] == pytest.approx(0.875, rel=0.05)  # the steady state, by then


def test_analyze(base, log):
    answer = base.answer("analyze", log, "--html", "report.html", cwd=log.parent)
    assert answer["rows_used"] == 20_000
    assert answer["predicted"]["mean_wait"] == pytest.approx(1, rel=0.15)
    assert (log.parent / "report.html").read_text("utf-8").rstrip().endswith("</html>")


def test_a_command_that_needs_an_extra_names_it(base, log):
    fit = ["service-model", "fit", log, "--arrival", "arrival", "--end", "end", "--out", "model"]
    message = base.run("queuecast", *fit, cwd=log.parent, status=2).stderr
    assert "'learn' extra" in message
    assert "Traceback" not in message
    assert "'app' extra" in base.run("queuecast", "app", cwd=log.parent, status=2).stderr
    assert "'workflow' extra" in base.answer("init", "study", cwd=log.parent)["warnings"][0]


def test_init_writes_a_directory_in_which_snakemake_runs(wheel, tmp_path):
    """The package comes from the wheel. The extra's gigabytes of libraries are borrowed from here."""
    environment = Environment(tmp_path)
    environment.pip("install", "--no-deps", wheel)
    (environment.site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert environment.answer("init", "study", cwd=tmp_path)["warnings"] == []
    tiny = [
        "--configfile",
        shutil.copy(CHECKOUT / "tests/workflow/tiny.yaml", tmp_path),
        "--config",
        "scale=tiny",
    ]
    snakemake, study = ["python", "-m", "snakemake", "--cores", "all"], tmp_path / "study"
    assert "results/quick/report.html" in environment.run(*snakemake, "--dry-run", cwd=study).stdout
    environment.run(*snakemake, *tiny, cwd=study)
    assert (study / "results/tiny/report.html").exists()
    card = json.loads((study / "results/tiny/models/ggc/shape.json").read_text())
    assert card["commit"].startswith("queuecast ")  # trained by the installed package, not by the checkout


def test_every_view_of_the_page_opens_on_its_example(wheel, tmp_path):
    """The libraries are borrowed here too, and the folder holds no examples."""
    environment = Environment(tmp_path)
    environment.pip("install", "--no-deps", wheel)
    (environment.site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    command = [tmp_path / "venv/bin/queuecast", "app", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://[\d.:]+", server.stdout.readline())[0]
            with sync_playwright() as driver:
                page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
                for view, verb in {
                    "Calculator": "staff",
                    "Log": "analyze",
                    "Plan": "staff",
                    "Model": "solve",
                }.items():
                    page.goto(f"{address}/?view={view}")
                    expect(page.locator("code")).to_contain_text(f"queuecast {verb}", timeout=300_000)
        finally:
            server.terminate()


def test_the_wheel_declares_every_library_that_it_imports(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        metadata = message_from_bytes(
            archive.read(next(name for name in names if name.endswith("/METADATA")))
        )
        nodes = [
            node for name in names if name.endswith(".py") for node in ast.walk(ast.parse(archive.read(name)))
        ]
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level}
    foreign = {module.split(".")[0] for module in modules} - sys.stdlib_module_names - {"queuecast"}
    declared = {
        re.match(r"[\w-]+", line)[0].lower()
        for line in metadata.get_all("Requires-Dist")
        if "'dev'" not in line and "'test'" not in line
    }
    providers = packages_distributions()
    assert not [
        module
        for module in foreign
        if not {name.lower().replace("_", "-") for name in providers[module]} & declared
    ]
