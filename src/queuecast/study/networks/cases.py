"""Random queueing networks, as the mappings that `QueueingNetwork` takes."""

import math
from typing import Any

import numpy as np

from queuecast.reading.operations.document import ModelDocument

Model = dict[str, Any]
_FAMILIES = ("gamma", "lognormal", "weibull")

# Whitt and You (2022), "A robust queueing network analyzer based on indices of dispersion": their simulation.
LINE_WAITS = (3.36, 2.32, 1.96, 1.77, 1.64, 1.56, 1.49, 1.44, 29.2)


def line_of_nine() -> Model:
    """Bursty arrivals keep their variability through eight light stations, and meet a bottleneck."""
    stations = {str(n): {"service": "exponential(mean=0.6)", "next": str(n + 1)} for n in range(1, 9)}
    customers = {"all": {"arrival": "hyperexp(mean=1, scv=8)", "enter": "1"}}
    return {"stations": stations | {"9": {"service": "exponential(mean=0.9)"}}, "customers": customers}


def random_network(rng: np.random.Generator, general: bool, most_load: float = 0.9) -> Model:
    """Two to six stations with feedback. Unless it is `general`, it is a Jackson network."""
    names = [f"s{number}" for number in range(rng.integers(2, 7))]
    stations: dict[str, Any] = {}
    for place, name in enumerate(names):
        shares = {names[rng.integers(len(names))]: round(rng.uniform(0.05, 0.25), 2)}
        if place + 1 < len(names):
            shares[names[place + 1]] = round(rng.uniform(0.6, 0.75), 2)
        stations[name] = {
            "servers": int(rng.choice([1, 1, 2, 3, 6])),
            "service": "exponential(mean=1)",
            "next": shares,
        }
    customers = {"all": {"arrival": _law(rng, 1.0, general), "enter": names[0]}}
    traffic = ModelDocument({"stations": stations, "customers": customers}).operation().traffic
    for station, visits in zip(stations.values(), traffic.visits[0], strict=True):
        station["service"] = _law(rng, rng.uniform(0.5, most_load) * station["servers"] / visits, general)
    return {"stations": stations, "customers": customers}


def random_priorities(rng: np.random.Generator, preemptive: bool, most_load: float = 0.9) -> Model:
    """Two to four Poisson classes at one server, for which the classical formulas hold."""
    count = int(rng.integers(2, 5))
    rates = rng.dirichlet(np.full(count, 4))
    loads = rng.dirichlet(np.full(count, 4)) * rng.uniform(0.6, most_load)
    customers = {
        f"c{number}": {
            "arrival": _law(rng, 1 / rate, False),
            "service": _law(rng, load / rate, True),
            "priority": number + 1,
        }
        for number, (rate, load) in enumerate(zip(rates, loads, strict=True))
    }
    return {"stations": {"desk": {"preemptive": preemptive}}, "customers": customers}


def _law(rng: np.random.Generator, mean: float, general: bool) -> str:
    scv = math.exp(rng.uniform(math.log(0.15), math.log(4)))
    return (
        f"{rng.choice(_FAMILIES)}(mean={mean:.4g}, scv={scv:.3g})"
        if general
        else f"exponential(mean={mean:.4g})"
    )
