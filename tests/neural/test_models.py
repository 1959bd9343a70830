import json
import os
import shutil
import subprocess
import sys

import pytest

import queuecast as qc
from queuecast.engines.neural import domain
from queuecast.engines.neural.models import SHIPPED, find_models

QUEUE = qc.Queue("gamma(1, 2)", "lognormal(3, 2)", 4)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "ggc").mkdir()
    for path in (SHIPPED / "ggc").glob("shape.*"):
        shutil.copy(path, tmp_path / "ggc")
    return tmp_path


def rewrite_card(folder, change):
    path = folder / "ggc/shape.json"
    card = json.loads(path.read_text())
    change(card)
    path.write_text(json.dumps(card))


def test_the_domain_check_follows_the_users_models(folder, monkeypatch):
    rewrite_card(folder, lambda card: card["domain"].update(servers=[1, 3]))
    assert qc.solve(QUEUE).method == "neural"
    assert qc.solve(QUEUE, models=folder).method == "simulate"
    monkeypatch.setenv("QUEUECAST_MODELS", str(folder))
    assert "training range of 1 to 3" in qc.solve(QUEUE, "neural").warnings[0]


def test_a_queue_that_the_network_doubts_is_simulated(monkeypatch):
    usual = qc.solve(QUEUE).error
    monkeypatch.setattr(domain, "_DOUBT_FLOOR", usual / 2)
    monkeypatch.setattr(domain, "_DOUBT_FACTOR", 0)
    assert qc.solve(QUEUE).method == "simulate"
    assert "itself expects" in qc.solve(QUEUE, "neural").warnings[0]
    with pytest.warns(UserWarning, match="in row 0, the neural model itself expects"):
        qc.predict([QUEUE.arrival.moments(5)], [QUEUE.service.moments(5)], [4])


def test_with_no_other_models_those_for_mg1_go_past_their_domain(tmp_path):
    shutil.copytree(SHIPPED / "mg1", tmp_path / "mg1")
    result = qc.solve(qc.Queue("1s", "gamma(mean=0.99, scv=2)"), "neural", models=tmp_path)
    assert "a load of 0.99" in result.warnings[0]


def test_answering_leaves_the_callers_arithmetic_alone():
    assert qc.solve(QUEUE).method == "neural"
    assert sys.float_info.min / 2 > 0  # zero if subnormal numbers were flushed


def test_onnxruntimes_telemetry_is_off_before_it_is_imported():
    program = """
import os, sys
import queuecast as qc
seen = lambda event, about: event == "import" and about[0] == "onnxruntime"
sys.addaudithook(lambda *audit: seen(*audit) and print(os.environ.get("ORT_DISABLE_TELEMETRY")))
qc.solve(qc.Queue("gamma(1, 2)", "lognormal(3, 2)", 4), "neural")
"""
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["1"], done.stderr


def test_a_damaged_network_is_refused_by_name(folder):
    path = folder / "ggc/shape.onnx"
    path.write_bytes(path.read_bytes()[:-1] + b"?")
    with pytest.raises(qc.QueuecastError, match=r"shape\.onnx is damaged"):
        qc.solve(QUEUE, models=folder)


def test_a_newer_card_is_refused_by_name(folder):
    rewrite_card(folder, lambda card: card.update(version=99))
    with pytest.raises(qc.QueuecastError, match=r"shape\.json has format version 99"):
        qc.solve(QUEUE, models=folder)


def test_a_folder_without_models_is_an_error_even_for_an_exact_queue(tmp_path):
    with pytest.raises(qc.QueuecastError, match="holds no models"):
        qc.solve(qc.Queue("exponential(2)", "exponential(1)"), models=tmp_path / "typo")


def test_the_shipped_models_are_small_and_say_where_they_came_from():
    assert sum(path.stat().st_size for path in SHIPPED.rglob("*")) < 20e6
    for system in ("mg1", "ggc", "unequal", "station"):
        models = find_models(system)
        assert {model.moments for model in models} >= {None, 2, 3, 5}
        assert all({"training_rows", "seed", "commit", "test"} <= set(model.card) for model in models)
