"""The transient paper's Experiment 5 (diffusion), §8.1 (service capacity) and §8.2 (estimated inputs)."""

from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.approximations.transient import diffusion_pmf
from queuecast.design.capacity import CapacityProblem, CapacitySearch, search_capacity
from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import Empirical
from queuecast.distributions.moments import Moments
from queuecast.distributions.named import erlang, exponential, hyperexp
from queuecast.figures import COLOURS, new_figure, save_figure
from queuecast.files import PathLike, atomic
from queuecast.solving.transient import forecast
from queuecast.study.data import stage_rng
from queuecast.study.outputs import Comparison, write_comparison, write_table
from queuecast.study.samplers.wide import wide_law
from queuecast.study.transient.report import CITATION
from queuecast.study.transient.sampler import PAPER_STATES
from queuecast.study.transient.scores import errors_over_time
from queuecast.study.transient.settings import Settings
from queuecast.systems.schedule import Schedule

# Table 5: the law of both times at mean 1, then the SAE and REM of the paper's network.
_DUDA = ((exponential(1), 0.03, 1.01), (erlang(1, 2), 0.015, 1.15), (hyperexp(1, 5), 0.08, 2.71))
_TABLE_9 = {"true laws": "0.027", "four estimated moments": "0.030"}


def capacity_problem() -> CapacityProblem:
    """The constraint and the Erlang-2 laws are the paper's; the rates, the start and the costs are ours."""
    cycle = [(10, erlang(1 / rate, 2)) for rate in (0.5, 1.5, 0.8)]
    schedule = Schedule(2 * cycle, erlang(1, 2), initial=np.full(20, 1 / 20))
    return CapacityProblem(schedule, rate_cost=40, holding_cost=0.03, crowd=30, risk=0.001)


def capacity_rates(count: int) -> np.ndarray:
    return np.linspace(0.6, 2, count)


def run_applications(settings: Settings, models: PathLike, seed: int, out: PathLike) -> None:
    rng = stage_rng(seed, "transient applications")
    with atomic(out) as folder:
        folder.mkdir()
        rows = [
            *_diffusion(models, folder),
            *_capacity(settings, models, seed, folder),
            *_estimated_inputs(settings, models, rng, folder),
        ]
        note = (
            "Experiment 5 is judged by the exact solver. The capacity example has our own arrival rates and "
            f"costs. Simulations have {settings.replications:,} replications."
        )
        write_comparison(folder, "Time-varying queues: applications", CITATION, rows, note)


def _diffusion(models: PathLike, out: Path) -> list[Comparison]:
    """Five customers at time 0 and a load of 0.5, over 60 periods."""
    table, rows = [], []
    for law, paper_sae, paper_rem in _DUDA:
        schedule = Schedule([(60, law.scaled(2))], law, initial=5)
        truth = forecast(schedule, 1, "exact")
        ours = errors_over_time(forecast(schedule, 1, "neural", models=models).pmf, truth.pmf).mean()
        rival = errors_over_time(diffusion_pmf(schedule, truth.times, 256), truth.pmf).mean()
        table.append(
            {"SCV": law.scv, "network SAE": ours.sae, "diffusion SAE": rival.sae}
            | {"network REM %": ours.rem, "diffusion REM %": rival.rem}
        )
        figure = f"Experiment 5, SCV {law.scv:g}: SAE and REM"
        rows.append(Comparison(figure, f"{paper_sae}, {paper_rem}%", f"{ours.sae:.4f}, {ours.rem:.2f}%"))
    write_table(pd.DataFrame(table), out / "experiment5")
    return rows


def _capacity(settings: Settings, models: PathLike, seed: int, out: Path) -> list[Comparison]:
    problem, rates = capacity_problem(), capacity_rates(settings.capacities)
    search = search_capacity(problem, rates, method="neural", models=models)
    checks: dict[int, CapacitySearch] = {}

    def simulated(place: int) -> CapacitySearch:
        if place not in checks:
            options = {"method": "simulate", "seed": seed, "replications": settings.replications}
            checks[place] = search_capacity(problem, rates[place : place + 1], **options)
        return checks[place]

    # From the network's optimum, walk up to a feasible rate, then down while that is feasible and cheaper.
    best = search.best
    while not simulated(best).feasible[0] and best + 1 < len(rates):
        best += 1
    while best and simulated(best - 1).feasible[0] and checks[best - 1].costs[0] < checks[best].costs[0]:
        best -= 1
    named = {search.best: "network's optimum"}
    named[best] = "optimum of both" if best == search.best else "simulation's optimum"
    table = [
        {"service rate": rates[place], "network cost": search.costs[place], "simulated cost": check.costs[0]}
        | {"network risk": search.risks[place], "simulated risk": check.risks[0], "is": named.get(place, "")}
        for place, check in sorted(checks.items())
    ]
    write_table(pd.DataFrame(table), out / "capacity")
    _plot_capacity(search, out / "capacity.png")
    ours = f"{rates[search.best]:.3f}, {rates[best]:.3f}"
    return [Comparison("Best service rate by the network and by simulation", "1.66, 1.65", ours)]


def _plot_capacity(search: CapacitySearch, path: Path) -> None:
    figure, panel = new_figure()
    for met, label, colour in (
        (False, "constraint broken", COLOURS[1]),
        (True, "constraint met", COLOURS[0]),
    ):
        panel.plot(search.rates, np.where(search.feasible == met, search.costs, np.nan), colour, label=label)
    panel.plot(search.rates[search.best], search.costs[search.best], "ko", label="optimum")
    panel.set(xlabel="Service rate", ylabel="Cost")
    panel.legend(frameon=False)
    save_figure(figure, path)


def _estimated_inputs(
    settings: Settings, models: PathLike, rng: np.random.Generator, out: Path
) -> list[Comparison]:
    """One arrival process; its laws and initial distribution are true, or estimated from a sample."""

    def observed(law: Distribution) -> Empirical:
        return Empirical(law.sample(rng, settings.samples))

    errors = []
    for _ in range(settings.trials):
        laws = wide_law(rng, 0.1, 6).scaled(1 / rng.uniform(0.5, 1)), wide_law(rng, 0.1, 6)
        initial, samples = rng.dirichlet(np.ones(PAPER_STATES)), [observed(law) for law in laws]
        seen = rng.multinomial(settings.samples, initial) / settings.samples
        inputs: dict[str, tuple] = {
            "true laws": (*laws, initial),
            "four estimated moments": (*(Moments(sample.moments(4)) for sample in samples), seen),
            "the samples themselves": (*samples, seen),
        }
        days = {name: Schedule([(60, a)], s, initial=start) for name, (a, s, start) in inputs.items()}
        truth = forecast(days["true laws"], 1, "simulate", int(rng.integers(2**63)), settings.replications)
        for name, day in days.items():
            answer = forecast(day, 1, "neural", models=models)
            errors.append(errors_over_time(answer.pmf, truth.pmf).assign(input=name, noise=truth.error))
    table = pd.concat(errors).groupby("input", sort=False).mean()
    write_table(table.reset_index(), out / "estimated_inputs")
    return [
        Comparison(f"SAE from {name}", paper, f"{table.sae[name]:.4f}", f"{table.noise[name]:.4f}")
        for name, paper in _TABLE_9.items()
    ]
