"""The transient paper's quoted errors, and ours beside them."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np
import pandas as pd

from queuecast.study.metrics import PERCENTILES
from queuecast.study.outputs import Comparison, errors_beside

CITATION = "Sherzer, Baron, Krass and Resheff (2024), Approximating G(t)/GI/1 queues with deep learning"
FOUR = "4 moments "  # starts the name of each score that is from the paper's four moments
# The paper's Tables 2, 3 and 6: SAE and REM in per cent for each group, and the PAREs of periods 1 to 60.
_SET_1 = ((0.044, 0.045, 0.046, 0.047, 0.048), (2.71, 2.26, 2.06, 1.92, 1.82))
_SET_2 = ((0.037, 0.038, 0.040, 0.041, 0.042, 0.044), (1.77, 1.40, 1.27, 1.18, 1.14, 1.15))
_LONG = ((0.042, 0.05, 0.055), (2.23, 2.46, 2.67))
_PARES = (2.56, 2.59, 2.58, 2.79, 2.99, 3.51)
_MEAN_SAE = 0.043  # on test set 1, in its §7.1


def load_band(scores: pd.DataFrame) -> list[str]:
    return [f"{low:.1f}-{low + 0.1:.1f}" for low in np.floor(10 * scores.load) / 10]


def stretches(times: pd.Series, length: int) -> pd.Categorical:
    index = np.ceil(times / length).astype(int) - 1
    return pd.Categorical.from_codes(
        index, [f"{i * length + 1}-{(i + 1) * length}" for i in range(index.max() + 1)]
    )


def comparison_rows(sets: Mapping[str, pd.DataFrame], first: str) -> list[Comparison]:
    """`first` names the split that stands for test set 1."""
    levels, one = ", ".join(f"{level:g}" for level in PERCENTILES), sets[first]
    rows = [
        _means("Test set 1: mean SAE", [_MEAN_SAE], one, ["sae"]),
        _means("Test set 1: REM %", [fmean(_SET_1[1])], one, ["rem"]),
        _means(
            f"Test set 1: PARE % at percentiles {levels}", _PARES, one, [f"pare_{p:g}" for p in PERCENTILES]
        ),
    ]
    details = _by_group("Test set 1, loads 0.5 to 1 by tenths", _SET_1, one.groupby(np.array(load_band(one))))
    if "grid" in sets:
        rows.append(_means("Test set 2: mean SAE", [fmean(_SET_2[0])], sets["grid"], ["sae"]))
        rows.append(_means("Test set 2: REM %", [fmean(_SET_2[1])], sets["grid"], ["rem"]))
        details += _by_group("Test set 2, loads 0.5 to 1 by tenths", _SET_2, sets["grid"].groupby("load"))
    if "long" in sets:
        thirds = sets["long"].groupby(stretches(sets["long"].time, 60))
        details += _by_group("Experiment 6 on our own laws, by 60 periods", _LONG, thirds)
    return [row.as_headline() for row in rows] + details


def _means(figure: str, paper: Sequence[float], scores: pd.DataFrame, columns: list[str]) -> Comparison:
    whole = [scores[f"whole_{name}"].mean() for name in columns if f"whole_{name}" in scores]
    noise = [scores.noise.mean()] if columns == ["sae"] else []
    return errors_beside(figure, paper, list(scores[columns].mean()), whole, noise, 3 if noise else 2)


def _by_group(
    title: str, paper: Sequence[Sequence[float]], groups: "pd.api.typing.DataFrameGroupBy"
) -> list[Comparison]:
    """Nothing if the test set is too small to fill every group."""
    means = groups.mean(numeric_only=True)
    if len(means) != len(paper[0]):
        return []
    sae, rem = ([list(means.get(prefix + name, [])) for prefix in ("", "whole_")] for name in ("sae", "rem"))
    return [
        errors_beside(f"{title}: SAE", paper[0], sae[0], sae[1], list(means.noise), 3),
        errors_beside(f"{title}: REM %", paper[1], rem[0], rem[1]),
    ]
