"""From a queueing network to what the event simulator needs: its tables, and how long a run must be."""

import numpy as np

from queuecast.engines.approximations.network import station_scvs
from queuecast.engines.simulation.alias import cached_table, exact_rows, table_mean
from queuecast.engines.simulation.event_records import NONE, Laws
from queuecast.engines.simulation.events import station_records
from queuecast.model.network import Layout
from queuecast.model.network_parts import ROUNDING


def network_laws(layout: Layout) -> Laws:
    rows = max(map(exact_rows, layout.laws))
    tables = np.stack([cached_table(law, rows) for law in layout.laws])
    place = {law: index for index, law in enumerate(layout.laws)}

    def places(laws: list[tuple]) -> np.ndarray:
        return np.array([[place.get(law, NONE) for law in row] for row in laws], np.int64)

    shares = np.array([np.vstack([kind.routes, kind.entry]) for kind in layout.classes])
    cumulative = shares.cumsum(axis=2)
    cumulative[cumulative > 1 - ROUNDING] = 1.0
    ends = np.count_nonzero(shares, axis=2).cumsum().reshape(shares.shape[:2])
    return Laws(
        tables=tables,
        means=np.array([table_mean(table) for table in tables]),
        arrival=places([(kind.arrival,) for kind in layout.classes]).ravel(),
        service=places([kind.services for kind in layout.classes]),
        patience=places([kind.patience for kind in layout.classes]),
        route_starts=np.c_[np.r_[0, ends[:-1, -1]], ends],
        route_stations=np.ascontiguousarray(np.nonzero(shares)[2]),
        route_shares=cumulative[shares > 0],
        brought=layout.visits * layout.mean_services,
    )


def network_stations(layout: Layout) -> np.ndarray:
    capacities = np.array([site.capacity or np.inf for site in layout.sites])
    return station_records(layout.servers, capacities, np.array([site.preemptive for site in layout.sites]))


def settling_time(layout: Layout) -> float:
    """Roughly how long the network takes to forget its state: the slowest line, and a customer's own stay."""
    gaps, service = station_scvs(layout)
    flows, variability = np.maximum(layout.flows.sum(axis=0), 1e-300), np.maximum(gaps + service, 0.1)
    spare = np.maximum(np.abs(1 - layout.offered / layout.servers), 1e-3)
    rooms = np.array(
        [(site.capacity or np.inf) - min(site.servers, site.capacity or 0) for site in layout.sites]
    )
    lines = np.minimum(variability / spare**2, variability + rooms**2 / variability) / flows
    patience = np.array(
        [[(1 + law.scv) * law.mean if law else np.inf for law in kind.patience] for kind in layout.classes]
    )
    lines = np.minimum(lines, (np.where(layout.reached, patience, 0)).max(axis=0))
    stays = (layout.visits * layout.mean_services * (1 + service)).sum(axis=1)
    return float(lines[np.isfinite(layout.servers)].max(initial=0) + stays.max())
