"""The multi-server paper's 32 groups of test queues, and its tables by group."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from queuecast.study.metrics import PERCENTILES
from queuecast.study.stationary.paper_figures import group_rem
from queuecast.study.stationary.sampling import LOAD_BANDS

_FEW_SERVERS = 5


def with_groups(scores: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The scores with the columns that name each queue's group, numbered as in the paper, and those names."""
    band = np.digitize(scores["load"], LOAD_BANDS[1:-1])
    arrival, first = scores["scv_0"] > 1, scores["scv_1"] > 1
    if "scv_2" in scores:
        second = scores["scv_2"] > 1
        number = 16 * arrival + 8 * first + 4 * second + band
        flags = {"arrival SCV": arrival, "fast SCV": first, "slow SCV": second}
    else:
        many = scores["servers"] > _FEW_SERVERS
        number = 16 * arrival + 8 * first + 2 * band + many
        flags = {"arrival SCV": arrival, "service SCV": first, "c": many}
    names = {"group": number + 1} | {name: np.where(high, "high", "low") for name, high in flags.items()}
    return scores.assign(**names, **{"load band": band + 1}), [*names, "load band"]


def group_table(
    system: str, split: str, scores: pd.DataFrame, rivals: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """Each error by group, then its label noise, then the REM of `rivals` and the paper."""
    grouped, keys = with_groups(scores)
    columns = {"sae": "SAE", "noise": "SAE noise"}
    for level in PERCENTILES:
        columns |= {f"pare_{level:g}": f"PARE {level:g}", f"noise_{level:g}": f"noise {level:g}"}
    columns |= {"rem": "REM", "rem_noise": "REM noise"}
    for name, theirs in rivals.items():
        grouped[name], columns[name] = theirs["rem"].to_numpy(), f"REM, {name}"
    table = grouped.groupby(keys)[list(columns)].mean().rename(columns=columns)
    table.insert(0, "queues", grouped.groupby(keys).size())
    table = table.reset_index()
    return table.assign(
        **{"REM, paper (quoted)": np.take(group_rem(system, split)["network"], table["group"] - 1)}
    )


def baseline_table(split: str, scores: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Each method's relative error by group, for the number in the system ("rem") or waiting ("line")."""
    grouped, keys = with_groups(scores)
    columns = {quantity: "network"} | {n: n.split(" ", 1)[1] for n in scores if n.startswith(f"{quantity} ")}
    table = grouped.groupby(keys)[list(columns)].mean().rename(columns=columns).reset_index()
    quoted = {name: values for name, values in group_rem("ggc", split).items() if name != "network"}
    # The paper's figures for Shore match the number in the system, and those for Chaves-Gosavi the line.
    name = "Shore" if quantity == "rem" else "Chaves-Gosavi"
    return table.assign(**{f"{name} (quoted)": np.take(quoted[name], table["group"] - 1)})
