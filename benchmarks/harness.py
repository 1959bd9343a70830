"""What the benchmarks share: flags, timing, and the table each one prints or saves."""

import argparse
import multiprocessing
import os
import platform
import resource
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from queuecast.files import write_text


def options(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--small", action="store_true", help="tiny sizes, to check that it runs")
    parser.add_argument("--out", type=Path, help="also save the table to this Markdown file")
    return parser.parse_args()


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of `work`, in seconds. Warm up compiled code first."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def memory_growth(work: Callable[[int], object], short: int, long: int) -> float:
    """The peak memory of a fresh process after the long run of `work`, over that after the short one."""
    with multiprocessing.get_context("spawn").Pool(1) as fresh:
        before, after = fresh.starmap(_peak_memory, [(work, short), (work, long)])
    return after / before


def _peak_memory(work: Callable[[int], object], size: int) -> int:
    work(size)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def report(title: str, rows: Sequence[tuple[str, str]], out: Path | None) -> None:
    """Print (figure, value) rows as a Markdown table that names the hardware."""
    lines = [f"## {title}", "", "| Figure | Measured |", "|---|---|"]
    lines += [f"| {figure} | {value} |" for figure, value in rows]
    text = "\n".join([*lines, "", f"On {os.cpu_count()} cores of {_processor()}.", ""])
    print(text)
    if out is not None:
        write_text(out, text)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
