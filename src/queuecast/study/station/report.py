"""The tables and figures of the station system type, with Erlang's formulas as the baselines."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.engines.neural.models import Model
from queuecast.study.outputs import Comparison, write_comparison, write_table
from queuecast.study.station.scores import ERLANG
from queuecast.study.stationary.report import rank, write_models

_TITLE = "Large, impatient and limited stations"
_LOSSES = {"p_abandon_error": "abandonment error", "p_block_error": "blocking error"}
_COMPARED = {
    "sae": "SAE",
    "rem": "REM %",
    "p_wait_error": "P(wait) error",
    "mean_wait_error": "mean wait error %",
    "wait_p95_error": "95% wait error %",
    **_LOSSES,
}
_SERVER_BANDS = {"1 to 10": 10, "11 to 100": 100, "over 100": np.inf}


def write_report(scores: Mapping[str, pd.DataFrame], models: Mapping[str, Model], out: Path) -> None:
    """The tables by group are for the model that reads the most."""
    write_models(_TITLE, scores, models, _LOSSES, out)
    main = min(models, key=lambda name: rank(models[name]))
    scored = scores[main]
    bands = pd.cut(scored["servers"], [0, *_SERVER_BANDS.values()], labels=list(_SERVER_BANDS))
    write_table(_by_group(scored, "formula"), out / "by-formula")
    write_table(_by_group(scored.assign(servers=bands), "servers"), out / "by-servers")
    rows = [
        Comparison(
            f"{heading[0].upper()}{heading[1:]}: ours, and Erlang's formulas",
            "",
            f"{scored[name].mean():.3g} / {scored[ERLANG + name].mean():.3g}",
            f"{scored['noise'].mean():.3g}" if name == "sae" else "",
        )
        for name, heading in _COMPARED.items()
    ]
    note = f"Our model is {main}. The formulas take every time to be exponential, with the same mean."
    write_comparison(out, _TITLE, "No paper covers these queues", rows, note)


def _by_group(scores: pd.DataFrame, key: str) -> pd.DataFrame:
    """The worst SAE is among the answers that pass their checks, since `auto` gives no others."""
    groups = scores.groupby(key, observed=True)
    table = pd.DataFrame({"queues": groups.size(), "label noise": groups["noise"].mean()})
    for name, heading in _COMPARED.items():
        table[heading], table[f"{heading}, Erlang"] = groups[name].mean(), groups[ERLANG + name].mean()
    table["passes its checks"], table["interval holds"] = groups["passed"].mean(), groups["covered"].mean()
    table["worst SAE"] = scores[scores["passed"]].groupby(key, observed=True)["sae"].max()
    return table.reset_index()
