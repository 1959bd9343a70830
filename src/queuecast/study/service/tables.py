"""Table 1 of Ojeda et al. (2021) and its companions."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

Run = dict[str, Any]  # what `experiment.run_seed` returns
Results = dict[str, list[Run]]  # by data set

TABLE_MODELS = ("nte", "ns", "ate", "as", "rate", "ras", "resample", "mixture", "default")
# KS as printed in the paper's Table 1, for the first six models. Its real logs are not the ones used here.
PAPER_KS = {
    "NH-PT": (0.289, 0.154, 0.193, 0.113, 0.124, 0.094),
    "NH-PS": (0.410, 0.082, 0.870, 0.448, 0.062, 0.042),
    "H-PS": (0.766, 0.401, 0.199, 0.121, 0.136, 0.110),
    "issues": (0.388, 0.341, 0.517, 0.039, 0.240, 0.034),
    "taxi": (0.321, 0.154, 0.126, 0.094, 0.165, 0.030),
    "questions": (0.502, 0.466, 0.233, 0.226, 0.492, 0.281),
}


def best_of(run: Run, group: str) -> str:
    """For "ns" and "nte", the family with the best validation KS; any other name stands for itself."""
    members = [model for model in run["models"] if model.startswith(f"{group}-")]
    return min(members, key=lambda model: run["models"][model]["validation"]["ks"], default=group)


def all_scores(results: Results) -> pd.DataFrame:
    """Test scores of every model, data set and seed."""
    return pd.DataFrame(
        {"data": name, "seed": run["seed"], "model": model, **values["test"]}
        for name, runs in results.items()
        for run in runs
        for model, values in run["models"].items()
    )


def table_one(results: Results) -> pd.DataFrame:
    """Means over the seeds, with the worst seed's KS and CRPS gain."""
    rows = []
    for name, runs in results.items():
        paper = dict(zip(TABLE_MODELS, PAPER_KS.get(name, ()), strict=False))
        resampled = np.array([run["models"]["resample"]["test"]["crps"] for run in runs])
        for model in TABLE_MODELS:
            scores = pd.DataFrame(run["models"][best_of(run, model)]["test"] for run in runs)
            gain = 100 * (1 - scores["crps"] / resampled)
            rows.append(
                {
                    "data": name,
                    "model": model,
                    **scores.mean(),
                    "crps_below_resampling_percent": gain.mean(),
                    "worst_ks": scores["ks"].max(),
                    "worst_crps_below_resampling_percent": gain.min(),
                    "paper_ks": paper.get(model, np.nan),
                }
            )
    return pd.DataFrame(rows)


def data_sets(results: Results) -> pd.DataFrame:
    """Each data set's size, and the model that won on validation data, with its count of seeds."""
    rows = []
    for name, runs in results.items():
        wins = Counter(run["winner"] for run in runs).most_common()
        rows.append(
            {
                "data": name,
                "seeds": len(runs),
                "rows": runs[0]["rows"],
                "open": runs[0]["open"],
                "mean_test_duration": np.mean([run["mean"] for run in runs]),
                "default": ", ".join(f"{model} ({count})" for model, count in wins),
            }
        )
    return pd.DataFrame(rows)


def arrival_fits(results: Results) -> pd.DataFrame:
    columns = {
        "gain": "log_likelihood_over_poisson",
        "mean_ratio": "generated_over_real_mean_gap",
        "drift": "drift_taken_out",
        "scv": "real_gap_scv",
        "generated_scv": "generated_gap_scv",
    }
    return pd.DataFrame(
        {"data": name}
        | {label: np.mean([run["arrivals"][key] for run in runs]) for key, label in columns.items()}
        for name, runs in results.items()
    )


def queue_errors(runs: list[Run]) -> pd.DataFrame:
    """Mean absolute distance of each curve of Figure 3 from the formula, in percent of its mean."""
    curves = [pd.DataFrame(run["queue"]) for run in runs]
    return pd.DataFrame(
        {"seed": run["seed"]}
        | {
            f"{name}_error_percent": 100
            * (curve[name] - curve["formula"]).abs().mean()
            / curve["formula"].mean()
            for name in ("simulation", "ras")
        }
        for run, curve in zip(runs, curves, strict=True)
    )
