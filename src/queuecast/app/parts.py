"""What the views share. Text goes out as escaped HTML, because Streamlit would read it as Markdown."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any, TypeVar, cast

import streamlit as st

from queuecast.app.uploads import without_folders
from queuecast.errors import QueuecastError
from queuecast.pages import table_html

Value = TypeVar("Value")


def _safe(text: object) -> str:
    return escape(without_folders(str(text)))


def _write(html: str, place: Any = st) -> None:
    place.html(f'<div class="qc">{html}</div>')


def sentences(texts: Iterable[str], style: str = "plain") -> None:
    if html := "".join(f'<p class="qc-{style}">{_safe(text)}</p>' for text in texts):
        _write(html)


def cards(texts: Mapping[str, str]) -> None:
    html = "".join(f"<section><b>{_safe(title)}</b>{_safe(text)}</section>" for title, text in texts.items())
    _write(f'<div class="qc-cards">{html}</div>')


def table(rows: Sequence[Sequence[str]]) -> None:
    """The first row is the header."""
    _write(f'<div class="qc-wide">{table_html(rows)}</div>')


def pictures(images: Mapping[str, str]) -> None:
    """SVG images in base 64, by their titles. On a phone they scroll, so that their text stays legible."""
    for title, image in images.items():
        picture = f'<img alt="{_safe(title)}" src="data:image/svg+xml;base64,{image}">'
        _write(
            f"<figure><figcaption>{_safe(title)}</figcaption><div class='qc-wide'>{picture}</div></figure>"
        )


def command(verb: str, file: str | None, flags: Mapping[str, object]) -> None:
    """Flags that are None, empty or False are left out."""
    words = ["queuecast", verb, *([] if file is None else ["./" * file.startswith("-") + file])]
    for name, value in flags.items():
        if value is True:
            words.append(f"--{name}")
        elif value is not None and value is not False and value != "":
            words += [f"--{name}={value}"] if str(value).startswith("-") else [f"--{name}", str(value)]
    sentences(["The same from a terminal:"], "note")
    st.code(shlex.join(words), language=None, wrap_lines=True)


@contextmanager
def errors_at(place: Any) -> Iterator[None]:
    """Bad input ends the block, and its message appears in `place`, which lies beside the field."""
    try:
        yield
    except QueuecastError as error:
        _write(f'<p class="qc-error" role="alert">{_safe(error)}</p>', place)


def remembered(name: str, key: object, doing: str, work: Callable[[], Value]) -> Value:
    """The outcome of `work`, kept for this tab until `key` changes. Long work says what it is `doing`."""
    kept = st.session_state.get(name)
    if kept is None or kept[0] != key:
        try:
            with st.spinner(doing, show_time=True):
                outcome: object = work()
        except QueuecastError as error:
            outcome = error
        kept = st.session_state[name] = key, outcome
    if isinstance(kept[1], QueuecastError):
        raise kept[1]
    return cast(Value, kept[1])
