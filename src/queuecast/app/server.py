"""Serving the page on loopback."""

import socket
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import streamlit as st
from starlette.middleware import Middleware

from queuecast.app.guard import OwnPageOnly
from queuecast.app.page import page
from queuecast.app.uploads import MAX_MEGABYTES
from queuecast.errors import QueuecastError

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8501
# These outrank any Streamlit settings of the user's own.
_SETTINGS = {
    "server.address": _LOOPBACK,
    "server.headless": True,
    "server.baseUrlPath": "",
    "server.enableCORS": True,
    "server.enableXsrfProtection": True,
    "server.enableStaticServing": False,
    "server.enableAgentApi": False,
    "server.fileWatcherType": "none",
    "server.maxUploadSize": MAX_MEGABYTES,
    "server.disconnectedSessionTTL": 30,
    "browser.gatherUsageStats": False,
    "client.toolbarMode": "minimal",
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "global.developmentMode": False,
    "logger.hideWelcomeMessage": True,
    "logger.level": "warning",
    "runner.postScriptGC": False,  # a full collection after every slider's move takes longer than the answer
    "theme.base": "light",
    "theme.primaryColor": "#0072B2",
}


def serve(port: int | None, open_browser: bool) -> None:
    """Until Ctrl-C. Without a `port` it takes the usual one, or any that is free."""
    port = _free(port) if port is not None else _usual_or_any()
    address = f"http://{_LOOPBACK}:{port}"

    @asynccontextmanager
    async def announce(_: object) -> AsyncIterator[None]:
        print(f"queuecast is at {address}, for this computer alone. Ctrl-C stops it.", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        yield

    app = st.App(page, middleware=[Middleware(OwnPageOnly, port=port)], lifespan=announce)
    with suppress(KeyboardInterrupt):
        app.run(config=_SETTINGS | {"server.port": port})


def _usual_or_any() -> int:
    try:
        return _free(_USUAL_PORT)
    except QueuecastError:
        return _free(0)


def _free(port: int) -> int:
    try:
        with socket.create_server((_LOOPBACK, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise QueuecastError(
            f"cannot listen on port {port} ({error.strerror}): choose another with --port"
        ) from None
