"""`queuecast init`: a working directory for the Snakemake workflow."""

import shlex
import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from queuecast.cli.output import JsonFlag, console, print_json, print_warnings
from queuecast.errors import QueuecastError, require_extra
from queuecast.files import atomic

EXAMPLE = "init study"
_PARTS = ("Snakefile", "config.yaml", "workflow", "profiles", "envs")


def command(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write; made if need be.")],
    as_json: JsonFlag = False,
) -> None:
    """Write a working directory in which `snakemake --cores all` trains your own models."""
    template = _template()
    taken = [part for part in _PARTS if (directory / part).is_symlink() or (directory / part).exists()]
    if taken:
        raise QueuecastError(f"{directory} already holds {', '.join(taken)}: name another directory")
    with ExitStack() as drafts:  # nothing appears until everything is copied
        for part in _PARTS:
            _copy(template / part, drafts.enter_context(atomic(directory / part)))
    warnings = []
    try:
        require_extra("snakemake", "workflow")
    except QueuecastError as error:
        warnings.append(f"Running {error}.")
    if as_json:
        print_json({"directory": str(directory.resolve()), "warnings": warnings})
        return
    steps = f"cd {shlex.quote(str(directory))}\n    snakemake --cores all"
    console().print(f"Wrote the workflow. Edit config.yaml if you wish, then:\n    {steps}", soft_wrap=True)
    print_warnings(warnings)


def _template() -> Path:
    """The copy of the workflow that a wheel carries or, in an editable install, the checkout."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "template", package.parents[1]):
        if all((folder / part).exists() for part in _PARTS):
            return folder
    raise QueuecastError(f"the workflow's files are missing from {package}: install queuecast again")


def _copy(source: Path, target: Path) -> None:
    """Copy contents without permissions, so that a read-only installation gives files one can edit."""
    if source.is_file():
        shutil.copyfile(source, target)
        if source.suffix == ".sh":
            target.chmod(target.stat().st_mode | 0o100)
        return
    target.mkdir()
    for child in source.iterdir():
        if child.name != "__pycache__":
            _copy(child, target / child.name)
