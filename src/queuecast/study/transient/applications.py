"""The transient paper's Experiment 5 (diffusion), §8.1 (service capacity) and §8.2 (estimated inputs)."""

from pathlib import Path

import numpy as np
import pandas as pd

from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import Empirical
from queuecast.distributions.moments import Moments
from queuecast.distributions.named import erlang, exponential, hyperexp
from queuecast.figures import COLOURS, new_figure, save_figure
from queuecast.files import PathLike, atomic
from queuecast.model.schedule import Schedule
from queuecast.solving.transient import forecast
from queuecast.study.data import stage_rng
from queuecast.study.metrics import relative_error, sae
from queuecast.study.outputs import Comparison, errors_beside, write_comparison, write_table
from queuecast.study.samplers.wide import wide_law
from queuecast.study.transient.baselines import diffusion_pmf
from queuecast.study.transient.capacity import CapacityProblem, CapacitySearch, search_capacity
from queuecast.study.transient.comparison import CITATION
from queuecast.study.transient.sampler import PAPER_STATES
from queuecast.study.transient.scores import errors_over_time
from queuecast.study.transient.settings import Settings

# Table 5: the law of both times at mean 1, then the SAE and REM of the paper's network and of Duda's method.
_TABLE_5 = (
    (exponential(1), (0.03, 1.01), (0.035, 1.219)),
    (erlang(1, 2), (0.015, 1.15), (0.039, 0.21)),
    (hyperexp(1, 5), (0.08, 2.71), (0.286, 15.594)),
)
_DUDA_STATES = 7  # Duda reports up to six customers, so the SAE counts no more
_TABLE_8 = (0.42, 0.26, 3.77, 12.27, 0.03, 0.45, 1.11, 1.66)  # inter-arrival, then service moments
_TABLE_9 = {"four true moments": "0.027", "four estimated moments": "0.030"}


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
            "Experiment 5 is answered from four moments, and judged by the exact solver. "
            "The capacity example has our own arrival rates and "
            f"costs. Simulations have {settings.replications:,} replications."
        )
        write_comparison(folder, "Time-varying queues: applications", CITATION, rows, note)


def _diffusion(models: PathLike, out: Path) -> list[Comparison]:
    """Five customers at time 0 and a load of 0.5, over 60 periods."""
    table, rows = [], []
    for law, paper, duda in _TABLE_5:
        days = [
            Schedule([(60, known.scaled(2))], known, initial=5) for known in (law, Moments(law.moments(4)))
        ]
        truth = forecast(days[0], 1, "exact")
        answers = {"ours": forecast(days[1], 1, "neural", models=models).pmf}
        answers["reflected Brownian motion"] = diffusion_pmf(days[0], truth.times, 256)
        errors = {
            name: (
                sae(pmf[:, :_DUDA_STATES], truth.pmf[:, :_DUDA_STATES]).mean(),
                errors_over_time(pmf, truth.pmf).rem.mean(),
            )
            for name, pmf in answers.items()
        }
        errors |= {"the paper's network (quoted)": paper, "Duda (quoted)": duda}
        table += [
            {"SCV": law.scv, "method": name, "SAE up to 6 customers": first, "REM %": rem}
            for name, (first, rem) in errors.items()
        ]
        figure = f"Experiment 5, SCV {law.scv:g}: SAE up to six customers, and REM %"
        rows.append(errors_beside(figure, paper, errors["ours"], digits=3))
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

    errors, moments = [], []
    for _ in range(settings.trials):
        laws = wide_law(rng, 0.1, 6).scaled(1 / rng.uniform(0.5, 1)), wide_law(rng, 0.1, 6)
        initial, samples = rng.dirichlet(np.ones(PAPER_STATES)), [observed(law) for law in laws]
        seen = rng.multinomial(settings.samples, initial) / settings.samples
        inputs: dict[str, tuple] = {
            "true laws": (*laws, initial),
            "four true moments": (*(Moments(law.moments(4)) for law in laws), initial),
            "four estimated moments": (*(Moments(sample.moments(4)) for sample in samples), seen),
            "the samples themselves": (*samples, seen),
        }
        moments += [
            {"law": role, "moment": order + 1, "true": true, "estimated": estimate}
            for role, law, sample in zip(("inter-arrival", "service"), laws, samples, strict=True)
            for order, (true, estimate) in enumerate(zip(law.moments(4), sample.moments(4), strict=True))
        ]
        days = {name: Schedule([(60, a)], s, initial=start) for name, (a, s, start) in inputs.items()}
        truth = forecast(days["true laws"], 1, "simulate", int(rng.integers(2**63)), settings.replications)
        for name, day in days.items():
            answer = forecast(day, 1, "neural", models=models)
            errors.append(errors_over_time(answer.pmf, truth.pmf).assign(input=name, noise=truth.error))
    table = pd.concat(errors).groupby("input", sort=False).mean()
    write_table(table.reset_index(), out / "estimated_inputs")
    write_table(_table_8(pd.DataFrame(moments)), out / "estimated_moments")
    return [
        Comparison(f"SAE from {name}", paper, f"{table.sae[name]:.4f}", f"{table.noise[name]:.4f}")
        for name, paper in _TABLE_9.items()
    ]


def _table_8(moments: pd.DataFrame) -> pd.DataFrame:
    """The first system's true and estimated moments, and the errors over all systems beside the paper's."""
    errors = relative_error(moments["estimated"].to_numpy(), moments["true"].to_numpy())
    groups = moments.assign(error=errors).groupby(["law", "moment"])
    over_all = {"median error %": groups["error"].median(), "worst error %": groups["error"].max()}
    table = groups.first().rename(columns={"error": "error %"}).assign(**over_all)
    return table.assign(**{"the paper's error % (quoted)": _TABLE_8}).reset_index()
