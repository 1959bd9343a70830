import numpy as np
import pandas as pd
import pytest

import queuecast as qc
from queuecast.engines.neural.hazards import WAIT_EDGES, wait_unit
from queuecast.study import data
from queuecast.study.metrics import sae
from queuecast.study.registry import system_type
from queuecast.study.samplers.authors import authors_law_within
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


@pytest.mark.parametrize("load", [0.05, 0.6, 0.95])
def test_exact_labels_of_mixtures_match_the_matrix_geometric_solution(load):
    rng = np.random.default_rng(2)
    laws = [authors_law_within(rng, 0.01, 20) for _ in range(40)]
    laws = [law for law in laws if law.phase_type(120) is not None]
    assert any(isinstance(part, qc.PhaseType) for law in laws for part in law.laws)
    queues = {"uses": np.arange(len(laws))[:, None], "setting": np.tile([load, 1, np.nan], (len(laws), 1))}
    mixed, joined = (
        label_queues(pack_laws(kind) | queues, rng, 1, "numba")
        for kind in (laws, [law.phase_type() for law in laws])
    )
    assert max(map(sae, unpack(mixed, "pmf"), unpack(joined, "pmf"))) < 1e-6
    assert mixed["wait_survival"] == pytest.approx(joined["wait_survival"], abs=1e-5)


def test_the_authors_test_set_fits_in_70_states_and_the_texts_does_not():
    tails = {
        split: max(
            pmf[70:].sum() for pmf in unpack(label_queues(sample("mg1", split, 40), None, 1, "numba"), "pmf")
        )
        for split in ("authors", "test")
    }
    assert tails["authors"] <= 1e-4 < 0.01 < tails["test"]


def test_taught_labels_are_near_simulated_ones():
    kind, rng = system_type("ggc"), np.random.default_rng(1)
    drawn = kind.sample("train", range(12), rng, kind.Domain(simulated_rows=0))
    taught = kind.label(drawn, rng, 1, "numba")
    simulated = kind.label(drawn | {"taught": np.array(False)}, rng, 10_000, "numba")
    errors = list(map(sae, unpack(taught, "pmf"), unpack(simulated, "pmf")))
    assert not taught["noise"].any() and np.mean(errors) < 2 * simulated["noise"].mean() < 0.05


def test_damaged_training_data_is_refused_by_name(tmp_path):
    data.sample_shard("ggc", "train", range(5), {}, 1, tmp_path / "sample")
    data.label_shard("ggc", "train", 0, tmp_path / "sample", 50, "numba", 1, tmp_path / "labels")
    data.preprocess("ggc", [tmp_path / "sample"] * 2, [tmp_path / "labels"] * 2, {}, tmp_path / "data")
    assert data.open_data(tmp_path / "data")["count_shares"].sum(axis=1) == pytest.approx([1] * 10)
    (tmp_path / "data/noise.bin").write_bytes(b"\0" * 80)
    with pytest.raises(qc.QueuecastError, match=r"noise\.bin is damaged"):
        data.open_data(tmp_path / "data")
