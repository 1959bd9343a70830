"""Fingerprints of the package's code, by which a change reruns just the stages that it touches."""

import ast
import hashlib
import subprocess
from functools import cache
from pathlib import Path

from queuecast import __version__

PACKAGE = Path(__file__).parents[1]


@cache
def code_hash(*sources: str) -> str:
    """A hash of these files and folders of the package, blind to comments, docstrings and layout."""
    digest = hashlib.sha256()
    for source in sources:
        path = PACKAGE / source
        for file in sorted(path.rglob("*.py")) if path.is_dir() else [path]:
            digest.update(_normalised(file))
    return digest.hexdigest()[:16]


def script_hash(script: str) -> str:
    """The same for one of the workflow's scripts."""
    return hashlib.sha256(_normalised(Path(script))).hexdigest()[:16]


@cache
def _normalised(file: Path) -> bytes:
    if file.suffix != ".py":
        return file.read_bytes()
    tree = ast.parse(file.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value = ast.Constant("")
    return ast.unparse(tree).encode()


def commit() -> str:
    """The commit of the checkout that the package runs from, or its version if it is installed."""
    checkout = PACKAGE.parents[1]
    if not (checkout / ".git").exists():
        return f"queuecast {__version__}"
    command = ["git", "-C", str(checkout), "describe", "--always", "--dirty", "--abbrev=12"]
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()
