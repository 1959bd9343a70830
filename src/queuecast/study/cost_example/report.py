"""The cheapest design by the workflow's networks, beside the choices of simulation and of Erlang C."""

from pathlib import Path
from typing import Any

import pandas as pd

from queuecast.distributions.convert import as_distribution
from queuecast.distributions.named import exponential
from queuecast.files import PathLike, atomic
from queuecast.staffing.costs import optimize
from queuecast.study.cost_example.settings import Settings
from queuecast.study.outputs import Comparison, write_comparison, write_table

_PAPER = "Sherzer, Analyzing homogenous and heterogeneous multi-server queues via neural networks (2025)"


def write_report(settings: Settings, models: PathLike | None, seed: int, folder: PathLike) -> None:
    """Search three ways, and price each winner by simulating the true laws."""
    search: dict[str, Any] = settings.model_dump() | {"seed": seed, "models": models}
    roles = ("arrival", "service")
    markovian: dict[str, Any] = {role: exponential(as_distribution(search[role]).mean) for role in roles}
    best = optimize(**search)
    winners = {
        "auto": best,
        "short simulations": optimize(**search, method="simulate"),
        "Erlang C": optimize(**search | markovian),
    }
    rows = []
    for name, winner in winners.items():
        design: dict[str, Any] = {"servers": winner.servers, "rates": winner.rate}
        check = optimize(**search | design).simulation
        rows.append(
            (
                name,
                winner.servers,
                winner.rate,
                winner.result.method,
                winner.cost,
                check.cost,
                check.cost_error,
            )
        )
    columns = ["search", "servers", "rate", "method", "estimated cost", "simulated cost", "standard error"]
    table = pd.DataFrame(rows, columns=columns)
    simulated, error = table.loc[0, columns[-2:]]
    comparisons = [
        Comparison("Cheapest number of servers", "6", str(best.servers)),
        Comparison("Cheapest service rate", "0.261", f"{best.rate:.3f}"),
        Comparison("Least cost", "9159.6", f"{best.cost:.1f}"),
        Comparison("Its cost by simulation", "not given", f"{simulated:.1f}", f"standard error {error:.1f}"),
    ]
    note = (
        f"The paper names no distributions, so the figures are not expected to agree. Ours use arrivals "
        f"{settings.arrival}, service {settings.service} rescaled to each rate, and the cost {settings.cost}."
    )
    with atomic(folder) as draft:
        draft.mkdir()
        write_table(table, Path(draft, "winners"))
        by_servers = pd.DataFrame(best.best_by_servers())
        write_table(
            by_servers.assign(cost=by_servers["cost"].round().astype(int)), Path(draft, "best_by_servers")
        )
        best.plot(Path(draft, "cost_surface.png"))
        write_comparison(draft, "The cheapest servers and service rate", _PAPER, comparisons, note)
