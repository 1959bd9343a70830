import numpy as np
import pytest

import queuecast as qc
from queuecast.learning.logs.classes import with_class_column
from queuecast.reading.logs.reader import read_log
from queuecast.study.call_centre.synthetic import stamped
from queuecast.study.networks.simpy_log import process_log


def desk(priorities, servers=2, **routine):
    rates = {"Gold": "0.15/min", "silver": "0.3/min", "routine": "0.35/min"}
    customers = {
        name: {"arrival": rate, "priority": rank}
        for (name, rate), rank in zip(rates.items(), priorities, strict=True)
    }
    customers["routine"] |= routine
    return qc.QueueingNetwork({"desk": {"servers": servers, "service": "2 min"}}, customers)


def logged(network, rows=5000):
    return process_log(network, rows, np.random.default_rng(1)).drop(columns=["case", "station"])


def holds(prediction, truth):
    return prediction.mean_wait_interval[0] < truth.mean_wait < prediction.mean_wait_interval[1]


@pytest.mark.parametrize("priorities", [(1, 2, 3), (1, 1, 2), (1, 1, 1)])
def test_priority_is_found_and_the_waits_agree_with_cobham(priorities):
    log = logged(desk(priorities))
    found = qc.analyze(log, class_="class", add_servers=1)
    truth, after = qc.solve(desk(priorities)).customers, qc.solve(desk(priorities, 3)).customers
    assert (found.model.explains_log, found.model.servers, found.warnings) == (True, 2, [])
    assert tuple(found.by_class[name].priority for name in truth) == priorities
    for name, own in found.by_class.items():
        assert own.observed.mean_wait == pytest.approx((log.start - log.arrival)[log["class"] == name].mean())
        assert holds(own.predicted, truth[name]) and holds(own.what_if, after[name])
        assert own.replay.mean_wait == pytest.approx(after[name].mean_wait, rel=0.3)


def test_a_class_keeps_its_own_service_and_patience_in_a_log_stamped_to_the_second():
    network = desk((1, 2, 3), service="lognormal(mean=3 min, scv=0.5)", patience="gamma(mean=8 min, scv=0.5)")
    log = logged(network)
    log = stamped(log.drop(columns="class")).assign(
        tier=log["class"].where(log.index % 2 == 0, log["class"].str.upper())
    )
    found, truth = qc.analyze(log, class_="tier"), qc.simulate(network, 500_000, seed=1).customers
    by_class = {name.lower(): own.predicted for name, own in found.by_class.items()}
    assert len(by_class) == 3 and all(holds(by_class[name.lower()], stay) for name, stay in truth.items())
    assert by_class["gold"].p_abandon == 0
    assert by_class["routine"].p_abandon == pytest.approx(truth["routine"].p_abandon, rel=0.2)


def test_separate_lines_refute_a_plain_queue_and_keep_their_own_waits():
    stations = {name: {"service": "2 min"} for name in "ab"}
    network = qc.QueueingNetwork(
        stations, {"x": {"arrival": "0.42/min", "enter": "a"}, "y": {"arrival": "0.2/min", "enter": "b"}}
    )
    found = qc.analyze(logged(network), class_="class")
    assert found.model.kind == "pickup" and "plain queue" in found.warnings[0]
    for own in found.by_class.values():
        assert own.predicted.mean_wait == pytest.approx(own.observed.mean_wait, rel=0.25)
    assert found.by_class["x"].observed.mean_wait > 3 * found.by_class["y"].observed.mean_wait


def test_blank_cells_are_a_class_and_too_many_classes_are_refused():
    log = logged(desk((1, 1, 1)), 100)
    grade = np.resize([10, 2, np.nan], len(log))
    assert list(qc.analyze(log.assign(grade=grade), class_="grade").by_class) == ["2", "10", "(none)"]
    with pytest.raises(qc.QueuecastError, match="over 50 different values"):
        qc.analyze(log.assign(grade=log.index), class_="grade")


def test_a_column_of_classes_is_found_by_its_name_or_by_who_overtakes():
    ranked, plain = (logged(desk(priorities), 600) for priorities in ((1, 2, 3), (1, 1, 1)))
    door = np.random.default_rng(2).choice(["east", "west"], len(ranked))
    hidden = ranked.assign(door=door, Kundengruppe=ranked["class"]).drop(columns="class")
    assert with_class_column(read_log(hidden, explore=True)).columns["class"] == "Kundengruppe"
    for name, named, found in (("Acuity", None, True), ("Acuity", "", False), ("door", None, False)):
        log = read_log(plain.rename(columns={"class": name}), {"class": named}, explore=True)
        assert ("class" in with_class_column(log).groups) == found
