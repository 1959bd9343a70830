"""Dropped files and examples. A file is on disk only while the library reads it, in a folder of its own."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import streamlit as st

MAX_MEGABYTES = 100
_PREFIX, _LONGEST_NAME = "queuecast-upload-", 60
_FOLDER = re.compile(re.escape(str(Path(tempfile.gettempdir(), _PREFIX))) + r"\w+[/\\]")
_PACKAGE = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class File:
    """`name` is how a command would name it, and `key` changes with the content."""

    name: str
    content: bytes
    key: str

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        plain = re.sub(r"[^\w.+ -]", "_", PureWindowsPath(self.name).name)[-_LONGEST_NAME:].strip(". ")
        with tempfile.TemporaryDirectory(prefix=_PREFIX) as folder:
            path = Path(folder, plain or "upload")
            path.write_bytes(self.content)
            yield path

    def columns(self) -> list[str]:
        from queuecast.reading.tables.reader import iter_table  # pandas is slow to import

        with self.on_disk() as path:
            return list(next(iter_table(path, rows=1000)).frame.columns)


def example(name: str) -> File:
    """A wheel carries the examples, and an editable install finds them in the checkout."""
    folder = next(home for home in (_PACKAGE / "examples", _PACKAGE.parents[1] / "examples") if home.is_dir())
    return File(f"examples/{name}", (folder / name).read_bytes(), name)


def dropped(label: str, key: str, otherwise: str) -> File:
    """The user's file, or the example of this name until there is one."""
    found = st.file_uploader(label, key=key)
    return example(otherwise) if found is None else File(found.name, found.getvalue(), found.file_id)


def written(name: str, write: Callable[[Path], None]) -> bytes:
    """What `write` saves under this name."""
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as folder:
        write(Path(folder, name))
        return Path(folder, name).read_bytes()


def without_folders(text: str) -> str:
    return _FOLDER.sub("", text)
