"""The cost of `queuecast analyze --predict` as a log grows, for a line that takes the pick-up model.

A million rows should take at most ten times as long as 100,000.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import options, report
from logs import growth


def write_logs(sizes: dict[Path, int]) -> None:
    """The servers are hidden: the log has a long treatment in place of each short service."""
    import numpy as np

    from queuecast.study.call_centre.synthetic import play, stamped

    rng, rows = np.random.default_rng(3), max(sizes.values())
    gaps, service, delay, treatment = rng.exponential([[100], [220], [200], [2000]], (4, rows))
    log = play(gaps.cumsum(), service, 3, delay=delay)
    for path, count in sizes.items():
        stamped(log.assign(end=log.start + treatment)[:count]).to_csv(path, index=False)


def main() -> None:
    chosen = options(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        counts = (1_000, 10_000) if chosen.small else (10**5, 10**6)
        sizes = {Path(folder, f"{count}.csv"): count for count in counts}
        with ProcessPoolExecutor(1) as pool:  # a child would inherit this process's peak memory
            pool.submit(write_logs, sizes).result()
        rows = growth(sizes, lambda path: ("--predict", str(path), "--out", f"{path}.out"))
    report("Learning a log and predicting its arrivals", rows, chosen.out)


if __name__ == "__main__":
    main()
