"""Fluid and diffusion baselines for a schedule."""

import numpy as np
from scipy import special

from queuecast.errors import QueuecastError
from queuecast.model.schedule import Schedule

_SUBSTEPS = 32  # to a mean service time


def fluid_mean(schedule: Schedule, times: np.ndarray) -> np.ndarray:
    """The solution of dx/dt = λ(t) − μ min(x, c(t)) at `times`, averaged over the initial number.

    Patience is ignored. Each short step is solved exactly on the side of x = c where it starts.
    """
    unit = schedule.service.mean
    grid = np.unique(np.r_[np.arange(0, schedule.horizon, unit / _SUBSTEPS), schedule.edges, times])
    level = np.arange(len(schedule.initial), dtype=float)
    means = [level @ schedule.initial]
    for length, period in zip(np.diff(grid) / unit, schedule.period_at(grid[1:]), strict=True):
        offered, servers = schedule.rates[period] * unit, schedule.servers[period]
        relaxed = offered + (level - offered) * np.exp(-length)
        level = np.where(level >= servers, level + (offered - servers) * length, relaxed)
        means.append(level @ schedule.initial)
    return np.interp(times, grid, means)


def diffusion_pmf(schedule: Schedule, times: np.ndarray, states: int) -> np.ndarray:
    """P(N = n) for GI/GI/1 as the whole part of a reflected Brownian motion; the last state takes the tail.

    With drift β = λ − μ, variance α = λa + μs for the SCVs a and s, and a start x₀ = N(0) + 1/2,
    P(X(t) ≤ x) = Φ((x − x₀ − βt)/√(αt)) − exp(2βx/α) Φ((−x − x₀ − βt)/√(αt)).
    """
    if len(schedule.rates) > 1 or schedule.servers[0] > 1 or schedule.patience:
        raise QueuecastError("the diffusion baseline takes one period and one server, without patience")
    rate, speed = schedule.rates[0], 1 / schedule.service.mean
    drift, variance = rate - speed, rate * schedule.gaps[0].scv + speed * schedule.service.scv
    if variance == 0:
        raise QueuecastError("the diffusion baseline needs some variability")
    t, x = times[:, None, None], np.arange(1, states)[:, None]
    centre, spread = np.arange(len(schedule.initial)) + 0.5 + drift * t, np.sqrt(variance * t)
    mirror = np.exp(2 * drift * x / variance + special.log_ndtr((-x - centre) / spread))
    cdf = (special.ndtr((x - centre) / spread) - mirror) @ schedule.initial
    return np.diff(cdf, prepend=0.0, append=1.0)
