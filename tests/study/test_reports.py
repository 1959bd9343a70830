"""The reports of the system types, from the shipped models on a few fresh queues."""

import pandas as pd

from queuecast.engines.neural.models import find_models
from queuecast.study.data import stage_rng
from queuecast.study.outputs import read_comparison
from queuecast.study.registry import system_type


def report(system, sizes, effort, out):
    kind, rng = system_type(system), stage_rng(1, system)
    samples = {split: kind.sample(split, range(size), rng, kind.Domain()) for split, size in sizes.items()}
    labels = {split: kind.label(sample, rng, effort, "numba") for split, sample in samples.items()}
    models = {model.name: model for model in find_models(system)}
    scores = {
        name: pd.concat(
            [kind.score(model, samples[split], labels[split]).assign(split=split) for split in sizes],
            ignore_index=True,
        )
        for name, model in models.items()
    }
    kind.report(scores, models, out)
    by_moments = {models[name].moments: frame[frame["split"] == "authors"] for name, frame in scores.items()}
    return by_moments, [row for row in read_comparison(out)["rows"] if row["headline"]]


def test_the_mg1_headline_is_from_five_moments_with_whole_laws_apart(tmp_path):
    scores, (sae, pares) = report("mg1", {"test": 5, "authors": 20}, 1, tmp_path)
    assert [sae["ours"], sae["whole"]] == [
        f"{scores[count]['sae_first_70'].mean():.5f}" for count in (5, None)
    ]
    assert len(pares["ours"].split(" / ")) == len(pares["paper"].split(" / ")) == 6


def test_the_multi_server_headline_is_from_four_moments(tmp_path):
    scores, rows = report("ggc", {"test": 2, "authors": 32, "grid": 8}, 300, tmp_path)
    assert len(rows) == 4
    assert rows[0]["ours"] == f"{scores[4]['rem'].mean():.2f} / {scores[4]['rem'].max():.2f}"


def test_the_transient_headline_is_from_four_moments(tmp_path):
    scores, rows = report("transient", {"test": 1, "authors": 5, "grid": 2}, 2000, tmp_path)
    reading = scores[max(scores, key=lambda moments: moments or 0)]
    assert rows[0]["ours"] == f"{reading['4 moments sae'].mean():.3f}"
    assert rows[0]["whole"] == f"{scores[None]['sae'].mean():.3f}"
