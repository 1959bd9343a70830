"""Serving the page on loopback. The server keeps nothing: each question brings its own input and files."""

import asyncio
import json
import re
import shutil
import signal
import socket
import tempfile
import threading
import webbrowser
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path, PureWindowsPath
from weakref import WeakValueDictionary

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import FormData, UploadFile
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Receive, Scope, Send

from queuecast.app.guard import OwnPageOnly
from queuecast.app.views import EXAMPLES, VIEWS
from queuecast.app.workers import Job, Workers
from queuecast.errors import QueuecastError
from queuecast.pages import render_page

MAX_MEGABYTES = 100  # of a file
_MOST_TYPED = 8 * 2**20  # bytes of a form's values
_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8501
_LONGEST_NAME = 60  # of a file


class _Questions:
    """Answers a form with lines of JSON, each a block, as they become ready."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        # A tab's new question waits while its last one is being stopped, and then gets the same process.
        self._turns = WeakValueDictionary[str, asyncio.Lock]()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        length = request.headers.get("content-length", "")
        if not length.isdecimal() or int(length) > 2 * MAX_MEGABYTES * 2**20 + _MOST_TYPED:
            await PlainTextResponse(f"A file may have {MAX_MEGABYTES} MB.", 413)(scope, receive, send)
            return
        with tempfile.TemporaryDirectory(prefix="queuecast-upload-") as folder:
            try:
                async with request.form(max_files=8, max_fields=8, max_part_size=_MOST_TYPED) as form:
                    job, asker = _job(form, folder), f"{form.get('tab')} {form['action']}"
            except (KeyError, ValueError, ClientDisconnect) as error:
                await PlainTextResponse(f"This is no question of the page: {error}", 400)(
                    scope, receive, send
                )
                return
            headers = [(b"content-type", b"application/x-ndjson")]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            async with self._turns.setdefault(asker, asyncio.Lock()):
                async for block in self._workers.answer(job, request.is_disconnected):
                    line = json.dumps(block).encode() + b"\n"
                    with suppress(OSError):  # the tab has gone, which stops the work
                        await send({"type": "http.response.body", "body": line, "more_body": True})
        with suppress(OSError):
            await send({"type": "http.response.body"})


def _job(form: FormData, folder: str) -> Job:
    """A file comes as an upload, or as the name of one of the view's examples."""
    view, files, private = VIEWS[str(form["view"])], dict[str, Path](), False
    for name in view.fields.keys() & form.keys():
        given = form[name]
        if isinstance(given, UploadFile):
            plain = re.sub(r"[^\w.+() -]", "_", PureWindowsPath(given.filename or "").name)
            path = Path(plain[-_LONGEST_NAME:].strip(". ") or "upload")
            path = path.with_name(f"{name} {path}") if path in files.values() else path
            if (given.size or 0) > MAX_MEGABYTES * 2**20:
                raise ValueError(f"a file may have {MAX_MEGABYTES} MB")
            with Path(folder, path).open("wb") as copy:
                shutil.copyfileobj(given.file, copy)
            files[name], private = path, True
        elif given in [example.file for example in view.examples]:
            files[name] = Path(Path(shutil.copy(EXAMPLES / given, folder)).name)
    return Job(view.name, str(form["action"]), dict(json.loads(str(form["values"]))), folder, files, private)


def _application(workers: Workers) -> Starlette:
    settings = {"views": [asdict(view) for view in VIEWS.values()], "megabytes": MAX_MEGABYTES}
    page = render_page("queuecast.app", views=VIEWS.values(), settings=settings)
    return Starlette(
        routes=[
            Route("/", lambda _: HTMLResponse(page)),
            Route("/ask", _Questions(workers), methods=["POST"]),
            Mount("/static", StaticFiles(directory=Path(__file__).with_name("static"))),
        ]
    )


class _Server(uvicorn.Server):
    def __init__(self, port: int) -> None:
        self._workers = Workers()
        application = OwnPageOnly(_application(self._workers), port)
        super().__init__(uvicorn.Config(application, log_level="error", lifespan="off", ws="none"))

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._workers.closing = True  # or it would wait for every answer
        await super().shutdown(sockets)


def serve(port: int | None, open_browser: bool) -> None:
    """Until Ctrl-C. Without a `port` it takes the usual one, or any that is free."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that this too ends in good order
    with _listen(port) as listener, suppress(KeyboardInterrupt):
        port = int(listener.getsockname()[1])
        server, address = _Server(port), f"http://{_LOOPBACK}:{port}"
        print(f"queuecast is at {address}, for this computer alone. Ctrl-C stops it.", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.run([listener])


def _listen(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port or _USUAL_PORT))
    except OSError as error:
        if port is not None:
            raise QueuecastError(
                f"cannot listen on port {port} ({error.strerror}): choose another with --port"
            ) from None
        listener = socket.create_server((_LOOPBACK, 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # each block goes out at once
    return listener
