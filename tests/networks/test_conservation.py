"""Random combinations of keys, held to laws that any operation obeys."""

import numpy as np
import pytest

import queuecast as qc


def random_model(rng):
    """A line of stations with side routes. Only the last room blocks, so nothing can deadlock."""

    def chance(share=0.35):
        return rng.random() < share

    def law(mean):
        return str(
            rng.choice([f"exponential({mean})", f"deterministic({mean})", f"gamma(mean={mean}, scv=2)"])
        )

    def staff():
        return {"06:00": int(rng.integers(3, 6)), "18:00": 2} if chance(0.2) else int(rng.integers(2, 5))

    extras = [
        {},
        {"preemptive": True, "patience": law(3)},
        {"discipline": "shared"},
        {"copies": 3, "balance": str(rng.choice(["random", "round-robin", "two-choices", "shortest"]))},
        {"batch": {"min": int(rng.integers(1, 3)), "max": 4}},
        {"breakdowns": {"up": law(20), "down": law(2)}},
    ]
    stations = {
        name: {"servers": staff(), "service": law(1)}
        | extras[rng.integers(len(extras))]
        | ({"capacity": 5} if chance() else {})
        for name in ("a", "b", "c", "left", "right")
    }
    stations["a"]["next"] = {"b": 0.5, "fork": 0.3, "desk": 0.1}
    stations["b"]["next"] = {"c": 0.6, "desk": 0.2, "b": 0.1}
    stations["c"] |= {"capacity": 5, "when_full": "hold"}
    stations["fork"] = {"parallel": ["left", "right"], "next": {"c": 0.5, "desk": 0.5}}
    stations["desk"] = {"service": law(1), "next": {"c": 0.5}} | ({"patience": law(2)} if chance() else {})
    pools = {"team": {"servers": staff(), "serves": ["desk"]} | ({"rest": law(0.5)} if chance() else {})}
    pools["team"] |= {"at_once": 2, "slowdown": "40%"} if chance() else {}
    pools |= {"beds": {"servers": 9, "held": ["b", "left", "c"]}} if chance(0.5) else {}
    arrivals = [
        {"arrival": law(2)},
        {"arrival": {"00:00": "10/h", "09:00": "40/h", "17:00": "20/h"}},
        {"arrival": "mmpp(rates=[0.2, 1], stays=[10, 4])"},
        {"arrival": law(10), "population": 6},
        {
            "appointments": {
                "first": "08:00",
                "last": "16:00",
                "every": "3 min",
                "no_shows": 0.1,
                "early": law(4),
            }
        },
    ]
    customers = {
        name: arrivals[rng.integers(len(arrivals))]
        | {"enter": "a", "priority": priority}
        | ({"timeout": 6} if chance() else {})
        | ({"retry": {"share": 0.6, "after": law(5), "most": 3}} if chance() else {})
        for priority, name in enumerate(["x", "y"])
    }
    return qc.QueueingNetwork(stations, customers, "min", pools=pools)


@pytest.mark.parametrize("seed", range(30))
def test_flows_balance_and_littles_law_holds(seed):
    network = random_model(np.random.default_rng(seed))
    result = qc.simulate(network, 30_000, seed=seed)
    for stay in [result, *result.customers.values()]:
        assert stay.arrival_rate * (1 - stay.p_block) * (1 - stay.p_abandon) == pytest.approx(
            stay.throughput, rel=0.02
        )
        assert stay.mean_wait <= stay.mean_time and stay.wait_quantile(0.9) <= stay.time_quantile(0.9)
    refused = result.stations["a"].p_block
    assert result.mean == pytest.approx(result.arrival_rate * (1 - refused) * result.mean_time, rel=0.01)
    for visit in result.stations.values():
        assert visit.arrival_rate * (1 - visit.p_block) * (1 - visit.p_abandon) == pytest.approx(
            visit.throughput, rel=0.01
        )
    if result.periods:
        assert np.mean(result.by_period["mean"]) == pytest.approx(result.mean, rel=0.03)


@pytest.mark.parametrize("seed", range(30, 50))
def test_records_keep_every_limit(seed):
    network = random_model(np.random.default_rng(seed))
    log = qc.records(network, 1500, seed=seed)
    served = log.dropna(subset="start")
    assert (served.arrival <= served.start).all() and (served.start <= served.end).all()
    assert sorted(set(log.case)) == list(range(1, log.case.max() + 1))

    def most_at_once(begins, ends):
        times, changes = np.r_[ends, begins], np.r_[-np.ones(len(ends)), np.ones(len(begins))]
        return changes[np.argsort(times, kind="stable")].cumsum().max(initial=0)

    for station in network.stations:
        visits = log[(log.station == station.name) & (log.outcome != "turned away")]
        assert most_at_once(visits.arrival, visits.end) <= (station.capacity or np.inf) * station.copies
        if not (station.shared or station.preemptive or station.parallel):
            each = (
                network.pools[-1 - (network.pools[-1].name == "beds")].at_once
                if station.name == "desk"
                else station.batch[1]
            )
            for _, own in served[served.station == station.name].groupby("server"):
                assert most_at_once(own.start, own.end) <= each
    if network.pools[-1].name == "beds":
        in_bed = log[log.station.isin(["b", "fork", "c"]) & (log.outcome != "turned away")]
        assert most_at_once(in_bed.arrival, in_bed.end) <= 9
