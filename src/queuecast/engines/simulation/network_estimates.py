"""A network's figures from the batches of a run, corrected by control variates as those of one queue are."""

import math

import numpy as np

from queuecast.engines.simulation import event_records as rec
from queuecast.engines.simulation.estimates import Batches, log_interval
from queuecast.engines.simulation.event_records import Tally
from queuecast.engines.simulation.kernel import wait_edges
from queuecast.engines.simulation.runs import BATCHES
from queuecast.model.network import Layout
from queuecast.results.network import Flow, Histogram, Lazy, NetworkResult, Stay, Visit

_TINY = 0.002  # mean waits under this share of the service times are pinned down no further


def network_result(
    layout: Layout, tally: Tally, duration: float, unseen: np.ndarray | None = None
) -> NetworkResult:
    """`unseen` is the share of each station's wait that the run may have missed."""
    edges = tally.scale * wait_edges(rec.OCTAVES, rec.FINENESS)
    unseen = np.zeros(len(layout.sites)) if unseen is None else unseen

    def lazy(counts: np.ndarray) -> Lazy:
        histogram = Histogram(edges, counts)
        return lambda: histogram

    by_station = tally.station_sums.swapaxes(0, 1)
    batches = [Batches(sums[:, rec.GAP_LUCK :], sums[:, rec.ENDED].sum()) for sums in by_station]
    stations = {
        site.name: _visit(site.servers, sums, own, duration, missed, lazy(waits))
        for site, sums, own, missed, waits in zip(
            layout.sites, by_station, batches, unseen, tally.visit_waits, strict=True
        )
    }
    waiting = tally.served * [visit.mean_wait for visit in stations.values()]

    def stay(kinds: slice) -> Stay:
        """With the controls of the station at which these classes wait the most."""
        shares = waiting[kinds].sum(axis=0) / max(waiting[kinds].sum(), 1e-300)
        waits, times = (lazy(counts[kinds].sum(axis=0)) for counts in (tally.total_waits, tally.total_times))
        return _stay(
            tally.class_sums[:, kinds].sum(axis=1), batches[shares.argmax()], shares @ unseen, waits, times
        )

    return NetworkResult(
        **vars(stay(slice(None))),
        stations=stations,
        customers={kind.name: stay(slice(row, row + 1)) for row, kind in enumerate(layout.classes)},
        flows=[Flow(*flow) for flow in layout.flows_between(tally.served / duration)],
        method="simulate",
        warnings=layout.warnings(),
        unit=layout.unit,
    )


def worst_doubt(layout: Layout, result: NetworkResult) -> tuple[float, str]:
    """The largest half-width of an interval over its mean wait, and whose that is."""
    services = layout.offered / np.maximum(layout.flows.sum(axis=0), 1e-300)
    parts: list[tuple[str, Visit | Stay, float]] = [
        (f"station {name!r}", visit, service)
        for (name, visit), service in zip(result.stations.items(), services, strict=True)
    ]
    parts += [(f"class {name!r}", stay, stay.mean_time) for name, stay in result.customers.items()]
    return max(
        (float(np.ptp(part.mean_wait_interval)) / 2 / max(part.mean_wait, _TINY * time, 1e-300), name)
        for name, part, time in parts
    )


def _mean(batches: Batches, amounts: np.ndarray, bases: np.ndarray) -> tuple[float, float]:
    """A ratio and its standard error, which are both 0 where nobody came."""
    if batches.weights @ bases <= 0:
        return 0.0, 0.0
    value, deviations = batches.ratio(amounts, bases)
    return (float(value), float(np.linalg.norm(deviations))) if value >= 0 else (0.0, math.inf)


def _share(batches: Batches, amounts: np.ndarray, bases: np.ndarray) -> float:
    return min(_mean(batches, amounts, bases)[0], 1.0)


def _visit(
    servers: float, sums: np.ndarray, batches: Batches, duration: float, unseen: float, waits: Lazy
) -> Visit:
    ended, lengths = sums[:, rec.ENDED], np.full(BATCHES, duration / BATCHES)
    wait, error = _mean(batches, sums[:, rec.WAITED], ended)
    busy, rate = _mean(batches, sums[:, rec.WORKED], lengths)[0], _mean(batches, ended, lengths)[0]
    p_abandon, interval = _share(batches, sums[:, rec.GONE], ended), log_interval(wait, error, unseen)
    if (
        not wait and servers < math.inf and ended.any()
    ):  # three waits of a whole service might have gone unseen
        interval = 0.0, 3 * busy / rate / float(ended.sum())
    return Visit(
        mean_wait=wait,
        mean_wait_interval=interval,
        p_abandon=p_abandon,
        p_block=_share(batches, sums[:, rec.BLOCKED], sums[:, rec.ARRIVED]),
        _waits=waits,
        p_wait=_share(batches, sums[:, rec.DELAYED], ended),
        mean=busy + rate * wait,
        mean_line=rate * wait,
        utilisation=min(busy / servers, 1.0),
        throughput=rate * (1 - p_abandon),
        servers=servers,
    )


def _stay(sums: np.ndarray, batches: Batches, unseen: float, waits: Lazy, times: Lazy) -> Stay:
    left, refused = sums[:, rec.LEFT], sums[:, rec.REFUSED]
    wait, error = _mean(batches, sums[:, rec.TOTAL_WAIT], left)
    return Stay(
        mean_wait=wait,
        mean_wait_interval=log_interval(wait, error, unseen),
        p_abandon=_share(batches, sums[:, rec.GAVE_UP], left),
        p_block=_share(batches, refused + sums[:, rec.TURNED_AWAY], refused + left),
        _waits=waits,
        mean_time=_mean(batches, sums[:, rec.TOTAL_TIME], left)[0],
        _times=times,
    )
