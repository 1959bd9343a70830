"""A neural `queuecast solve` in a fresh process, against importing torch. The target is a ratio below 1."""

import json
import subprocess
import sys

from harness import best_time, options, report

SOLVE = ["-m", "queuecast", "solve", "--method", "neural", "--servers", "5"]
LAWS = ["--arrival", "gamma(mean=1, scv=2)", "--service", "lognormal(mean=4, scv=2)"]


def python(*words: str) -> str:
    return subprocess.run([sys.executable, *words], check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    given = options(__doc__)
    repeats = 1 if given.small else 5
    method = json.loads(python(*SOLVE, *LAWS, "--json"))["method"]
    solve = best_time(lambda: python(*SOLVE, *LAWS), repeats)
    torch = best_time(lambda: python("-c", "import torch"), repeats)
    rows = [
        (f"`queuecast solve`, method {method}", f"{solve:.2f} s"),
        ('`python -c "import torch"`', f"{torch:.2f} s"),
        ("Ratio", f"{solve / torch:.2f}"),
    ]
    report("A cold start", rows, given.out)


if __name__ == "__main__":
    main()
