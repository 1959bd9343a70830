"""Questions are answered in processes of their own, so that work can be stopped and its memory returned."""

import asyncio
import multiprocessing
import os
import signal
import time
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import chdir, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from queuecast.app.blocks import Block

_GRACE = 2.0  # seconds for which work that nobody awaits may go on, to keep its process
_FORGET_AFTER = 15.0  # seconds of idleness, after which a process that has read a user's file is ended
_MOST_AT_ONCE = 4
_POLL = 0.05  # seconds
_FAULT = {"kind": "error", "texts": ["queuecast failed on this question. Its terminal may show why."]}


@dataclass(frozen=True)
class Job:
    """The `files` are in the `folder`. It is `private` if any of them is the user's own."""

    view: str
    action: str
    values: Mapping[str, Any]
    folder: str
    files: Mapping[str, Path]
    private: bool


def _work(server: Connection) -> None:
    """Send each job's blocks, and then None. A None from the server asks to stop the job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    from queuecast.app.answers import answer
    from queuecast.app.question import Question
    from queuecast.app.views import VIEWS

    with suppress(EOFError, ConnectionError):
        while True:
            if (job := server.recv()) is None:
                continue
            # In the files' own folder, their names are all that a message or a workbook can show.
            with chdir(job.folder):
                try:
                    for block in answer(job.action, Question(VIEWS[job.view], job.values, job.files)):
                        server.send(block)
                        if server.poll():
                            break
                except ConnectionError:
                    raise
                except Exception:
                    traceback.print_exc()
                    server.send(_FAULT)
            server.send(None)
    os._exit(0)


class _Worker:
    def __init__(self, context: Any) -> None:
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=[theirs], daemon=True)
        self.process.start()
        theirs.close()
        self.private, self.jobs = False, 0

    def end(self) -> None:
        self.process.kill()
        self.process.join()


class Workers:
    """Idle processes are used again, since they have their simulators loaded."""

    def __init__(self) -> None:
        forks = "forkserver" in multiprocessing.get_all_start_methods()
        self._context = multiprocessing.get_context("forkserver" if forks else "spawn")
        self._context.set_forkserver_preload(["queuecast.app.answers"])
        self._idle: list[_Worker] = []
        self._places = asyncio.Semaphore(_MOST_AT_ONCE)
        self.closing = False

    async def answer(self, job: Job, is_dropped: Callable[[], Awaitable[bool]]) -> AsyncIterator[Block]:
        async with self._places:
            if await is_dropped():
                return
            worker = self._idle.pop() if self._idle else await asyncio.to_thread(_Worker, self._context)
            worker.private, worker.jobs = worker.private or job.private, worker.jobs + 1
            finished, deadline = False, float("inf")
            try:
                worker.pipe.send(job)
                while not finished and not self.closing and time.monotonic() < deadline:
                    if await asyncio.to_thread(worker.pipe.poll, _POLL):
                        block = worker.pipe.recv()
                        finished = block is None
                        if not finished:
                            yield block
                    if deadline == float("inf") and await is_dropped():
                        worker.pipe.send(None)
                        deadline = time.monotonic() + _GRACE
                if self.closing:
                    yield {"kind": "error", "texts": ["queuecast was stopped. Your input is kept."]}
            except (EOFError, ConnectionError):
                finished = False
                yield _FAULT
            finally:
                if finished:
                    self._rest(worker)
                else:
                    worker.end()

    def _rest(self, worker: _Worker) -> None:
        def forget(jobs: int) -> None:
            if worker.jobs == jobs:
                self._idle.remove(worker)
                worker.end()

        self._idle.append(worker)
        if worker.private:
            asyncio.get_running_loop().call_later(_FORGET_AFTER, forget, worker.jobs)
