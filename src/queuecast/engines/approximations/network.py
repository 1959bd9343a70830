"""Whitt's Queueing Network Analyzer (1983): two moments of every flow, by which runs are planned.

It merges the classes into one, and knows nothing of priorities, patience or limited room.
"""

import numpy as np

from queuecast.model.operation import Operation

_LEAST_SERVICE_SCV = 0.2  # regular service smooths departures less than one would think


def station_scvs(operation: Operation) -> tuple[np.ndarray, np.ndarray]:
    """The SCV of the gaps between arrivals, and that of service, at each station."""
    traffic = operation.traffic
    flows = np.maximum(traffic.flows.sum(axis=0), 1e-300)
    scvs = np.array([[law.scv if law else 0.0 for law in kind.services] for kind in operation.classes])
    squares = (traffic.flows * traffic.mean_services**2 * (1 + scvs)).sum(axis=0)
    service = np.maximum(squares * flows / np.maximum(traffic.offered, 1e-150) ** 2 - 1, 0)
    load = np.minimum(traffic.offered / np.maximum(traffic.servers, 1e-300), 1)

    moving = sum(
        own[:, None] * (kind.routes + traffic.branching)
        for own, kind in zip(traffic.flows, operation.classes, strict=True)
    )
    onward, origins = moving / flows[:, None], moving / flows
    entries = np.array([kind.entry for kind in operation.classes])
    outside = traffic.rates[:, None] * entries / flows
    entering = 1 + entries * (np.array([[kind.arrivals.dispersion] for kind in operation.classes]) - 1)
    streams = 1 / np.maximum((origins**2).sum(axis=0) + (outside**2).sum(axis=0), 1e-300)
    # The weight of the streams' own SCVs, against that of Poisson arrivals.
    weight = 1 / (1 + 4 * (1 - load) ** 2 * np.maximum(streams - 1, 0))
    paced = 1 + (np.maximum(service, _LEAST_SERVICE_SCV) - 1) / np.sqrt(np.maximum(traffic.servers, 1))
    passed_on = origins * (1 - onward + onward * (load**2 * paced)[:, None])
    constant = 1 + weight * ((outside * entering).sum(axis=0) - 1 + passed_on.sum(axis=0))
    inherited = weight * origins * onward * (1 - load**2)[:, None]
    return np.maximum(np.linalg.solve(np.eye(len(flows)) - inherited.T, constant), 0), service
