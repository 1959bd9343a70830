import numpy as np
import pytest

import queuecast as qc
from queuecast.study.metrics import sae
from queuecast.study.registry import system_type
from queuecast.study.samplers.storage import pack_laws, unpack
from queuecast.study.station.sampling import stored_queues

KIND = system_type("station")


def test_the_sample_runs_from_one_server_to_a_thousand_and_from_light_load_to_overload():
    queues = stored_queues(KIND.sample("train", range(200), np.random.default_rng(1), KIND.Domain()))
    servers, loads = np.array([(queue.servers, queue.load) for queue in queues]).T
    assert servers.min() == 1 and servers.max() > 900 and loads.min() < 0.3 and loads.max() > 2
    assert len({(queue.patience is None, queue.capacity is None) for queue in queues}) == 4


@pytest.mark.parametrize(("labeller", "effort"), [("numba", 30_000), ("simpy", 1000)])
def test_a_label_matches_the_exact_solution_and_its_bins_lose_nothing(labeller, effort):
    queue = qc.Queue("exponential(1)", "exponential(22)", 20, "gamma(mean=11, scv=0.5)", 30)
    sample = pack_laws([queue.arrival, queue.patience.with_mean(1)]) | {
        "uses": np.array([[0, 0]]),
        "patience_law": np.array([1]),
        "setting": np.array([[1.1, 20, np.nan]]),
        "patience": np.array([0.5]),
        "room": np.array([10.0]),
    }
    labels, truth = KIND.label(sample, np.random.default_rng(1), effort, labeller), qc.solve(queue, "exact")
    noise = labels["noise"][0]
    assert sae(unpack(labels, "pmf")[0], truth.pmf) < 3 * noise < 0.3
    assert (labels["p_abandon"][0], labels["p_block"][0]) == pytest.approx(
        (truth.p_abandon, truth.p_block), abs=noise
    )
    binned = KIND.preprocess(sample, labels, KIND.Domain())
    assert (binned["count_shares"].sum(), binned["wait_shares"].sum()) == pytest.approx((1, 1), abs=1e-5)
