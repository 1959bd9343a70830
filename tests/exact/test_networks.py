"""Product-form networks, against theory that is worked out in other ways, and against the event simulator."""

from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import queuecast as qc
from queuecast.engines.engine import Request
from queuecast.engines.exact.network import obstacle

M = "exponential(mean={})".format


def test_two_closed_classes_agree_with_mean_value_analysis():
    servers, demands, away, sizes = (1, 3), ((2, 5), (1, 12)), (4, 9), (6, 4)

    @cache
    def analysis(present):
        """Each class's rate of rounds and its stays, and each station's probabilities of 0, 1, … present."""
        fewer = {
            r: analysis(tuple(n - (r == s) for s, n in enumerate(present)))[2] for r in (0, 1) if present[r]
        }
        stays = {
            r: [
                demands[r][k]
                * sum(Fraction(j + 1, min(j + 1, servers[k])) * p for j, p in enumerate(seen[k]))
                for k in (0, 1)
            ]
            for r, seen in fewer.items()
        }
        rounds = {r: present[r] / (away[r] + sum(stays[r])) for r in fewer}
        chances = [
            [
                sum(rounds[r] * demands[r][k] * fewer[r][k][j] for r in fewer) / min(j + 1, servers[k])
                for j in range(sum(present))
            ]
            for k in (0, 1)
        ]
        return rounds, stays, [[1 - sum(own), *own] for own in chances]

    network = qc.QueueingNetwork(
        {
            "a": {"servers": 1, "discipline": "shared", "next": "b"},
            "b": {"servers": 3, "discipline": "shared"},
        },
        {
            f"class {r}": {
                "population": sizes[r],
                "arrival": M(away[r]),
                "enter": "a",
                "service": {"a": f"lognormal({demands[r][0]}, 3)", "b": f"deterministic({demands[r][1]})"},
            }
            for r in (0, 1)
        },
    )
    result, (rounds, stays, _) = qc.solve(network, "exact"), analysis(sizes)
    for r, stay in enumerate(result.customers.values()):
        assert (stay.throughput, stay.mean_time) == pytest.approx((rounds[r], sum(stays[r])), rel=1e-9)
        assert stay.mean_wait == pytest.approx(sum(stays[r]) - sum(demands[r]), rel=1e-9)


@pytest.mark.parametrize(("size", "servers", "away"), [(20, 2, 13), (5000, 1000, 4), (3, 3, 1)])
def test_one_closed_station_is_a_finite_population_however_many_servers_it_has(size, servers, away):
    network = qc.QueueingNetwork(
        {"shop": {"servers": servers, "service": M(1)}}, {"all": {"population": size, "arrival": M(away)}}
    )
    result, truth = qc.solve_many([network, qc.Queue(M(away), M(1), servers, population=size)])
    assert result.method == truth.method == "exact"
    for name in ("mean", "mean_wait", "p_wait", "utilisation", "throughput"):
        assert getattr(result.stations["shop"], name) == pytest.approx(getattr(truth, name), rel=1e-6), name


def test_a_mixed_network_agrees_with_its_balance_equations():
    size, servers, rate, most = 4, 2, 2.0, 90  # the closed class is away for 3 and needs 1; the open one 0.5
    states = {state: place for place, state in enumerate(product(range(size + 1), range(most)))}
    generator = sparse.lil_array((len(states), len(states)))
    for (closed, others), place in states.items():
        pace = min(1, servers / max(closed + others, 1))
        moves = {
            (1, 0): (size - closed) / 3,
            (-1, 0): closed * pace,
            (0, 1): rate,
            (0, -1): 2 * others * pace,
        }
        for (up, across), speed in moves.items():
            if (target := states.get((closed + up, others + across))) is not None:
                generator[target, place] += speed
                generator[place, place] -= speed
    generator[0] = 1
    truth = spsolve(generator.tocsc(), np.eye(1, len(states))[0]) @ np.array(list(states))
    network = qc.QueueingNetwork(
        {"cpu": {"servers": servers, "discipline": "shared"}},
        {
            "closed": {"population": size, "arrival": M(3), "service": M(1)},
            "open": {"arrival": M(1 / rate), "service": M(0.5)},
        },
    )
    assert [stay.mean for stay in qc.solve(network, "exact").customers.values()] == pytest.approx(
        truth, rel=1e-6
    )


def test_a_shared_server_stretches_every_job_alike_and_delays_all_who_meet_another():
    network = qc.QueueingNetwork(
        {"cpu": {"discipline": "shared"}},
        {
            "short": {"arrival": M(4), "service": "deterministic(1)"},
            "long": {"arrival": M(8), "service": M(4)},
        },
    )
    result = qc.solve(network, seed=1)
    assert result.method == "exact"
    assert [stay.mean_time for stay in result.customers.values()] == pytest.approx([4, 16])
    undisturbed = 2 / 3 * np.exp(-3 / 8) + 1 / 3 / (1 + 4 * 3 / 8)  # nobody arrives during the service
    assert result.to_dict()["stations"]["cpu"]["p_wait"] == pytest.approx(1 - undisturbed / 4, abs=0.005)


@pytest.mark.parametrize("closed", [(), ("x",), ("y", "z"), ("x", "y", "z")])
def test_random_networks_agree_with_the_simulator(closed):
    rng = np.random.default_rng(len(closed))
    stations = {
        "line": {"servers": 2, "service": M(0.8), "next": {"cpu": 0.6, "walk": 0.2}},
        "cpu": {
            "servers": int(rng.integers(1, 4)),
            "copies": 2,
            "discipline": "shared",
            "next": {"line": 0.3},
        },
        "walk": {"servers": "unlimited", "service": "deterministic(3)", "next": "cpu"},
    }
    customers = {
        name: {"enter": enter, "service": {"cpu": f"gamma({rng.uniform(0.5, 2)}, {rng.uniform(0.2, 3)})"}}
        | (
            {"population": int(rng.integers(2, 9)), "arrival": "uniform(4, 12)"}
            if name in closed
            else {"arrival": M(4)}
        )
        for name, enter in {"x": "line", "y": "cpu", "z": "line"}.items()
    }
    network = qc.QueueingNetwork(stations, customers)
    exact, run = qc.solve(network), qc.simulate(network, 400_000, seed=1)
    assert exact.method == "exact"
    for group in ("stations", "customers"):
        for name, ours in getattr(exact, group).items():
            theirs = getattr(run, group)[name]
            assert abs(ours.mean_wait - theirs.mean_wait) <= np.ptp(theirs.mean_wait_interval), name
            assert (ours.mean, ours.throughput) == pytest.approx(
                (theirs.mean, theirs.throughput), rel=0.03
            ), name
    assert exact.stations["line"].p_wait == pytest.approx(run.stations["line"].p_wait, abs=0.01)


@pytest.mark.parametrize(
    ("station", "kinds", "cause"),
    [
        ({"service": "gamma(1, 2)"}, [{"population": 5}], "not exponential"),
        ({"service": M(1)}, [{"population": 5, "priority": rank} for rank in (1, 2)], "priorities"),
        ({"service": M(1), "copies": 2, "balance": "shortest"}, [{"population": 5}], "more than a line"),
        ({"service": M(1)}, [{"population": 500}] * 4, "too many or too large"),
        (
            {"service": "deterministic(1)", "discipline": "shared"},
            [{"population": 5, "arrival": "deterministic(9)"}],
            "at random",
        ),
    ],
)
def test_what_has_no_product_form_or_is_too_large_is_simulated(station, kinds, cause):
    network = qc.QueueingNetwork(
        {"a": station}, {f"c{i}": {"arrival": M(3000)} | kind for i, kind in enumerate(kinds)}
    )
    with pytest.raises(qc.QueuecastError, match=cause):
        qc.solve(network, "exact")
    assert obstacle(network, Request()) is not None
