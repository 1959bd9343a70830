"""`--sdm conda` in a folder from `init`, with the stand-in under conda/ building the environments."""

import os
import sysconfig
from pathlib import Path

import yaml

SHARD = "results/tiny/samples/ggc/validation/0.npz"
SPEAKS = """
def _speaking(*arguments, sample=paired_queues):
    import sys
    print("edit {} runs in", sys.prefix)
    return sample(*arguments)
paired_queues = _speaking
"""


def test_jobs_run_todays_code_in_an_environment_of_todays_pins(fresh, edited_package):
    path = f"{Path(__file__).parent / 'conda/bin'}{os.pathsep}{os.environ['PATH']}"
    conda = {"PATH": path, "BORROWED": sysconfig.get_path("purelib")}

    def environment_after(edit):
        package = edited_package({"study/stationary/sampling.py": SPEAKS.format(edit)})
        fresh.run(SHARD, "--sdm", "conda", environment=conda | package)
        log = (fresh.out / "logs/sample/ggc-validation-0.log").read_text()
        return Path(log.partition(f"edit {edit} runs in ")[2].splitlines()[0])

    first = environment_after(1)
    assert first.parent == fresh.folder / ".snakemake/conda"
    assert environment_after(2) == first
    with open(fresh.folder / "envs/requirements.txt", "a") as pins:
        pins.write("# One more:\nsome-library==1.0\n")
    asked = yaml.safe_load((environment_after(3) / "asked.yaml").read_text())["dependencies"][-1]["pip"]
    assert asked[-1] == "some-library==1.0" and any(pin.startswith("numba==") for pin in asked)
