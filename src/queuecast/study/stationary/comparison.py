"""A steady-state system type beside its paper: from the paper's moments, and separately from whole laws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from queuecast.study.metrics import PERCENTILES
from queuecast.study.outputs import Comparison, errors_beside
from queuecast.study.stationary.groups import with_groups
from queuecast.study.stationary.paper_figures import MEAN_PARE, MG1_SAE, MG1_SAE_PERCENTILES, group_rem

Measure = Callable[[pd.DataFrame], Sequence[float]]
LEVELS = ", ".join(f"{level:g}" for level in PERCENTILES)


@dataclass(frozen=True)
class Sides:
    """Scores on one test set: ours from the paper's moments, ours from whole laws, and its architecture's."""

    same: pd.DataFrame | None
    whole: pd.DataFrame | None
    retrained: pd.DataFrame | None

    def row(
        self, figure: str, paper: Sequence[float], measure: Measure, digits: int, noise: Measure | None = None
    ) -> Comparison:
        ours, whole = ([] if scores is None else measure(scores) for scores in (self.same, self.whole))
        either = self.whole if self.same is None else self.same
        floor = [] if noise is None or either is None else noise(either)
        return errors_beside(figure, paper, ours, whole, floor, digits)

    def pares(self, prefix: str, paper: Sequence[float], exact: bool = False) -> Comparison:
        errors, noise = (
            _means(*(f"{kind}_{level:g}" for level in PERCENTILES)) for kind in ("pare", "noise")
        )
        return self.row(f"{prefix}PARE % at percentiles {LEVELS}", paper, errors, 2, None if exact else noise)

    def retrained_rows(self, figure: str, paper: float, measure: Measure, digits: int) -> list[Comparison]:
        if self.retrained is None:
            return []
        ours = f"{measure(self.retrained)[0]:.{digits}f}"
        return [Comparison(f"{figure} of the paper's own architecture, as trained here", f"{paper:g}", ours)]


def mg1_rows(main: Sides, others: dict[str, Sides]) -> list[Comparison]:
    """`main` is the test set most like the paper's; `others` has every set, by the words for its laws."""
    sae, figure = _means("sae_first_70"), "Mean SAE (Metric 1) on 70 states"
    return [
        main.row(figure, [MG1_SAE], sae, 5).as_headline(),
        main.pares("", MEAN_PARE["mg1", "test"], exact=True).as_headline(),
        main.row(
            f"Percentiles {LEVELS} of that SAE",
            MG1_SAE_PERCENTILES,
            lambda scores: list(np.percentile(scores["sae_first_70"], PERCENTILES)),
            5,
        ),
        *main.retrained_rows(figure, MG1_SAE, sae, 5),
        *(
            sides.row(f"Mean SAE with the whole tail, {laws}", [], _means("sae"), 5, _means("noise"))
            for laws, sides in others.items()
        ),
    ]


def experiment_rows(system: str, design: str, sides: Sides) -> list[Comparison]:
    """`design` is "test" for the paper's test set (i), and "grid" for its test set (ii)."""
    prefix, quoted = (
        {"test": "Test set (i): ", "grid": "Test set (ii): "}[design],
        group_rem(system, design)["network"],
    )

    def groups(scores: pd.DataFrame) -> pd.DataFrame:
        return with_groups(scores)[0].groupby("group")[["rem", "rem_noise"]].mean()

    def mean_and_worst(column: str) -> Measure:
        return lambda scores: [
            groups(scores)[column].mean(),
            groups(scores)[column][groups(scores)["rem"].idxmax()],
        ]

    rem, mean = mean_and_worst("rem"), round(float(np.mean(quoted)), 2)
    figure = f"{prefix}REM % of the mean group and the worst"
    return [
        sides.row(figure, [mean, max(quoted)], rem, 2, mean_and_worst("rem_noise")).as_headline(),
        sides.pares(prefix, MEAN_PARE[system, design]).as_headline(),
        sides.row(f"{prefix}mean SAE", [], _means("sae"), 4, _means("noise")),
        *sides.retrained_rows(f"{prefix}mean REM %", mean, rem, 2),
    ]


def _means(*columns: str) -> Measure:
    return lambda scores: [scores[column].mean() for column in columns]
