import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import queuecast as qc
from queuecast.cli.main import main
from queuecast.study.networks.cases import random_network

CLINIC = Path(__file__).parents[2] / "examples" / "clinic.yaml"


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
        (["solve", CLINIC, "--servers", 3], "does not go with a model file"),
        (["solve", CLINIC, "--method", "exact"], "no exact method applies"),
    ],
)
def test_bad_input_exits_2(capsys, words, message):
    code, out, error = run(capsys, *words)
    assert (code, out) == (2, "") and message in " ".join(error.split())
