"""Fingerprints of the package's code, by which a change reruns just the stages that it touches.

A hash covers the files that it is given and every module of the package that they import, however
indirectly and whether at the top or inside a function. It is blind to comments, docstrings and layout.
"""

import ast
import hashlib
import subprocess
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import queuecast
from queuecast.engines.neural.models import SHIPPED

PACKAGE = Path(queuecast.__file__).parent
# The methods of a system type that each stage calls.
STAGE_METHODS = {
    "sample": ("sample",),
    "label": ("label", "teach"),
    "preprocess": ("preprocess",),
    "train": ("network",),
    "evaluate": ("score",),
    "report": ("report",),
}


@cache
def code_hash(*sources: str) -> str:
    """A hash of these files and folders of the package, and of all that they import.

    `FILE::STAGE` is a system type's file without the methods of its other stages. A path that is gone, as
    in the rules that an earlier release wrote, stands for the whole package.
    """
    digests = sorted(hashlib.sha256(_content(*part)).digest() for part in _closure(sources))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def covered_files(*sources: str) -> set[Path]:
    """The files behind `code_hash`."""
    return {file for file, _ in _closure(sources)}


def script_hash(script: str) -> str:
    """The same for one of the workflow's scripts."""
    return code_hash(str(Path(script).absolute()))


def shipped_files(pattern: str = "*/*") -> list[str]:
    """The weights and cards of the shipped models SYSTEM/NAME that match, as `code_hash` takes them."""
    return sorted(str(file) for suffix in ("onnx", "json") for file in SHIPPED.glob(f"{pattern}.{suffix}"))


def _closure(sources: Iterable[str]) -> set[tuple[Path, str]]:
    left = []
    for source in sources:
        name, _, stage = source.partition("::")
        path = PACKAGE / name if (PACKAGE / name).exists() else PACKAGE
        left += [(file, stage) for file in (path.rglob("*.py") if path.is_dir() else [path])]
    found = set()
    while left:
        if (part := left.pop()) not in found:
            found.add(part)
            left += [(file, "") for file in _needs(*part)]
    return found


@cache
def _content(file: Path, stage: str) -> bytes:
    return ast.unparse(_tree(file, stage)).encode() if file.suffix == ".py" else file.read_bytes()


@cache
def _needs(file: Path, stage: str) -> list[Path]:
    """The modules that a file imports, and the templates that lie beside it under its own name."""
    if file.suffix != ".py":
        return []
    modules = [_module_file(name) for name in _imported(_tree(file, stage))]
    return [*filter(None, modules), *file.parent.glob(f"{file.stem}.html")]


@cache
def _tree(file: Path, stage: str) -> ast.Module:
    """A file's code without its docstrings and what it imports only for type checkers."""
    tree = ast.parse(file.read_bytes())
    others = {name for names in STAGE_METHODS.values() for name in names} - {*STAGE_METHODS.get(stage, ())}
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value = ast.Constant("")
        elif isinstance(node, ast.If) and getattr(node.test, "id", None) == "TYPE_CHECKING":
            node.body = [ast.Pass()]
        elif stage and isinstance(node, ast.ClassDef):
            node.body = [part for part in node.body if getattr(part, "name", None) not in others]
    if stage:
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        for node in tree.body:
            if isinstance(node, ast.ImportFrom):
                node.names = [alias for alias in node.names if (alias.asname or alias.name) in used]
    return tree


def _imported(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _module_file(name: str) -> Path | None:
    """The file of the package that a dotted name is, or is defined in."""
    package, *parts = name.split(".")
    if package != PACKAGE.name or not parts:
        return None
    if parts[0] in queuecast._HOMES and not any(PACKAGE.glob(parts[0])):  # a public name
        parts = queuecast._HOMES[parts[0]].split(".")
    paths = (PACKAGE.joinpath(*parts[:length]) for length in range(len(parts), 0, -1))
    files = (file for path in paths for file in (path.with_suffix(".py"), path / "__init__.py"))
    return next((file for file in files if file.is_file()), None)


def commit() -> str:
    """The commit of the checkout that the package runs from, or its version if it is installed.

    Any change but to the workflow's own products, the shipped models and `results/`, adds "-dirty".
    """
    checkout = PACKAGE.parents[1]
    if not (checkout / ".git").exists():
        return f"queuecast {queuecast.__version__}"

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(checkout), *arguments]
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()

    products = (f":!{SHIPPED.relative_to(checkout).as_posix()}", ":!results")
    changed = git("status", "--porcelain", "--untracked-files=no", "--", ".", *products)
    return git("rev-parse", "--short=12", "HEAD") + "-dirty" * bool(changed)
