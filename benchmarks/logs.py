"""The cost of `queuecast analyze`: on everyday logs, and as a log grows.

With --against, another version's `src` folder is measured in the same run. Ten million rows should take under
4 GB, and ten times as long as one million; they need about a minute, and 600 MB of temporary disk.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import options, report

HELP_DESK = Path(__file__).parents[1] / "examples" / "help_desk.csv"
TARGET = ("--target", "80% under 20s")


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


def write_month(path: Path) -> None:
    """About 30,000 calls to eight agents in 30 days, by callers who may hang up."""
    import numpy as np

    from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped

    rng = np.random.default_rng(2)
    arrival = daily_arrivals(rng, (50, 90, 130, 125, 90, 100, 120, 110, 95, 90), days=30)
    service, patience = rng.lognormal(np.log(160), 0.7, len(arrival)), rng.exponential(400, len(arrival))
    stamped(play(arrival, service, 8, patience)).to_csv(path, index=False)


def measure(path: Path, *flags: str, source: Path | None = None) -> tuple[float, float]:
    """The CPU seconds and peak gigabytes of one command."""
    command = [sys.executable, "-m", "queuecast", "analyze", str(path), "--json", *flags]
    environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        found = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert found["predicted"] and (found["staffing"] or "--target" not in flags)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def everyday(month: Path, other: Path | None, runs: int) -> list[tuple[str, str]]:
    """The least of some runs, of which the first may have to compile."""
    rows = []
    for name, path in (("The help desk", HELP_DESK), ("30,000 rows", month)):
        sources = [None, other] if other else [None]
        own, *before = (min(measure(path, *TARGET, source=s)[0] for _ in range(runs)) for s in sources)
        beside = "".join(f", {own / time:.2f} of the other version's {time:.1f}" for time in before)
        rows.append((f"{name}, with a target", f"{own:.1f} CPU-s{beside}"))
    return rows


def growth(
    sizes: dict[Path, int], flags: Callable[[Path], tuple[str, ...]] = lambda _: ()
) -> list[tuple[str, str]]:
    costs = {count: measure(path, *flags(path)) for path, count in sizes.items()}
    rows = [(f"{count:,} rows", f"{time:.1f} CPU-s, {peak:.2f} GB") for count, (time, peak) in costs.items()]
    shorter, longer = (time for time, _ in costs.values())
    return [*rows, ("Ratio of the times", f"{longer / shorter:.1f}")]


def main() -> None:
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--against", type=Path)
    own, sys.argv[1:] = parser.parse_known_args()
    chosen = options(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        counts = (1_000, 10_000) if chosen.small else (10**6, 10**7)
        sizes, month = {Path(folder, f"{count}.csv"): count for count in counts}, Path(folder, "month.csv")
        with ProcessPoolExecutor(1) as pool:  # a child would inherit this process's peak memory
            pool.submit(write_logs, sizes).result()
            pool.submit(write_month, month).result()
        rows = everyday(month, own.against, 1 if chosen.small and not own.against else 2) + growth(sizes)
    report("Analysing a log", rows, chosen.out)


if __name__ == "__main__":
    main()
