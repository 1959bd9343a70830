"""What the two samplers of laws cover."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.distributions.base import Distribution
from queuecast.figures import new_figure, save_figure
from queuecast.study.metrics import PERCENTILES
from queuecast.study.outputs import write_table
from queuecast.study.samplers.paper import paper_law
from queuecast.study.samplers.wide import wide_law

_GRID = np.geomspace(1e-7, 1e4, 221)
_DRAWN = 15
_SAMPLERS: dict[str, Callable[..., Distribution]] = {"M/G/1 paper": paper_law, "wide": wide_law}


def write_coverage(count: int, rng: np.random.Generator, out: Path) -> None:
    """For each sampler: the range of each percentile over `count` laws of mean 1, and a figure."""
    figure, axes = new_figure(2, 3, (11, 6))
    rows = []
    for (name, sampler), panels in zip(_SAMPLERS.items(), axes, strict=True):
        laws = [sampler(rng) for _ in range(count)]
        cdfs, scvs = np.array([law.cdf(_GRID) for law in laws]), np.array([law.scv for law in laws])
        times = np.exp([np.interp(np.array(PERCENTILES) / 100, cdf, np.log(_GRID)) for cdf in cdfs])
        for bound, share in {"lowest": 0, "median": 0.5, "highest": 1}.items():
            ranges = {
                f"{level:g}%": time
                for level, time in zip(PERCENTILES, np.quantile(times, share, axis=0), strict=True)
            }
            rows.append({"sampler": name, "over laws": bound, **ranges, "SCV": np.quantile(scvs, share)})
        panels[0].semilogx(_GRID, cdfs[:_DRAWN].T, linewidth=1)
        panels[0].set(xlim=(1e-3, 50), xlabel="time", ylabel=f"{name} sampler\nP(X ≤ time)")
        panels[1].hist(scvs, np.geomspace(0.002, 500, 45))
        panels[1].set(xscale="log", xlabel="SCV", ylabel="laws")
        third = np.array([law.moments(3)[2] for law in laws]) / (1 + scvs) ** 2
        panels[2].loglog(scvs, third, ".", markersize=2)
        panels[2].set(xlabel="SCV", ylabel="third moment over its least possible value")
    write_table(pd.DataFrame(rows), out / "samplers")
    save_figure(figure, out / "samplers.png")
