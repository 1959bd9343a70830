"""Whitt's Queueing Network Analyzer (1983): two moments of every flow, and each station as GI/GI/c.

It merges the classes into one, and knows nothing of priorities, patience or limited room.
"""

import numpy as np

from queuecast.engines.approximations.stationary import allen_cunneen, kraemer_langenbach_belz
from queuecast.model.network import Layout

_LEAST_SERVICE_SCV = 0.2  # regular service smooths departures less than one would think


def station_scvs(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The SCV of the gaps between arrivals, and that of service, at each station."""
    flows = np.maximum(layout.flows.sum(axis=0), 1e-300)
    scvs = np.array([[law.scv if law else 0.0 for law in kind.services] for kind in layout.classes])
    squares = (layout.flows * layout.mean_services**2 * (1 + scvs)).sum(axis=0)
    service = np.maximum(squares * flows / np.maximum(layout.offered, 1e-150) ** 2 - 1, 0)
    load = np.minimum(layout.offered / layout.servers, 1)

    moving = sum(own[:, None] * kind.routes for own, kind in zip(layout.flows, layout.classes, strict=True))
    onward, origins = moving / flows[:, None], moving / flows
    entries = np.array([kind.entry for kind in layout.classes])
    outside = layout.rates[:, None] * entries / flows
    entering = 1 + entries * (np.array([[kind.arrival.scv] for kind in layout.classes]) - 1)
    streams = 1 / np.maximum((origins**2).sum(axis=0) + (outside**2).sum(axis=0), 1e-300)
    weight = 1 / (
        1 + 4 * (1 - load) ** 2 * np.maximum(streams - 1, 0)
    )  # of the streams' own SCVs, against Poisson
    paced = 1 + (np.maximum(service, _LEAST_SERVICE_SCV) - 1) / np.sqrt(layout.servers)
    passed_on = origins * (1 - onward + onward * (load**2 * paced)[:, None])
    constant = 1 + weight * ((outside * entering).sum(axis=0) - 1 + passed_on.sum(axis=0))
    inherited = weight * origins * onward * (1 - load**2)[:, None]
    return np.maximum(np.linalg.solve(np.eye(len(flows)) - inherited.T, constant), 0), service


def qna_waits(layout: Layout) -> np.ndarray:
    """The mean wait of a visit to each station, all of which must have a load below 1."""
    gaps, service = station_scvs(layout)
    waits, flows = np.zeros(len(gaps)), layout.flows.sum(axis=0)
    for place in np.flatnonzero((flows > 0) & np.isfinite(layout.servers)):
        servers = layout.servers[place]
        formula = kraemer_langenbach_belz if servers == 1 and gaps[place] < 1 else allen_cunneen
        waits[place] = (
            formula(layout.offered[place] / servers, servers, gaps[place], service[place]) / flows[place]
        )
    return waits
