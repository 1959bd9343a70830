"""Peak memory of `queuecast solve --batch` on a million different queues. The target is under 2 GB.

The full size takes several minutes.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import options, report


def write_queues(path: Path, count: int) -> None:
    """Queues inside the networks' domain, no two with a law in common."""
    rng = np.random.default_rng(1)
    with path.open("w") as file:
        file.write("id,arrival,service,servers\n")
        for row in range(count):
            gap, load, first, second = rng.uniform([1, 0.1, 0.3, 0.3], [2, 0.9, 4, 2])
            servers = 1 + row % 10
            arrival = f"gamma(mean={gap:.6f}, scv={first:.6f})"
            service = f"lognormal(mean={gap * load * servers:.6f}, scv={second:.6f})"
            file.write(f'{row},"{arrival}","{service}",{servers}\n')


def main() -> None:
    given = options(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        queues, answers = Path(folder, "queues.csv"), Path(folder, "answers.csv")
        write_queues(queues, 5000 if given.small else 1_000_000)
        words = ["solve", "--batch", str(queues), "--out", str(answers), "--method", "neural", "--json"]
        start = time.perf_counter()
        done = subprocess.run([sys.executable, "-m", "queuecast", *words], check=True, stdout=subprocess.PIPE)
        seconds = time.perf_counter() - start
    tally = json.loads(done.stdout)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    rows = [
        ("Rows answered", f"{tally['rows'] - tally['failed']:,} of {tally['rows']:,}"),
        ("Peak resident memory", f"{peak / 1e9:.2f} GB"),
        ("Time", f"{seconds:.0f} s, or {tally['rows'] / seconds:,.0f} rows a second"),
    ]
    report("A table of queues", rows, given.out)


if __name__ == "__main__":
    main()
