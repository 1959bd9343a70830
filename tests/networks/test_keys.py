"""Each key of a model file, against theory or an independent engine."""

import ciw
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import queuecast as qc
from queuecast.study.networks.simpy_operation import SimpyOperation

RANDOM = {"x": {"arrival": "exponential(mean=1)", "enter": "a"}}


def run(stations, customers=RANDOM, count=200_000, **more):
    return qc.simulate(qc.QueueingNetwork(stations, customers, **more), count, seed=1)


def near(part, wait):
    """Within twice the half-width of the interval, which is some four standard errors."""
    low, high = part.mean_wait_interval
    return abs(part.mean_wait - wait) < high - low < 0.2 * wait


def agrees(figure, values):
    """Within four standard errors of the mean of another simulator's values."""
    means = [part.mean() for part in np.array_split(np.asarray(values, float), 20)]
    return abs(figure - np.mean(means)) < 4 * np.std(means, ddof=1) / np.sqrt(20) < 0.35 * figure


def chain_mean(states, moves, value):
    """The long-run mean of `value` in a Markov chain. Moves that lead out of the `states` are not made."""
    place = {state: index for index, state in enumerate(states)}
    rates = sparse.dok_array((len(place),) * 2)
    for state, index in place.items():
        for to, rate in moves(*state):
            if to in place and rate:
                rates[place[to], index] += rate
                rates[index, index] -= rate
    rates[0, :] = 1
    return spsolve(rates.tocsr(), np.eye(len(place))[0]) @ [value(*state) for state in place]


def test_a_timetable_gives_the_waits_of_the_one_line_simulator():
    rates, servers = [0.1, 0.45, 0.3, 0.2], [1, 3, 2, 2]
    day = qc.Schedule.from_rates(360, rates, "gamma(mean=6, scv=0.5)", servers, cyclic=True)
    clock = ("00:00", "06:00", "12:00", "18:00")
    network = qc.QueueingNetwork(
        {"a": {"servers": dict(zip(clock, servers, strict=True)), "service": "gamma(mean=6, scv=0.5)"}},
        {"x": {"arrival": {time: f"{rate}/min" for time, rate in zip(clock, rates, strict=True)}}},
        "min",
    )
    ours, theirs = qc.forecast(network, step=360, seed=1), qc.forecast(day, seed=1, replications=5000)
    by_period = ours.stations["a"].by_period
    assert (by_period["start"], by_period["servers"]) == (list(clock), servers)
    assert by_period["mean_wait"] == pytest.approx(theirs.waits.mean_wait, rel=0.05)
    assert by_period["arrival_rate"] == pytest.approx(rates, rel=0.01)


def test_a_forecast_from_a_start_follows_the_infinite_server_formula():
    week = {"Mon-Fri 08:00": "2/min", "Mon-Fri 18:00": 0}
    network = qc.QueueingNetwork(
        {"a": {"servers": "unlimited", "service": "1 h"}}, {"x": {"arrival": week}}, "min"
    )
    result = qc.forecast(network, start="Fri 16:00", horizon="4 h", initial={"a": 300}, seed=1)
    fading = np.exp(-np.arange(2)) * (1 - np.exp(-1))  # the mean of exp(-t) over each of two hours
    at_closing = 120 + 180 * np.exp(-2)
    assert list(result.periods) == ["Fri 16:00", "Fri 17:00", "Fri 18:00", "Fri 19:00"]
    assert result.by_period["mean"] == pytest.approx(
        [*(120 + 180 * fading), *(at_closing * fading)], rel=0.01
    )
    assert np.isnan(result.by_period["mean_wait"][2:]).all()


def test_skills_rest_beds_and_blocking_on_a_timetable_agree_with_simpy():
    network = qc.QueueingNetwork(
        pools={
            "nurses": {"servers": {"07:00": 2, "21:00": 1}, "serves": {"a": 1, "c": 2}},
            "doctors": {"servers": 3, "serves": ["b", "c"], "rest": "uniform(1, 3)"},
            "beds": {"servers": 5, "held": ["b", "scan"]},
        },
        stations={
            "a": {"service": "gamma(mean=4, scv=0.4)", "patience": "10 min", "next": {"b": 0.6, "c": 0.3}},
            "b": {"service": "gamma(mean=12, scv=0.5)", "next": {"scan": 0.5}},
            "scan": {
                "servers": 1,
                "capacity": 1,
                "when_full": "hold",
                "service": "uniform(5, 15)",
                "next": "c",
            },
            "c": {"service": "gamma(mean=8, scv=0.8)"},
        },
        customers={
            "urgent": {"arrival": "3/h", "enter": "a", "priority": 1},
            "routine": {"arrival": {"08:00": "12/h", "20:00": "4/h"}, "enter": "a", "priority": 2},
        },
        unit="min",
    )
    ours, log = (
        qc.simulate(network, 300_000, seed=1),
        SimpyOperation(network, np.random.default_rng(1)).run(100 * 1440),
    )
    for name, visits in log.groupby("station"):
        visit = ours.stations[name]
        assert name == "scan" or agrees(visit.mean_wait, visits.start - visits.arrival)
        assert agrees(visit.mean / visit.arrival_rate, visits.left - visits.arrival)
    for name, visits in log.groupby("class"):
        stays = visits.groupby("case")
        assert agrees(ours.customers[name].mean_time, stays.left.max() - stays.arrival.min())
    assert agrees(ours.stations["a"].p_abandon, ~log.served[log.station == "a"])


def test_rest_keeps_the_server_but_not_the_customer():
    pools = {"p": {"servers": 1, "serves": "a", "rest": "deterministic(0.2)"}}
    result = run({"a": {"service": "exponential(0.5)"}}, pools=pools)
    wait = (0.25 + 0.7**2) / (2 * 0.3)  # Pollaczek and Khinchine
    assert near(result, wait) and result.mean_time == pytest.approx(wait + 0.5, rel=0.02)
    assert result.pools["p"].utilisation == pytest.approx(0.7, rel=0.005) and result.bottleneck == "p"


def test_an_agent_with_several_chats_is_a_birth_and_death_process():
    slowdown = [1, 1.4, 1.8]
    result = run(
        {"a": {"service": "exponential(1.3)"}},
        pools={"p": {"serves": "a", "at_once": 3, "slowdown": slowdown}},
    )

    def moves(count):
        return [((count + 1,), 1), ((count - 1,), min(count, 3) / 1.3 / slowdown[min(count, 3) - 1])]

    assert near(
        result, chain_mean([(count,) for count in range(200)], moves, lambda count: max(count - 3, 0))
    )


def test_a_pool_held_through_two_journeys_is_a_station_with_their_sum_as_service():
    journey = {"servers": "unlimited", "service": "exponential(1.5)"}
    result = run(
        {"a": journey | {"next": "b"}, "b": journey}, pools={"beds": {"servers": 4, "held": ["a", "b"]}}
    )
    truth = qc.solve(qc.Queue("exponential(1)", "erlang(3, 2)", 4), "exact")
    assert near(result.pools["beds"], truth.mean_wait) and near(result, truth.mean_wait)
    assert result.pools["beds"].utilisation == pytest.approx(0.75, rel=0.005)


def test_blocking_after_service_agrees_with_ciw():
    ciw.seed(1)
    theirs = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(1), None],
            service_distributions=[ciw.dists.Uniform(0.5, 2), ciw.dists.Gamma(2, 0.45)],
            routing=[[0.0, 0.9], [0.0, 0.0]],
            number_of_servers=[2, 1],
            queue_capacities=[3, 1],
        )
    )
    theirs.simulate_until_max_time(15_000)
    records = pd.DataFrame(theirs.get_all_records()).sort_values("arrival_date").query("node == 1")
    served = records[records.record_type == "service"]
    first = run(
        {
            "a": {"servers": 2, "capacity": 5, "service": "uniform(0.5, 2)", "next": {"b": 0.9}},
            "b": {"capacity": 2, "when_full": "hold", "service": "erlang(0.9, 2)"},
        }
    ).stations["a"]
    assert agrees(first.mean_wait, served.waiting_time) and agrees(
        first.p_block, records.record_type != "service"
    )
    assert agrees(first.mean_blocked / first.throughput, served.time_blocked)


def test_processor_sharing_is_blind_to_the_law_of_service():
    result = run({"a": {"servers": 2, "discipline": "shared", "service": "gamma(mean=1.5, scv=3)"}})
    assert near(result, qc.solve(qc.Queue("exponential(1)", "exponential(1.5)", 2)).mean_wait)


@pytest.mark.parametrize(("balance", "gaps"), [("random", "exponential(3)"), ("round-robin", "erlang(3, 3)")])
def test_a_blind_balancer_thins_the_arrivals(balance, gaps):
    result = run({"a": {"copies": 3, "balance": balance, "service": "exponential(2)"}})
    assert near(result, qc.solve(qc.Queue(gaps, "exponential(2)"), "exact").mean_wait)
    assert (result.stations["a"].servers, result.stations["a"].utilisation) == (
        3,
        pytest.approx(2 / 3, rel=0.01),
    )


def test_the_shortest_of_two_lines_follows_its_markov_chain():
    def moves(short, long):
        return [
            (tuple(sorted(to)), rate)
            for to, rate in [
                ((short + 1, long), 1),
                ((short - 1, long), 1 / 1.5),
                ((short, long - 1), 1 / 1.5),
            ]
        ]

    states = [(short, long) for long in range(25) for short in range(long + 1)]
    wait = chain_mean(states, moves, lambda short, long: short + long) - 1.5
    assert near(run({"a": {"copies": 2, "balance": "shortest", "service": "exponential(1.5)"}}), wait)


def test_two_choices_among_many_copies_reach_mitzenmachers_limit():
    result = run(
        {"a": {"copies": 400, "balance": "two-choices", "service": "exponential(320)"}}, count=400_000
    )
    assert result.mean_time / 320 == pytest.approx(
        sum(0.8 ** (2**level - 2) for level in range(1, 9)), rel=0.02
    )


def test_service_in_batches_follows_its_markov_chain():
    def moves(waiting, busy):
        arrival = (0, 1) if not busy and waiting == 1 else (waiting + 1, busy)
        return [(arrival, 1), ((max(waiting - 4, 0), 1) if waiting >= 2 else (waiting, 0), busy / 2.5)]

    states = [(0, 0), (1, 0), *((waiting, 1) for waiting in range(150))]
    result = run({"a": {"batch": {"min": 2, "max": 4}, "service": "exponential(2.5)"}})
    assert near(result, chain_mean(states, moves, lambda waiting, _: waiting))


def test_breakdowns_stretch_the_service_as_gaver_has_it():
    result = run(
        {
            "a": {
                "service": "deterministic(0.5)",
                "breakdowns": {"up": "exponential(10)", "down": "deterministic(3)"},
            }
        }
    )
    mean, variance = 0.5 + 0.05 * 3, 0.05 * 3**2
    assert near(result, (variance + mean**2) / (2 * (1 - mean)))
    assert result.stations["a"].mean_down == pytest.approx(0.15, rel=0.04)


def test_two_parallel_branches_take_as_long_as_nelson_and_tantawi_say():
    result = run(
        {
            "a": {"parallel": ["b", "c"]},
            "b": {"service": "exponential(0.6)"},
            "c": {"service": "exponential(0.6)"},
        }
    )
    assert result.mean_time == pytest.approx((12 - 0.6) / 8 * 0.6 / 0.4, rel=0.02)


def test_a_population_is_the_machine_repair_model():
    result = run(
        {"a": {"servers": 2, "service": "exponential(1)"}},
        {"x": {"population": 9, "arrival": "uniform(2, 6)"}},
    )
    assert near(
        result, qc.solve(qc.Queue("exponential(4)", "exponential(1)", 2, population=9), "exact").mean_wait
    )


def test_pallets_that_never_rest_spread_evenly_over_two_like_stations():
    stations = {"a": {"service": "exponential(1)", "next": "b"}, "b": {"service": "exponential(1)"}}
    network = qc.QueueingNetwork(stations, {"x": {"population": 4, "arrival": 0, "enter": "a"}})
    for result in (qc.solve(network, "exact"), qc.simulate(network, 100_000, seed=1)):
        assert (result.throughput, result.mean_time) == pytest.approx((4 / 5, 5), rel=0.01)


def test_retries_make_the_orbit_of_the_classical_retrial_queue():
    retrying = {"x": RANDOM["x"] | {"retry": {"share": 1, "after": "exponential(2)"}}}
    result = run({"a": {"capacity": 1, "service": "exponential(0.4)"}}, retrying)
    orbit = 0.4 * (0.4 + 2) / 0.6
    assert (result.arrival_rate, result.throughput) == pytest.approx((1 + orbit / 2, 1), rel=0.02)
    once = {"x": RANDOM["x"] | {"retry": {"share": "50%", "after": "exponential(2)", "most": 1}}}
    swamped = run({"a": {"capacity": 1, "service": "deterministic(1000)"}}, once, count=50_000)
    assert swamped.arrival_rate == pytest.approx(1.5, rel=0.02)


def test_a_timeout_is_patience_in_the_line_and_wastes_work_that_has_begun():
    result = run({"a": {"service": "exponential(0.9)"}}, {"x": RANDOM["x"] | {"timeout": 3}})
    truth = qc.solve(qc.Queue("exponential(1)", "exponential(0.9)", patience="deterministic(3)"), "exact")
    visit = result.stations["a"]
    assert near(visit, truth.mean_wait) and visit.utilisation == pytest.approx(truth.utilisation, rel=0.01)
    assert result.p_timeout == pytest.approx(truth.p_time_over(3 - 1e-6), rel=0.04)
    assert (result.time_quantile(0.99), result.p_time_over(3)) == (3, 0)


def test_one_who_times_out_under_sharing_has_waited_for_the_work_that_it_lacked():
    pairs = {name: {"arrival": "deterministic(10)", "timeout": 1} for name in "xy"}
    result = run({"a": {"discipline": "shared", "service": "deterministic(2)"}}, pairs, 2000)
    assert (result.p_timeout, result.mean_wait, result.stations["a"].mean_wait) == pytest.approx((1, 0.5, 2))


def test_appointments_give_the_wait_and_overtime_of_two_bookings():
    book = {"times": ["9:00", "09:10"], "no_shows": "20%", "end": "09:10"}
    result = run({"a": {"service": "10 min"}}, {"x": {"appointments": book}}, 100_000, unit="min")
    overrun = 0.8 * 10 / np.e  # what is left of the first consultation at ten past
    assert near(result, overrun / 2) and result.overtime == pytest.approx(overrun + 0.8 * 10, rel=0.02)
    assert result.p_overtime == pytest.approx(1 - 0.2 * (1 - 0.8 / np.e), abs=0.01)


def test_a_session_may_end_between_two_slots():
    book = {"first": "09:00", "last": "10:00", "every": "30 min", "end": "10:07"}
    assert run(
        {"a": {"service": "deterministic(30)"}}, {"x": {"appointments": book}}, 1000, unit="min"
    ).overtime == pytest.approx(23)


def test_those_who_come_early_wait_for_the_doors_to_open():
    book = {
        "first": "09:00",
        "last": "11:00",
        "every": "1 h",
        "early": "uniform(10, 20)",
        "late": "deterministic(5)",
    }
    stations = {"a": {"servers": {"09:00": 1, "17:00": 0}, "service": "deterministic(20)"}}
    result = run(stations, {"x": {"appointments": book}}, 30_000, unit="min")
    assert result.by_period["mean_wait"][8:11] == pytest.approx([10, 0, 0], abs=0.1) and result.overtime == 0


def test_modulated_arrivals_follow_their_markov_chain():
    rates, stays = (0.4, 2.5), (9, 2)

    def moves(count, state):
        return [
            ((count + 1, state), rates[state]),
            ((count - 1, state), 1.25),
            ((count, 1 - state), 1 / stays[state]),
        ]

    line = chain_mean(
        [(count, state) for count in range(200) for state in (0, 1)],
        moves,
        lambda count, _: max(count - 1, 0),
    )
    result = run(
        {"a": {"service": "exponential(0.8)"}}, {"x": {"arrival": "mmpp(rates=[0.4, 2.5], stays=[9, 2])"}}
    )
    assert near(result, line / np.average(rates, weights=stays))


@pytest.mark.parametrize("column", ["gap", "second", "stamp"])
def test_a_trace_keeps_its_order(tmp_path, column):
    rng = np.random.default_rng(1)
    gaps = np.r_[rng.exponential(1, 300), rng.exponential(9, 300), 600].round(3)
    table = pd.DataFrame({"gap": gaps, "second": gaps.cumsum().round(3)})
    table.assign(
        stamp=pd.Timestamp("2024-05-01 08:00") + pd.to_timedelta(table.second, unit="s").dt.round("ms")
    ).to_csv(tmp_path / "trace.csv", index=False)
    waits = [0.0]
    for gap in gaps[1:]:
        waits.append(max(waits[-1] + 2 - gap, 0))
    result = run(
        {"a": {"service": "deterministic(2)"}},
        {"x": {"arrival": f"trace({tmp_path / 'trace.csv'}, {column})"}},
        20_000,
    )
    assert result.mean_wait == pytest.approx(np.mean(waits), rel=1e-6)
