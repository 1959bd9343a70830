"""The formulas and the event simulator, against each other, against one queue's engines, and against Ciw."""

import ciw
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import queuecast as qc
from queuecast.engines.simulation.events.replay import priority_waits
from queuecast.engines.simulation.transient.forecast import replay_waits
from queuecast.study.networks.baselines import qna_waits
from queuecast.study.networks.cases import LINE_WAITS, line_of_nine, random_network, random_priorities


def near(part, wait):
    """Within twice the half-width of the interval, which is some four standard errors."""
    low, high = part.mean_wait_interval
    return abs(part.mean_wait - wait) < high - low < 0.3 * wait


@pytest.mark.parametrize("seed", range(3))
def test_a_jackson_network_is_exact_and_the_simulator_and_qna_agree(seed):
    network = qc.QueueingNetwork(**random_network(np.random.default_rng(seed), general=False, most_load=0.8))
    exact, run = qc.solve(network), qc.simulate(network, 300_000, seed=1)
    assert (exact.method, run.method, run.bottleneck) == ("exact", "simulate", exact.bottleneck)
    for name, visit in exact.stations.items():
        assert near(run.stations[name], visit.mean_wait)
        assert run.stations[name].p_wait == pytest.approx(visit.p_wait, abs=0.015)
    assert run.mean_time == pytest.approx(exact.mean_time, rel=0.03)
    assert qna_waits(network) == pytest.approx([visit.mean_wait for visit in exact.stations.values()])


@pytest.mark.parametrize("preemptive", [False, True])
@pytest.mark.parametrize("servers", [1, 3])
def test_the_priority_formulas_agree_with_the_simulator(preemptive, servers):
    model = random_priorities(np.random.default_rng(4), preemptive, most_load=0.8)
    if servers > 1:
        model["stations"]["desk"] |= {"servers": servers, "service": "exponential(mean=2.4)"}
        for kind in model["customers"].values():
            del kind["service"]
    network = qc.QueueingNetwork(**model)
    exact, run = qc.solve(network), qc.simulate(network, 1_000_000, seed=1)
    assert exact.method == "exact"
    assert all(near(run.customers[name], stay.mean_wait) for name, stay in exact.customers.items())


def test_one_station_with_patience_and_limited_room_is_the_queue_that_theory_solves():
    station = {"servers": 3, "service": "exponential(3.5)", "patience": "exponential(4)", "capacity": 6}
    run = qc.simulate(
        qc.QueueingNetwork({"a": station}, {"x": {"arrival": "exponential(1)"}}), 500_000, seed=1
    )
    truth, visit = qc.solve(qc.Queue("exponential(1)", **station)), run.stations["a"]
    assert truth.method == "exact" and near(visit, truth.mean_wait)
    for name in ("p_block", "p_abandon", "p_wait", "utilisation", "mean"):
        assert getattr(visit, name) == pytest.approx(getattr(truth, name), rel=0.02)
    assert run.time_quantile(0.95) == pytest.approx(truth.time_quantile(0.95), rel=0.02)


def test_the_line_of_nine_gives_the_published_waits():
    result = qc.simulate(qc.QueueingNetwork(**line_of_nine()), 2_000_000, seed=1)
    assert [visit.mean_wait for visit in result.stations.values()] == pytest.approx(LINE_WAITS, rel=0.05)


def test_feedback_priorities_and_patience_agree_with_ciw():
    ciw.seed(1)
    routes, dists = [[0.0, 0.8], [0.25, 0.0]], ciw.dists
    theirs = ciw.Simulation(
        ciw.create_network(
            arrival_distributions={
                "urgent": [dists.Exponential(0.3), None],
                "routine": [dists.Gamma(2, 0.8), None],
            },
            service_distributions={
                "urgent": [dists.Uniform(1, 2), dists.Gamma(2, 0.5)],
                "routine": [dists.Uniform(1, 2), dists.Triangular(0.2, 0.5, 2)],
            },
            reneging_time_distributions={"urgent": [None, None], "routine": [None, dists.Uniform(2, 10)]},
            routing={"urgent": routes, "routine": routes},
            priority_classes={"urgent": 0, "routine": 1},
            number_of_servers=[2, 1],
        )
    )
    theirs.simulate_until_max_time(25_000)
    records = pd.DataFrame(theirs.get_all_records()).sort_values("arrival_date")
    stations = {
        "1": {"servers": 2, "service": "uniform(1, 2)", "next": {"2": 0.8}},
        "2": {"service": "triangular(0.2, 0.5, 2)", "next": {"1": 0.25}},
    }
    customers = {
        "urgent": {"arrival": "0.3/s", "enter": "1", "priority": 1, "service": {"2": "erlang(1, 2)"}},
        "routine": {
            "arrival": "erlang(1.6, 2)",
            "enter": "1",
            "priority": 2,
            "patience": {"2": "uniform(2, 10)"},
        },
    }
    ours = qc.simulate(qc.QueueingNetwork(stations, customers), 500_000, seed=1)

    def agrees(figure, values):
        means = [part.mean() for part in np.array_split(np.asarray(values, float), 20)]
        return abs(figure - np.mean(means)) < 4 * np.std(means, ddof=1) / np.sqrt(20) < 0.4 * figure

    for node, visits in records.groupby("node"):
        assert agrees(ours.stations[str(node)].mean_wait, visits.waiting_time)
    for name, visits in records.groupby("customer_class"):
        stays = visits.groupby("id_number")
        assert agrees(ours.customers[name].mean_wait, stays.waiting_time.sum())
        assert agrees(ours.customers[name].mean_time, stays.exit_date.max() - stays.arrival_date.min())
    assert agrees(ours.stations["2"].p_abandon, records.record_type[records.node == 2] == "renege")


def test_an_overloaded_line_of_constant_times_loses_exactly_its_excess():
    stations = {
        "a": {"service": "deterministic(1)", "next": "b"},
        "b": {"service": "deterministic(2)", "capacity": 1},
    }
    run = qc.simulate(
        qc.QueueingNetwork(stations, {"x": {"arrival": "deterministic(1.5)", "enter": "a"}}), 20_000, seed=1
    )
    assert (run.stations["b"].p_block, run.mean_wait) == (pytest.approx(0.5, abs=0.001), 0)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans())
def test_equal_ranks_are_served_as_one_line_is(seed, impatient):
    rng = np.random.default_rng(seed)
    arrival, work = 100 + rng.exponential(1, 300).cumsum(), rng.gamma(2, 1.2, 300)
    edges, servers = np.linspace(100, 450, 9), np.r_[rng.integers(0, 5, 7), 2]
    patience = rng.exponential(6, 300) if impatient else np.full(300, np.inf)
    ours = priority_waits(arrival, work, (edges, servers), patience, np.zeros(300, int))
    plain = replay_waits(arrival, work, edges, servers, patience)
    np.testing.assert_allclose(np.minimum(ours, patience), np.minimum(plain, patience), atol=1e-6)
