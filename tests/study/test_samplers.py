import numpy as np
import pytest

from queuecast.distributions.mixture import Mixture
from queuecast.distributions.named import Gamma
from queuecast.study.samplers.authors import authors_law, authors_law_within
from queuecast.study.samplers.extreme import extreme_law
from queuecast.study.samplers.paper import paper_law, random_class
from queuecast.study.samplers.storage import pack_laws, unpack_laws
from queuecast.study.samplers.wide import MAX_PHASES, wide_law


def test_the_papers_laws_have_mean_one_and_sizes_up_to_the_limit():
    rng = np.random.default_rng(1)
    laws = [paper_law(rng, 12) for _ in range(300)]
    assert {len(law.alpha) for law in laws} == set(range(1, 13))
    assert [law.mean for law in laws] == pytest.approx([1] * 300)


def test_a_class_has_all_three_kinds_of_state_and_its_first_can_end():
    rng = np.random.default_rng(1)
    exits = np.array([-(S := random_class(rng, 6)[1]).sum(axis=1) / -S.diagonal() for _ in range(200)]).round(
        9
    )
    assert exits.min() == 0 and exits.max() == 1 and ((exits > 0) & (exits < 1)).any()
    assert exits[:, 0].min() > 0


def test_the_wide_sampler_spans_its_range_with_every_family():
    rng = np.random.default_rng(1)
    laws = [wide_law(rng) for _ in range(1000)]
    scvs = np.array([law.scv for law in laws])
    assert 0.0025 <= scvs.min() < 0.005 and 19 < scvs.max() <= 20
    assert {type(law).__name__ for law in laws} >= {"Gamma", "Lognormal", "Weibull", "Mixture"}
    phases = [len(law.phase_type(MAX_PHASES).alpha) for law in laws[:200] if isinstance(law, Mixture)]
    assert max(phases) > 200


def test_the_authors_laws_are_ladders_far_tamer_than_those_of_their_text():
    rng = np.random.default_rng(1)
    laws = [authors_law(rng) for _ in range(200)]
    ladders = [law for law in laws if all(isinstance(part, Gamma) for part in law.laws)]
    assert len(ladders) / 200 == pytest.approx(2 / 3, abs=0.1)
    assert [law.mean for law in laws] == pytest.approx([1] * 200)
    assert 0.9 < np.median([law.scv for law in laws]) < 1.7
    for law in ladders:
        steps = np.diff([-np.log(part.mean * part.scv) for part in law.laws])
        rungs = steps / steps.min()  # a rung of negligible weight is left out
        assert 0 < steps.min() <= np.log(1.75) and rungs == pytest.approx(rungs.round())


def test_extreme_laws_have_higher_moments_beyond_the_authors_on_both_sides():
    rng = np.random.default_rng(1)
    usual, extreme = ([draw(rng, 6, 10) for _ in range(60)] for draw in (authors_law_within, extreme_law))
    assert all(6 <= law.scv <= 10 and law.mean == pytest.approx(1) for law in usual + extreme)
    usual, extreme = ([law.log_moments(5)[-1] for law in laws] for laws in (usual, extreme))
    assert min(extreme) < np.quantile(usual, 0.05) and np.quantile(extreme, 0.9) > max(usual)


def test_stored_laws_come_back_the_same():
    rng = np.random.default_rng(1)
    laws = [sampler(rng) for sampler in (paper_law, wide_law, wide_law, wide_law) for _ in range(15)]
    for law, stored in zip(laws, unpack_laws(pack_laws(laws)), strict=True):
        assert stored.moments(6) == pytest.approx(law.moments(6))
