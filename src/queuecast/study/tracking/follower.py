"""The process beside Snakemake that copies the jobs' journals into MLflow while they grow."""

import select
import signal
import subprocess
import sys
from pathlib import Path

from queuecast.errors import QueuecastError
from queuecast.files import PathLike
from queuecast.study.runs import read_runs
from queuecast.study.tracking.importing import Importer, lock_of
from queuecast.study.tracking.store import opened

_PAUSE_SECONDS = 3


class Follower:
    """Follows the journals of the scale whose folder is `out`, until `stop` or the end of this process."""

    def __init__(self, out: PathLike, uri: str) -> None:
        self._out, self._uri = Path(out), uri
        self._log = self._out / "logs/follow.log"
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self._log.parent.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, "-m", __name__, str(self._out), self._uri]
        with self._log.open("w") as log:
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)

    def stop(self) -> None:
        """Wait until the store has all that the journals hold."""
        if self._process is not None:
            self._process.communicate()
            if self._process.returncode:
                print(f"MLflow lacks some of the runs: see {self._log}", file=sys.stderr)


class Copier:
    """Copies the journals that have changed since its last look, or since the last complete import."""

    def __init__(self, out: Path, uri: str) -> None:
        self._out, self._uri = out, uri
        receipt = out / "tracked.json"
        imported = receipt.stat().st_mtime_ns if receipt.exists() else 0
        self._copied = {path: changed for path, changed in self._journals().items() if changed < imported}
        self._unfinished: set[str] = set()

    def _journals(self) -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in self._out.glob("journals/*/*.json")}

    def copy(self, last: bool = False) -> list[str]:
        """Return what went wrong, which the next look tries again. The `last` leaves nothing running."""
        news = {
            path: changed for path, changed in self._journals().items() if self._copied.get(path) != changed
        }
        if not news and not (last and self._unfinished):
            return []
        faults = []
        try:
            # Read first: while the store opens, a job may replace the journal of a killed run.
            runs = sorted(
                ((path, read_runs(path)[0]) for path in news), key=lambda pair: pair[1].started or 0
            )
            with opened(self._uri, lock_of(self._out)) as client:
                importer = Importer(client, self._out.name, self._uri)
                for path, run in runs:
                    try:
                        importer.update(run)
                        self._copied[path] = news[path]
                    except FileNotFoundError as error:  # its model is being scored again, or was deleted
                        faults.append(f"cannot log {run.name}: {error}")
                    self._unfinished |= importer.unfinished
                if last:
                    importer.abandon(self._unfinished)
        except QueuecastError as error:
            faults.append(str(error))
        return faults


def main(out: str, uri: str) -> None:
    """Follow until standard input closes, which it does however Snakemake ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    copier, reported, last = Copier(Path(out), uri), set[str](), False
    copier.copy()
    while not last:
        last = bool(select.select([sys.stdin], [], [], _PAUSE_SECONDS)[0])
        faults = copier.copy(last)
        for fault in set(faults) - reported:
            print(fault, flush=True)
        reported.update(faults)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main(*sys.argv[1:])
