"""The environment that `snakemake --sdm conda` builds: the pinned libraries, and no copy of queuecast.

Its jobs import the very package that Snakemake did, so they run the code that the rules have hashed.
"""

import hashlib
import os
from pathlib import Path

import yaml

from queuecast.files import PathLike, write_text
from queuecast.study.sources import PACKAGE


def pinned_environment(envs: PathLike) -> str:
    """The path of a copy of `envs`/environment.yaml that lists the pins, so that new pins build anew."""
    os.environ["QUEUECAST_IMPORT_FROM"] = str(PACKAGE.parent)  # for the hook that the post-deploy script adds
    environment = yaml.safe_load(Path(envs, "environment.yaml").read_text("utf-8"))
    lines = (
        line.partition(" #")[0].strip()
        for line in Path(envs, "requirements.txt").read_text("utf-8").splitlines()
    )
    environment["dependencies"].append({"pip": [line for line in lines if line and not line.startswith("#")]})
    files = {
        "environment.yaml": yaml.safe_dump(environment),
        "environment.post-deploy.sh": Path(envs, "environment.post-deploy.sh").read_text("utf-8"),
    }
    folder = Path(".snakemake/queuecast", hashlib.sha256(repr(files).encode()).hexdigest()[:16]).resolve()
    for name, text in files.items():
        if not (folder / name).exists():
            write_text(folder / name, text)
    return str(folder / "environment.yaml")
