"""The spread of a model's test errors over the seeds that it is trained from."""

from collections.abc import Iterable

import pandas as pd

from queuecast.engines.neural.models import Model
from queuecast.files import PathLike, atomic
from queuecast.study.outputs import Comparison, write_comparison, write_table

_NOTE = "A seed sets the first weights and the batches. The training data, and any parent, are the same."


def write_seeds(cards: Iterable[PathLike], out: PathLike) -> None:
    """A row for each model, test set and seed."""
    rows = [
        {
            "system": model.card["system"],
            "model": model.name.removesuffix(f"-repeat-{model.card['settings'].get('repeat')}"),
            "set": split,
            "seed": model.card["seed"],
            "SAE": errors["sae"],
            "REM": errors.get("rem"),
            "SAE noise": errors.get("noise"),
        }
        for model in map(Model, cards)
        for split, errors in model.card["test"].items()
    ]
    table = pd.DataFrame(rows).sort_values(["system", "model", "set", "seed"])
    spreads = [
        Comparison(
            f"{system}/{name}, {split}: SAE by seed", "", " / ".join(map("{:.5f}".format, part["SAE"]))
        )
        for (system, name, split), part in table.groupby(["system", "model", "set"])
    ]
    with atomic(out) as folder:
        write_table(table, folder / "errors")
        write_comparison(folder, "Spread over seeds", "Checks of our own", spreads, _NOTE)
