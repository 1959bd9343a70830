import numpy as np
import pandas as pd
import pytest

import queuecast as qc
from queuecast.neural.hazards import WAIT_EDGES, wait_unit
from queuecast.study import data
from queuecast.study.metrics import sae
from queuecast.study.registry import system_type
from queuecast.study.samplers.storage import pack_laws, unpack, unpack_laws
from queuecast.study.stationary.groups import with_groups
from queuecast.study.stationary.labelling import label_queues


def sample(system, split, size):
    kind = system_type(system)
    return kind.sample(split, range(size), data.stage_rng(1, system, split), kind.Domain())


@pytest.mark.parametrize("system", ["mg1", "ggc", "unequal"])
def test_the_splits_share_no_law(system):
    seen = [
        {tuple(law.log_moments(4).round(9)) for law in unpack_laws(sample(system, split, 64))}
        for split in ("train", "validation", *system_type(system).test_splits)
    ]
    assert len(set().union(*seen)) == sum(map(len, seen))


@pytest.mark.parametrize("system", ["ggc", "unequal"])
def test_the_first_test_set_fills_the_32_groups_evenly(system):
    drawn = sample(system, "test", 64)
    scvs = np.array([law.scv for law in unpack_laws(drawn)])[drawn["uses"]]
    scores = (
        pd.DataFrame(scvs)
        .add_prefix("scv_")
        .assign(load=drawn["setting"][:, 0], servers=drawn["setting"][:, 1])
    )
    assert sorted(with_groups(scores)[0]["group"]) == sorted([*range(1, 33)] * 2)


@pytest.mark.parametrize(("system", "size"), [("ggc", 6000), ("unequal", 3600)])
def test_the_second_test_set_is_the_papers_whole_grid(system, size):
    drawn = sample(system, "grid", size)
    assert len(np.unique(np.c_[drawn["uses"], drawn["setting"][:, :2]], axis=0)) == size


@pytest.mark.parametrize(("labeller", "effort"), [("numba", 30_000), ("simpy", 1500)])
@pytest.mark.parametrize(
    ("uses", "setting", "arguments"),
    [
        ([1], [0.6, 1, np.nan], ("exponential(1)", "hyperexp(0.6, 2)")),
        ([0, 1], [0.6, 3, np.nan], ("erlang(1, 2)", "hyperexp(1.8, 2)", 3)),
        ([0, 1, 0], [0.6, 2, 0.2], ("erlang(1, 2)", ["hyperexp(0.75, 2)", "erlang(3, 2)"])),
    ],
)
def test_labels_match_exact_solutions(labeller, effort, uses, setting, arguments):
    laws = qc.Queue("erlang(1, 2)", "hyperexp(1, 2)", 2)
    drawn = pack_laws([laws.arrival, laws.service]) | {
        "uses": np.array([uses]),
        "setting": np.array([setting]),
    }
    labels, exact = (
        label_queues(drawn, np.random.default_rng(1), effort, labeller),
        qc.solve(qc.Queue(*arguments), "exact"),
    )
    tolerance = 3 * labels["noise"][0] + 1e-6
    assert sae(unpack(labels, "pmf")[0], exact.pmf) < tolerance < 0.15
    survival = [exact.p_wait_over(t) for t in WAIT_EDGES * wait_unit(0.6)]
    assert labels["wait_survival"][0] == pytest.approx(survival, abs=tolerance)


def test_damaged_training_data_is_refused_by_name(tmp_path):
    data.sample_shard("ggc", "train", range(5), {}, 1, tmp_path / "sample")
    data.label_shard("ggc", "train", 0, tmp_path / "sample", 50, "numba", 1, tmp_path / "labels")
    data.preprocess("ggc", [tmp_path / "sample"] * 2, [tmp_path / "labels"] * 2, {}, tmp_path / "data")
    assert data.open_data(tmp_path / "data")["count_shares"].sum(axis=1) == pytest.approx([1] * 10)
    (tmp_path / "data/noise.bin").write_bytes(b"\0" * 80)
    with pytest.raises(qc.QueuecastError, match=r"noise\.bin is damaged"):
        data.open_data(tmp_path / "data")
