"""The answer to a cost search, and its figure."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from queuecast.files import PathLike
from queuecast.results.stationary import Result

_COST_SPAN = 2.0  # the figure shows costs up to this many times the least


@dataclass(frozen=True)
class Confirmation:
    """What independent simulations say of a design. `agrees` means the cost matches and the limits hold."""

    cost: float
    cost_error: float  # a standard error
    mean: float
    mean_wait: float
    customers: int
    meets_limits: bool
    agrees: bool


@dataclass(frozen=True)
class Surface:
    """Rows are `servers` and columns `rates`. `costs` is NaN where a design is unstable."""

    servers: np.ndarray
    rates: np.ndarray
    costs: np.ndarray
    feasible: np.ndarray


@dataclass(frozen=True)
class Optimum:
    """The cheapest design, its estimated `cost` and `result`, and the simulation that checked it."""

    servers: int
    rate: float
    cost: float
    result: Result
    simulation: Confirmation
    surface: Surface
    warnings: list[str]

    def best_by_servers(self) -> list[dict[str, Any]]:
        """The cheapest feasible rate for each number of servers that has one."""
        surface = self.surface
        columns = np.where(surface.feasible, surface.costs, np.inf).argmin(axis=1)
        return [
            {"servers": int(servers), "rate": float(surface.rates[at]), "cost": float(surface.costs[row, at])}
            for row, (servers, at) in enumerate(zip(surface.servers, columns, strict=True))
            if surface.feasible[row, at]
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "servers": self.servers,
            "rate": self.rate,
            "cost": self.cost,
            "method": self.result.method,
            "mean": self.result.mean,
            "mean_wait": self.result.mean_wait,
            "mean_wait_interval": list(self.result.mean_wait_interval),
            "p_wait": self.result.p_wait,
            "p_abandon": self.result.p_abandon,
            "p_block": self.result.p_block,
            "mean_time": self.result.mean_time,
            "utilisation": self.result.utilisation,
            "throughput": self.result.throughput,
            "simulation": asdict(self.simulation),
            "best_by_servers": self.best_by_servers(),
            "warnings": self.warnings,
        }

    def plot(self, path: PathLike) -> None:
        """Save the cost surface, or the cost by servers if there is one rate, with the winner marked."""
        from queuecast.figures import COLOURS, new_figure, save_figure

        surface = self.surface
        ceiling = self.cost + (_COST_SPAN - 1) * (abs(self.cost) or 1)
        allowed = np.where(surface.feasible, surface.costs, np.nan)
        barred = np.where(surface.feasible, np.nan, surface.costs)
        figure, axes = new_figure(size=(7.5, 4.5))
        if len(surface.rates) == 1:
            axes.plot(surface.servers, allowed[:, 0], "o-")
            if np.isfinite(barred).any():
                axes.plot(surface.servers, barred[:, 0], "x", color="0.6", label="breaks a limit")
            winner, server_axis = [self.servers, self.cost], axes.xaxis
            axes.set(xlabel="Servers", ylabel="Cost")
            if np.nanmax(surface.costs) > ceiling:
                low = np.nanmin(surface.costs)
                axes.set_ylim(low - (ceiling - low) / 20, ceiling)
        else:
            step = surface.rates[1] - surface.rates[0]
            edges = (
                np.r_[surface.rates, surface.rates[-1] + step] - step / 2,
                np.r_[surface.servers, surface.servers[-1] + 1] - 0.5,
            )
            axes.grid(False)
            axes.pcolormesh(*edges, 0 * barred, cmap="Greys", vmin=-1, vmax=3)
            top = min(ceiling, np.nanmax(allowed))
            mesh = axes.pcolormesh(*edges, allowed, cmap="viridis_r", vmax=top)
            figure.colorbar(mesh, label="Cost", extend="max" if top == ceiling else "neither")
            winner, server_axis = [self.rate, self.servers], axes.yaxis
            axes.set(xlabel="Service rate of one server", ylabel="Servers")
            axes.set_title(
                "White: unstable" + (". Grey: breaks a limit" if np.isfinite(barred).any() else "")
            )
        server_axis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        label = f"cheapest: {self.servers} at rate {self.rate:.4g}, cost {self.cost:,.6g}"
        axes.plot(*winner, "o", color=COLOURS[1], markeredgecolor="white", markersize=10, label=label)
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
        save_figure(figure, path)
