"""The time of a default `service-model fit` on 50,000 rows, imports included, and of sampling for them."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import best_time, options, report


def trips(rows: int) -> pd.DataFrame:
    """Three weeks of trips between 250 zones."""
    rng = np.random.default_rng(0)
    places, (origin, destination) = rng.normal(size=(250, 2)), rng.integers(250, size=(2, rows))
    distance = np.linalg.norm(places[origin] - places[destination], axis=1)
    seconds = ((120 + 500 * distance) * rng.lognormal(0, 0.3, rows)).round()
    start = pd.Timestamp("2024-03-01") + pd.to_timedelta(rng.integers(21 * 86_400, size=rows), unit="s")
    end = start + pd.to_timedelta(seconds, unit="s")
    return pd.DataFrame({"start": start, "end": end, "origin": origin, "destination": destination})


def main() -> None:
    flags = options(__doc__)
    rows, effort = (300, "0.05") if flags.small else (50_000, "1")
    with tempfile.TemporaryDirectory() as folder:
        trips(rows).to_csv(Path(folder) / "log.csv", index=False)

        def seconds(words: str) -> str:
            command = [sys.executable, "-m", "queuecast", "service-model", *words.split()]
            taken = best_time(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True), 1)
            return f"{taken:.1f} s"

        columns = "--arrival start --end end --covariates origin,destination"
        results = [
            (
                f"Default fit of all models, {rows:,} rows",
                seconds(f"fit log.csv {columns} --effort {effort} --out m"),
            ),
            (f"Sampling for {rows:,} rows", seconds("sample m log.csv --out drawn.csv")),
        ]
    report("Service-time models", results, flags.out)


if __name__ == "__main__":
    main()
