"""How `queuecast analyze` scales: ten million rows should take under 4 GB, and ten times as long as one.

The full size takes about a minute, and 600 MB of temporary disk.
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import options, report


def write_logs(sizes: dict[Path, int]) -> None:
    """ISO stamps of five servers at load 0.8. Each shorter log is the start of the longest."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.csv

    from queuecast.study.call_centre.synthetic import play

    rng, rows = np.random.default_rng(1), max(sizes.values())
    log = play(rng.exponential(10, rows).cumsum(), rng.lognormal(np.log(40) - 0.32, 0.8, rows), 5)
    table = pa.table({name: (1.6e9 + log[name].to_numpy()).astype("M8[s]") for name in log})
    for path, count in sizes.items():
        pyarrow.csv.write_csv(table[:count], path)


def measure(path: Path, rows: int) -> tuple[float, float]:
    """The CPU seconds and peak gigabytes of one command."""
    command = [sys.executable, "-m", "queuecast", "analyze", str(path), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        found = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert found["rows_used"] == rows and found["predicted"]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def main() -> None:
    chosen = options(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        counts = (1_000, 10_000) if chosen.small else (10**6, 10**7)
        sizes = {Path(folder, f"{count}.csv"): count for count in counts}
        with ProcessPoolExecutor(1) as pool:  # a child would inherit this process's peak memory
            pool.submit(write_logs, sizes).result()
        costs = [measure(path, count) for path, count in sizes.items()]
    rows = [
        (f"{n:,} rows", f"{time:.1f} CPU-s, {peak:.2f} GB")
        for n, (time, peak) in zip(counts, costs, strict=True)
    ]
    report("Analysing a log", [*rows, ("Ratio of the times", f"{costs[1][0] / costs[0][0]:.1f}")], chosen.out)


if __name__ == "__main__":
    main()
