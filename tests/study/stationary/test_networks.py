import numpy as np
import onnxruntime
import pytest
import torch

from queuecast.distributions.named import erlang
from queuecast.study.models import export
from queuecast.study.samplers.storage import pack_laws
from queuecast.study.settings import ModelSettings
from queuecast.study.stationary.paper_network import perceptron
from queuecast.study.stationary.systems import MG1
from queuecast.study.training import fit


@pytest.fixture(scope="module")
def erlang_queues():
    rng, kind = np.random.default_rng(1), MG1()
    setting = np.c_[rng.uniform(0.05, 0.8, 200), np.ones(200), np.full(200, np.nan)]
    sample = pack_laws([erlang(1, 3)]) | {"uses": np.zeros((200, 1), int), "setting": setting}
    return kind.preprocess(sample, kind.label(sample, rng, 1, "numba"), kind.Domain())


def test_the_papers_networks_have_their_stated_sizes():
    sizes = [sum(p.numel() for p in perceptron(*layout).parameters()) for layout in ((5, True), (11, False))]
    assert sizes == [14_399, 599_820]


@pytest.mark.parametrize(("architecture", "bound"), [("ours", 0.01), ("paper", 0.08)])
def test_a_network_learns_a_known_queue_and_exports_faithfully(erlang_queues, architecture, bound, tmp_path):
    torch.manual_seed(1)
    settings = ModelSettings(
        architecture=architecture,
        moments=3,
        steps=300,
        width=16,
        depth=1,
        batch_size=32,
        learning_rate=0.01,
        weight_decay=0,
    )
    network = MG1().network(settings, erlang_queues, MG1.Domain())
    assert fit(network, erlang_queues, erlang_queues, 1, "cpu")["validation_sae"][-1][1] < bound
    features = network.batch(erlang_queues, np.arange(7))["features"]
    export(network, features[:2], tmp_path / "model.onnx")
    exported = onnxruntime.InferenceSession(tmp_path / "model.onnx").run(None, {"features": features.numpy()})
    with torch.no_grad():
        own = network(features)
    assert exported[0] == pytest.approx(
        (own[0] if architecture == "ours" else own).numpy(), rel=1e-4, abs=1e-7
    )
