"""Networks that cannot cope are said to be so, and ties and atoms follow the rules of one station."""

import numpy as np
import pytest

import queuecast as qc

SLOW = {"x": {"arrival": "exponential(4)", "enter": "a"}}
FAULTS = {
    "class 'low' piles up": {
        "stations": {"a": {"service": "exponential(1)"}},
        "customers": {
            "high": {"arrival": "exponential(0.5)", "priority": 1, "patience": "exponential(80)"},
            "low": {"arrival": "exponential(3000)", "priority": 2},
        },
    },
    # After Rybko and Stolyar: both loads are below 0.8, but the long services can never go on together.
    "is unstable or all but so": {
        "stations": {"a": {}, "b": {}},
        "customers": {
            "x": {
                "arrival": "1/s",
                "enter": "a",
                "service": {"a": "deterministic(0.002)", "b": "0.75 s"},
                "next": {"a": {"a": 0.95, "b": 0.05}},
            },
            "y": {
                "arrival": "1/s",
                "enter": "b",
                "service": {"b": "deterministic(0.002)", "a": "0.75 s"},
                "next": {"b": {"b": 0.95, "a": 0.05}},
            },
        },
    },
    "'a' is unstable or all but so: its line kept growing": {
        "stations": {
            "a": {"service": "exponential(3)", "next": "b"},
            "b": {"service": "exponential(3)", "capacity": 1, "when_full": "hold"},
        },
        "customers": SLOW,
    },
    "deadlocks: those who have a server of 'a' wait for room at 'b', .* room at 'a'": {
        "stations": {
            "a": {"service": "exponential(1)", "capacity": 2, "when_full": "hold", "next": "b"},
            "b": {"service": "exponential(1)", "capacity": 2, "when_full": "hold", "next": {"a": 0.4}},
        },
        "customers": SLOW,
    },
    "deadlocks: .*pool 'threads'.*pool 'locks'|deadlocks: .*pool 'locks'.*pool 'threads'": {
        "pools": {"threads": {"servers": 2, "held": ["a", "b"]}, "locks": {"held": ["b", "c"]}},
        "stations": {
            "a": {"service": "1 s", "next": "b"},
            "b": {"service": "0.5 s"},
            "c": {"service": "1 s", "next": "b"},
        },
        "customers": {"x": {"arrival": "exponential(4)", "enter": {"a": 0.7, "c": 0.3}}},
    },
    "never clears its line: round the clock its work takes 1.25 servers": {
        "stations": {"a": {"servers": {"08:00": 3, "16:00": 0}, "service": "exponential(5)"}},
        "customers": SLOW,
    },
    "the group of stations 'a', 'b' is unstable": {
        "pools": {"team": {"servers": 2, "serves": ["a", "b"]}},
        "stations": {"a": {"service": "exponential(5)", "next": "b"}, "b": {"service": "exponential(4)"}},
        "customers": SLOW,
    },
    "pool 'beds' is unstable": {
        "pools": {"beds": {"servers": 2, "held": "a"}},
        "stations": {"a": {"servers": "unlimited", "service": "exponential(9)"}},
        "customers": SLOW,
    },
    "a retry storm": {
        "stations": {"a": {"service": "exponential(5)", "capacity": 3}},
        "customers": {"x": SLOW["x"] | {"retry": {"after": "exponential(40)"}}},
    },
    "'a' is unstable or all but so": {
        "stations": {"a": {"service": "exponential(4.2)", "discipline": "shared"}},
        "customers": {"x": SLOW["x"] | {"timeout": 20}},
    },
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_model_that_cannot_cope_is_named(message):
    with pytest.raises(qc.QueuecastError, match=message):
        qc.simulate(qc.QueueingNetwork(**FAULTS[message]), 60_000, seed=1)


@pytest.mark.parametrize("seed", range(8))
def test_a_short_run_of_a_busy_network_is_not_called_unstable(seed):
    stations = {
        "a": {"service": "lognormal(mean=3.8, scv=2)", "next": "b"},
        "b": {"service": "exponential(3.8)"},
    }
    assert "may be biased" in qc.simulate(qc.QueueingNetwork(stations, SLOW), 1000, seed=seed).warnings[0]


def test_a_class_that_the_run_never_met_has_no_wait_of_zero():
    customers = SLOW | {"rare": {"arrival": "exponential(1e12)"}}
    result = qc.simulate(qc.QueueingNetwork({"a": {"service": "exponential(1)"}}, customers), 5000, seed=1)
    assert np.isnan(result.customers["rare"].mean_wait) and "'rare'" in result.warnings[0]


@pytest.mark.parametrize("gap", [0.7, 1 / 3, 90])
def test_one_who_arrives_as_a_place_frees_takes_it(gap):
    stations = {
        "a": {"service": f"deterministic({gap / 7})", "next": "b"},
        "b": {"service": f"deterministic({gap})", "capacity": 1},
    }
    customers = {"x": {"arrival": f"deterministic({gap})", "enter": "a"}}
    result = qc.simulate(qc.QueueingNetwork(stations, customers), 50_000, seed=1)
    assert (result.p_block, result.mean_wait, result.mean_time) == (0, 0, pytest.approx(gap * 8 / 7))


def test_one_whose_turn_comes_as_patience_ends_is_served():
    line = {"service": "deterministic(0.3)", "patience": "deterministic(0.2)"}
    ours = qc.simulate(
        qc.QueueingNetwork({"a": line}, {"x": {"arrival": "deterministic(0.1)"}}), 30_000, seed=1
    )
    one = qc.simulate(qc.Queue("deterministic(0.1)", **line), 30_000, seed=1)
    assert (ours.p_abandon, ours.mean_wait) == pytest.approx((one.p_abandon, one.mean_wait), rel=1e-3)


def test_an_atom_is_not_spread_over_a_bin():
    stations = {
        "a": {"service": "deterministic(0.7)", "next": "b"},
        "b": {"servers": 9, "service": "deterministic(3.14159)"},
    }
    result = qc.simulate(qc.QueueingNetwork(stations, SLOW), 50_000, seed=1)
    assert result.time_quantile(0.5) == pytest.approx(3.84159, abs=1e-9) and result.p_time_over(3.8415) == 1
    assert result.p_done_within(3.84159) == pytest.approx(1 - 0.7 / 4, abs=0.01)


def test_heavy_tails_at_many_stations_share_one_warning():
    stations = {
        str(place): {
            "service": "lognormal(mean=0.5, scv=200)",
            "next": {place + 1: 1} if place < 11 else None,
        }
        for place in range(12)
    }
    result = qc.simulate(qc.QueueingNetwork(stations, {"x": SLOW["x"] | {"enter": "0"}}), 2000, seed=1)
    assert [warning for warning in result.warnings if "tail" in warning][0].count("and 9 more") == 1 and len(
        result.warnings
    ) <= 2
