"""The pieces of an answer. They are plain data, which `static/blocks.js` puts on the page as text."""

import base64
import shlex
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

Block = dict[str, Any]
Blocks = Iterator[Block]


def cards(texts: Mapping[str, str]) -> Block:
    """The first card of an answer is its headline."""
    return {"kind": "cards", "titles": list(texts), "texts": list(texts.values())}


def sentences(texts: Iterable[str], style: str = "plain") -> Block:
    """The style is plain, note or warning."""
    return {"kind": "sentences", "texts": list(texts), "style": style}


def table(rows: Sequence[Sequence[str]], title: str = "") -> Block:
    """The first row is the header."""
    return {"kind": "table", "rows": rows, "title": title}


def records(rows: Sequence[Mapping[str, str]], title: str = "") -> Block:
    return table([list(rows[0]), *(list(row.values()) for row in rows)] if rows else [], title)


def pictures(images: Mapping[str, str]) -> Block:
    """SVG images in base 64, by their titles. Each replaces an earlier one with its title."""
    return {"kind": "pictures", "images": images}


def command(verb: str, file: str | None, flags: Mapping[str, object]) -> Block:
    """Flags that are None, empty or False are left out, and a list repeats its flag."""
    words = ["queuecast", verb, *([] if file is None else ["./" * file.startswith("-") + file])]
    for name, given in flags.items():
        for value in given if isinstance(given, list) else [given]:
            if value is True:
                words.append(f"--{name}")
            elif value is not None and value is not False and value != "":
                words += [f"--{name}={value}"] if str(value).startswith("-") else [f"--{name}", str(value)]
    return {"kind": "command", "line": shlex.join(words)}


def download(label: str, name: str, write: Callable[[Path], object], view: str | None = None) -> Block:
    """A button that saves what `write` writes, or with a `view` opens it there. With no label, it acts."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        write(Path(folder, name))
        content = base64.b64encode(Path(folder, name).read_bytes()).decode()
    return {"kind": "download", "label": label, "name": name, "content": content, "view": view}


def action(label: str, name: str) -> Block:
    """A button that asks the server again, for what takes too long to prepare with every answer."""
    return {"kind": "action", "label": label, "name": name}


def choices(field: str, options: Sequence[str], found: str | None = None) -> Block:
    """What a field offers, and what holds while it is empty."""
    return {"kind": "choices", "field": field, "options": options, "found": found}


def values(changed: Mapping[str, object]) -> Block:
    """New values for fields of the form."""
    return {"kind": "values", "values": changed}
