"""Serve MLflow's UI on the embedded store of a results folder, and print a link that lands on its runs."""

import argparse
import json
import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from queuecast.errors import QueuecastError
from queuecast.study.tracking.store import DATABASE, SQLITE, relink

_MOST_EXPERIMENTS = 10
_TRAINING_VIEW = "workflowType=machine_learning"  # without it the UI opens on its pages for language models


def runs_link(database: Path, port: int) -> str:
    """The address of one table with the runs of the experiments that trained last."""
    query = """
        select experiment_id from experiments join runs using (experiment_id)
        where experiments.lifecycle_stage = 'active'
        group by experiment_id order by max(start_time) desc limit ?"""
    with closing(sqlite3.connect(database)) as store:
        ids = [str(number) for (number,) in store.execute(query, [_MOST_EXPERIMENTS])]
    if len(ids) > 1:
        listed = quote(json.dumps(ids, separators=(",", ":")))
        return f"http://127.0.0.1:{port}/#/compare-experiments/s?experiments={listed}&{_TRAINING_VIEW}"
    return f"http://127.0.0.1:{port}/#/experiments/{ids[0] if ids else 0}/runs?{_TRAINING_VIEW}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs="?", default="results", help="by default, results")
    parser.add_argument("--port", type=int, default=5000)
    flags = parser.parse_args()
    database = (flags.results / DATABASE).resolve()
    if not database.exists():
        parser.error(f"{database} does not exist: it appears when the workflow's first model starts to train")
    try:
        relink(database)
    except QueuecastError as error:
        parser.error(str(error))
    print(
        f"Once the server has started, the runs are at\n\n    {runs_link(database, flags.port)}\n", flush=True
    )
    server = ["mlflow", "server", "--workers", "1", "--host", "127.0.0.1", "--port", str(flags.port)]
    quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    command = [sys.executable, "-m", *server, "--backend-store-uri", f"{SQLITE}{database}"]
    os.execve(sys.executable, command, quiet | os.environ)


if __name__ == "__main__":
    main()
