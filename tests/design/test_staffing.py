import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import queuecast as qc
from queuecast.engines.exact.birth_death import solve_erlang_a, solve_mmc
from queuecast.engines.exact.stationary import solve_exact
from queuecast.staffing.staffing import staff
from queuecast.staffing.targets import Target


def test_exponential_times_give_erlang_c():
    """Ten erlangs: by Erlang's formula 13 agents answer 79.6% within 20 s, and 14 answer 88.8%."""
    answer = staff("exponential(mean=18)", "exponential(mean=180)", "80% under 20s")
    assert (answer.servers, answer.erlang_c, answer.erlang_a) == (14, 14, None)
    shares = {row["servers"]: row["share_within"] for row in answer.to_dict()["options"]}
    assert list(shares) == [13, 14, 15]
    assert (shares[13], shares[14]) == pytest.approx((0.796, 0.888), abs=5e-4)


def test_the_unit_converts_the_target():
    assert staff("exponential(mean=0.3)", "exponential(mean=3)", "80% under 20s", unit="min").servers == 14


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.01, 9000), st.floats(0.05, 0.999), st.floats(0, 1))
def test_the_search_finds_the_fewest(offered, share, within):
    target = Target(share, within)
    servers = staff(f"exponential(rate={offered})", "exponential(mean=1)", target).servers
    assert target.met_by(solve_mmc(offered, 1.0, servers))
    assert servers - 1 <= offered / 0.9999 or not target.met_by(solve_mmc(offered, 1.0, servers - 1))


def test_two_hundred_servers_by_simulation_match_the_exact_count():
    laws, target = ("hyperexp(mean=1, scv=4)", "exponential(mean=190)"), Target(0.8, 5)
    answer = staff(*laws, target, seed=1)
    assert answer.servers > answer.erlang_c > 200
    fewer, enough = (solve_exact(qc.Queue(*laws, answer.servers - less)) for less in (1, 0))
    assert target.met_by(enough) and not target.met_by(fewer)


def test_patience_matches_erlang_a():
    answer = staff(
        "exponential(mean=1)", "exponential(mean=6)", "abandonment under 8%", "exponential(mean=4)", seed=1
    )
    truth = next(count for count in range(1, 20) if solve_erlang_a(1, 6, count, 4).p_abandon <= 0.08)
    assert (answer.servers, answer.erlang_a, answer.erlang_c) == (truth, truth, None)


def test_a_target_met_by_driving_customers_away_is_flagged():
    answer = staff(
        "exponential(mean=1)", "exponential(mean=6)", "80% under 20", "exponential(mean=2)", seed=1
    )
    assert answer.servers == 1
    assert any("abandon" in warning for warning in answer.warnings)


@pytest.mark.parametrize(
    ("service", "target", "cause"),
    [
        ("exponential(mean=1e9)", "80/20", "10,000 servers"),
        ("exponential(mean=4)", "abandonment under 3%", "patience"),
        (["exponential(mean=4)"] * 2, "80/20", "one service law"),
    ],
)
def test_refusals(service, target, cause):
    with pytest.raises(qc.QueuecastError, match=cause):
        staff("exponential(mean=1)", service, target)


def test_a_caller_who_hangs_up_was_not_answered():
    centre = ("exponential(1.8)", "exponential(180)")
    assert staff(*centre, "80% of calls answered within 20s", "exponential(60)").servers == 90
    assert staff(*centre, "80% wait under 20s", "exponential(60)").servers == 82
    both = "90% of calls answered within 20s and abandonment under 5%"
    assert staff("exponential(9)", "exponential(180)", both, "exponential(120)").servers == 24


def test_a_blocking_target_alone_means_erlang_b():
    plan = staff("200/h", "lognormal(mean=3min, sd=5min)", "blocking under 1%")
    assert plan.servers == plan.erlang_b == 18 and "turned away" in plan.warnings[0]
    assert staff("200/h", "3min", "blocking under 1%", waiting_room=10).servers < 18


@pytest.mark.parametrize(
    ("target", "figure", "limit"),
    [
        ("p99 response under 300ms", lambda result: result.time_quantile(0.99), 0.3),
        ("mean response under 55ms", lambda result: result.mean_time, 0.055),
        ("utilisation under 70%", lambda result: result.utilisation, 0.7),
        ("mean line under 2", lambda result: result.mean_line, 2),
        ("p95 line at most 3", lambda result: result.quantile(0.95) - result.station.servers, 3),
    ],
)
def test_the_count_is_the_fewest_for_each_kind_of_target(target, figure, limit):
    plan = staff("410/s", "50ms", target)
    assert figure(plan.result) <= limit < figure(plan.options[plan.servers - 1])


def test_a_time_that_service_alone_exceeds_is_refused():
    with pytest.raises(qc.QueuecastError, match="services alone"):
        staff("400/s", "100ms", "p99 response under 300ms")


def test_the_most_traffic_is_the_reverse_of_the_fewest_servers():
    assert staff(None, "1s", "mean wait under 3s", servers=1).rate == pytest.approx(0.75, rel=1e-5)
    assert staff(None, "3min", "blocking under 1%", servers=10).offered_load == pytest.approx(4.461, abs=1e-3)
    most = staff("gamma(1, 2)", "lognormal(60, 1)", "80/20", servers=6)
    needed = [
        staff(f"gamma({most.mean_gap * factor}, 2)", "lognormal(60, 1)", "80/20") for factor in (1.001, 0.999)
    ]
    assert [plan.servers for plan in needed] == [6, 7]
    assert "one more may be needed" in needed[0].warnings[0] and "one fewer" in needed[1].warnings[0]
    with pytest.raises(qc.QueuecastError, match="at any traffic"):
        staff(None, "1s", "mean wait under 9s", servers=2, capacity=4)
