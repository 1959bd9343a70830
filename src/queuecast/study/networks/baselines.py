"""The waits of Whitt's Queueing Network Analyzer (1983), which takes each station as GI/GI/c."""

import numpy as np

from queuecast.engines.approximations.network import station_scvs
from queuecast.model.operation import Operation
from queuecast.study.stationary.baselines import allen_cunneen, kraemer_langenbach_belz


def qna_waits(operation: Operation) -> np.ndarray:
    """The mean wait of a visit to each station, all of which must have a load below 1."""
    traffic, (gaps, service) = operation.traffic, station_scvs(operation)
    waits, flows = np.zeros(len(gaps)), traffic.flows.sum(axis=0)
    for place in np.flatnonzero((flows > 0) & np.isfinite(traffic.servers)):
        servers = traffic.servers[place]
        formula = kraemer_langenbach_belz if servers == 1 and gaps[place] < 1 else allen_cunneen
        waits[place] = (
            formula(traffic.offered[place] / servers, servers, gaps[place], service[place]) / flows[place]
        )
    return waits
