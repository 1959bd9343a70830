import contextlib
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import queuecast as qc
from queuecast.cli.main import main
from queuecast.engines.exact.birth_death import solve_mmc
from queuecast.model.operation import Unstable
from queuecast.reading.operations.document import ModelDocument
from queuecast.staffing.networks import staffing
from queuecast.study.networks.cases import random_network

CLINIC = Path(__file__).parents[2] / "examples" / "clinic.yaml"


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(staffing, "_FEWEST_VISITS", 25_000)
    monkeypatch.setattr(staffing, "_VISITS", 300)


def run(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, words)))
    return stop.value.code, *capsys.readouterr()


@pytest.mark.parametrize("seed", range(6))
def test_no_cheaper_servers_meet_the_target(seed):
    rng = np.random.default_rng(seed)
    model = random_network(rng, general=False)
    for place, station in enumerate(model["stations"].values()):
        station |= {"cost": int(rng.integers(1, 5)), "fixed": place > 2}
    network = qc.QueueingNetwork(**model)

    def mean_wait(servers):
        return qc.solve(network.staffed(dict(zip(model["stations"], servers, strict=True)))).mean_wait

    limit = mean_wait([pool.servers + 20 * (not pool.fixed) for pool in network.pools]) + rng.uniform(
        0.05, 0.5
    )
    options = [
        [pool.servers] if pool.fixed else range(int(work) + 1, int(work) + 7)
        for pool, work in zip(network.pools, network.traffic.offered, strict=True)
    ]
    costs = [pool.cost * (not pool.fixed) for pool in network.pools]
    enough = (servers for servers in itertools.product(*options) if mean_wait(servers) <= limit)
    found = qc.staff_network(model, f"mean wait under {limit}")
    assert found.result.mean_wait <= limit and found.cost == min(np.dot(costs, servers) for servers in enough)


def test_a_class_is_staffed_for_by_itself(tmp_path, capsys):
    classes = {"gold": {"arrival": "2/min", "priority": 1}, "plain": {"arrival": "8/min", "priority": 2}}
    (tmp_path / "desk.json").write_text(
        json.dumps({"stations": {"desk": {"service": "60s"}}, "customers": classes})
    )
    servers = {}
    for name in classes:
        code, out, _ = run(
            capsys, "staff", tmp_path / "desk.json", "--target", f"{name}: mean wait under 5 s", "--json"
        )
        answer = json.loads(out)
        assert code == 0 and answer["result"]["customers"][name]["mean_wait"] < 5
        servers[name] = answer["servers"]["desk"]
    assert servers == {"gold": 11, "plain": 14}  # by Erlang C and Cobham's formula


def cheaper_and_enough(model, found, meets, ranges):
    """By brute force, the cheaper servers that meet the targets, among those with no money to spare."""
    operation = ModelDocument(model).operation()
    pools = [pool for pool in operation.pools if not pool.fixed]
    costs, enough, tried = [pool.cost for pool in pools], [], 0
    for counts in itertools.product(*ranges):
        if found.cost - min(costs) <= np.dot(costs, counts) < found.cost:
            staffed = operation.staffed({pool.name: count for pool, count in zip(pools, counts, strict=True)})
            tried += 1
            with contextlib.suppress(Unstable):
                enough += [counts] * bool(meets(qc.simulate(staffed, 30_000, seed=5)))
    assert tried > 3
    return enough


@pytest.mark.parametrize("both, flexible", [(1.25, True), (3.5, False)])
def test_no_cheaper_mix_of_skills_meets_the_targets(both, flexible):
    pools = {"a": {"serves": ["x"]}, "b": {"serves": ["y"]}, "both": {"serves": ["x", "y"], "cost": both}}
    classes = {name: {"arrival": "20/h", "enter": name[1]} for name in ("cx", "cy")}
    stations = {"x": {"service": "4 min"}, "y": {"service": "lognormal(mean=6, sd=5)"}}
    model = {"unit": "min", "pools": pools, "stations": stations, "customers": classes}
    found = qc.staff_network(model, ["cx: 90% under 20s", "cy: 90% under 1 min"], seed=1)

    def meets(result, late=0.095):
        return max(result.customers["cx"].p_wait_over(1 / 3), result.customers["cy"].p_wait_over(1)) < late

    assert meets(found.result, 0.1) and (found.servers["both"] > 0) == flexible
    assert not cheaper_and_enough(model, found, meets, [range(8)] * 3)


def test_no_cheaper_doctors_and_beds_meet_a_target_on_the_stay_and_one_on_a_pool():
    model = {
        "unit": "h",
        "pools": {"doctors": {"serves": ["care"], "cost": 3}, "beds": {"held": ["care", "ward"]}},
        "stations": {
            "care": {"service": "0.5 h", "next": "ward"},
            "ward": {"service": "2 h", "servers": "unlimited"},
        },
        "customers": {"patients": {"arrival": "4/h", "enter": "care"}},
    }
    found = qc.staff_network(model, ["mean time under 2.8 h", "beds: utilisation under 70%"], seed=1)

    def meets(result, margin=0.99):
        return result.mean_time < 2.8 * margin and result.pools["beds"].utilisation < 0.7 * margin

    assert meets(found.result, 1) and found.achieved[1][0].figure == pytest.approx(
        found.result.pools["beds"].utilisation
    )
    assert not cheaper_and_enough(model, found, meets, [range(1, 9), range(8, 30)])


RATES = {"00:00": 30, "08:00": 300, "16:00": 100}
DESK = {
    "unit": "min",
    "stations": {"desk": {"service": "1 min", "servers": dict.fromkeys(RATES, 1), "cost": 3}},
    "customers": {"callers": {"arrival": {time: f"{rate}/h" for time, rate in RATES.items()}}},
}


def test_long_shifts_get_what_erlang_c_says_in_each_period_or_over_the_day():
    """Each shift lasts 480 services, so it is all but in steady state."""
    rates = np.array(list(RATES.values())) / 60
    plans = np.array(list(itertools.product(*(range(int(rate) + 1, int(rate) + 6) for rate in rates))))
    late = np.array(
        [
            [solve_mmc(rate, 1, c).p_wait_over(0.25) for rate, c in zip(rates, plan, strict=True)]
            for plan in plans.tolist()
        ]
    )
    each, day = (
        qc.staff_network(DESK, "85% under 15s", seed=1, step=480, over=over) for over in ("period", "day")
    )
    assert list(each.servers["desk"].values()) == plans[late.max(axis=1) < 0.15].min(axis=0).tolist()
    assert day.cost == pytest.approx(plans[late @ rates / rates.sum() < 0.15].sum(axis=1).min())
    assert day.achieved[0][0].figure == pytest.approx(1 - day.result.p_wait_over(0.25))


def test_an_hourly_timetable_holds_in_a_run_of_the_saved_model(tmp_path, capsys):
    (tmp_path / "desk.json").write_text(json.dumps(DESK))
    hours = "{" + ", ".join(f'"{hour:02}:00": 1' for hour in range(0, 24, 2)) + "}"
    flags = ["--set", f"desk.servers={hours}", "--set", "desk.service=10 min", "--step", "2h", "--seed", 1]
    saved = tmp_path / "staffed.yaml"
    code, out, _ = run(
        capsys,
        "staff",
        tmp_path / "desk.json",
        "--target",
        "80% under 2 min",
        *flags,
        "--save-model",
        saved,
        "--json",
    )
    answer, operation = json.loads(out), ModelDocument.read(saved).operation()
    servers = answer["servers"]["desk"]
    assert code == 0 and operation.pools[0].servers.values == tuple(servers.values()) and len(servers) == 12
    assert answer["cost"] == pytest.approx(3 * np.mean(list(servers.values())))
    assert servers["16:00"] > servers["18:00"] and answer["targets"][0]["worst_period"]["share"] in servers
    day = qc.Schedule.from_rates(
        120,
        np.repeat(list(RATES.values()), 4) / 60,
        "exponential(mean=10)",
        list(servers.values()),
        cyclic=True,
    )
    late = qc.forecast(day, method="simulate", seed=2, replications=400).waits.p_wait_over(2)
    assert late.max() < 0.24 and late[4:8].mean() > 0.13


def test_a_few_who_try_again_after_closing_do_not_staff_the_night():
    desk = {"service": "2 min", "patience": "2 min", "servers": {"09:00": 1, "17:15": 1}}
    callers = {
        "arrival": {"09:00": "100/h", "17:00": 0},
        "retry": {"share": 0.3, "after": "20 min", "most": 1},
    }
    model = {"unit": "min", "stations": {"desk": desk}, "customers": {"callers": callers}}
    night = qc.staff_network(model, "90/20", seed=1).servers["desk"]["17:15"]
    callers["arrival"]["17:00"] = "0.2/h"
    assert night == 0 < qc.staff_network(model, "90/20", seed=1).servers["desk"]["17:15"]


def test_a_class_that_would_never_be_served_gets_a_server():
    first = {"arrival": "2.5/min", "priority": 1, "patience": "1 h"}
    classes = {"first": first, "last": {"arrival": "0.002/min", "priority": 2}}
    found = qc.staff_network(
        {"stations": {"desk": {"service": "1 min"}}, "customers": classes},
        "last: mean wait under 1 h",
        seed=1,
    )
    assert found.servers == {"desk": 3} and found.achieved[0][0].figure > 0


def test_targets_under_abandonment_follow_the_rules_of_one_station():
    def staffed(*targets, patience="1 min"):
        stations = {
            "gate": {"service": "3 min", "patience": patience, "next": "hall"},
            "hall": {"service": "4 min"},
        }
        model = {"stations": stations, "customers": {"all": {"arrival": "90/h", "enter": "gate"}}}
        return qc.staff_network(model, targets, seed=1)

    for target in ("mean wait under 10 min", "hall: mean wait under 10 min"):
        assert sum("abandon, and their short waits" in warning for warning in staffed(target).warnings) == 1
    limited = staffed("mean wait under 10 min", "abandonment under 10%")
    assert limited.result.p_abandon <= 0.1 and not any("short waits" in text for text in limited.warnings)
    with pytest.raises(qc.QueuecastError, match="those who give up shorten the mean time"):
        staffed("mean time under 10 min")
    with pytest.raises(qc.QueuecastError, match="nobody abandons"):
        staffed("abandonment under 10%", patience=None)


def test_solve_gives_json_and_a_diagram(tmp_path, capsys):
    code, out, _ = run(capsys, "solve", CLINIC, "--json", "--plot", tmp_path / "clinic.svg", "--seed", 1)
    found = json.loads(out)
    assert code == 0 and found["bottleneck"] == "doctor" and "x-ray" in (tmp_path / "clinic.svg").read_text()
    present = sum(station["mean"] for station in found["stations"].values())
    assert present == pytest.approx(11 / 60 * found["mean_time"], rel=0.01)  # Little's law
    assert found["customers"]["urgent"]["mean_wait"] < found["customers"]["routine"]["mean_wait"] / 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["staff", CLINIC, "--target", "urgant: 90% under 5 min"], "urgent, routine, reception"),
        (["staff", CLINIC, "--target", "mean time under 5 min"], "no number of servers"),
        (["staff", CLINIC, "--target", "80/20", "--over", "week"], "'period' or 'day'"),
        (["staff", CLINIC, "--target", "80/20", "--step", "soon"], "a length of time"),
        (["staff", "--target", "80/20", "--set", "a.servers=1"], "needs a model file"),
        (["solve", CLINIC, "--servers", 3], "does not go with a model file"),
        (["solve", CLINIC, "--method", "exact"], "no exact method applies"),
    ],
)
def test_bad_input_exits_2(capsys, words, message):
    code, out, error = run(capsys, *words)
    assert (code, out) == (2, "") and message in " ".join(error.split())
