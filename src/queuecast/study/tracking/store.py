"""Where the MLflow store is, and opening it without giving its password away."""

import io
import os
import re
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, redirect_stderr
from pathlib import Path
from typing import Any, TextIO
from urllib.parse import unquote

from queuecast.errors import QueuecastError
from queuecast.files import PathLike, atomic

SQLITE = "sqlite:///"
DATABASE, ARTIFACTS = "mlflow.db", "mlflow-artifacts"
_URI = "MLFLOW_TRACKING_URI"
# The password runs to the last @, because people do not escape the ones inside it.
_LOGIN = re.compile(r"^(?P<scheme>[\w+]+://)(?P<user>[^:/]*):(?P<password>.*)@(?P<place>[^@]*)$")
_PASSWORD_OPTION = re.compile(r"((?:password|passwd|pwd|token)=)([^&;]+)", re.IGNORECASE)
_PLACES = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
    "model_versions": "storage_location",
}


def tracking_uri(results: PathLike) -> str:
    """$MLFLOW_TRACKING_URI without its password, or else the embedded store in the results folder."""
    return _without_password(os.environ.get(_URI, "")) or f"{SQLITE}{Path(results).resolve() / DATABASE}"


def _without_password(uri: str) -> str:
    return _LOGIN.sub(r"\g<scheme>\g<user>@\g<place>", _PASSWORD_OPTION.sub(r"\1***", uri))


def database_of(uri: str) -> Path | None:
    return Path(uri.removeprefix(SQLITE)).resolve() if uri.startswith(SQLITE) else None


@contextmanager
def opened(uri: str, lock: PathLike) -> Iterator[Any]:
    """An MlflowClient for what `tracking_uri` gave. Writers take turns by the file `lock`.

    Whatever goes wrong inside becomes a QueuecastError, and neither it nor standard error shows the password.
    """
    from filelock import FileLock

    full = os.environ[_URI] if _without_password(os.environ.get(_URI, "")) == uri else uri
    screen = _Screen(full, sys.stderr)
    try:
        with FileLock(lock), redirect_stderr(screen):
            yield _client(full)
    except Exception as error:
        raise QueuecastError(screen.hide(f"cannot log to MLflow at {uri}: {error}")) from None


def _client(uri: str) -> Any:
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")  # the default waits for minutes
    from mlflow import MlflowClient

    login = _LOGIN.match(uri)
    if login and login["scheme"] in ("http://", "https://"):  # MLflow prints links that hold the URI
        os.environ["MLFLOW_TRACKING_USERNAME"] = unquote(login["user"])
        os.environ["MLFLOW_TRACKING_PASSWORD"] = unquote(login["password"])
        uri = login["scheme"] + login["place"]
    if (database := database_of(uri)) is not None:
        if not database.exists():
            with atomic(database) as draft:  # a store whose creation was cut short would never open again
                MlflowClient(f"{SQLITE}{draft}").search_experiments()
        relink(database)
    return MlflowClient(uri)


def relink(database: Path) -> None:
    """Point a store at the artifacts beside it. MLflow keeps absolute paths, which a move breaks."""
    if not database.exists():
        return
    try:
        with closing(sqlite3.connect(database, timeout=60)) as store, store:
            _move_places(store, (database.resolve().parent / ARTIFACTS).as_uri())
    except sqlite3.Error as error:
        raise QueuecastError(f"cannot use the MLflow store {database}: {error}") from None


def _move_places(store: sqlite3.Connection, here: str) -> None:
    places = store.execute("select name, artifact_location from experiments").fetchall()
    ours = {place.rpartition("/")[0] for name, place in places if place.endswith(f"/{ARTIFACTS}/{name}")}
    for earlier in (root for root in ours if root.startswith("file:") and root != here):
        for table, column in _PLACES.items():
            store.execute(
                f"update {table} set {column} = :new || substr({column}, length(:old) + 1) "
                f"where substr({column}, 1, length(:old)) = :old",
                {"old": f"{earlier}/", "new": f"{here}/"},
            )


class _Screen(io.TextIOBase):
    """A stream that passes text on to `stream`, without the passwords in `uri`."""

    def __init__(self, uri: str, stream: TextIO) -> None:
        login = _LOGIN.match(uri)
        secrets = [value for _, value in _PASSWORD_OPTION.findall(uri)] + (
            [login["password"]] if login else []
        )
        self._secrets = [form for secret in secrets if secret for form in (secret, unquote(secret))]
        self._stream = stream

    def hide(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def write(self, text: str) -> int:
        self._stream.write(self.hide(text))
        return len(text)
