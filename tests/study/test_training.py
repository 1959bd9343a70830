"""Training in several jobs, the search in waves, and the sharing of GPUs."""

import math
import shutil
from contextlib import ExitStack
from dataclasses import replace

import pytest

from queuecast import QueuecastError
from queuecast.engines.neural.models import SHIPPED, Model
from queuecast.files import read_json, write_text
from queuecast.study.data import label_shard, preprocess, read_labels, sample_shard
from queuecast.study.descent import ancestors
from queuecast.study.gpus import claim_card
from queuecast.study.model_settings import ModelSettings, Search
from queuecast.study.models import Job, reuse_model, train_model
from queuecast.study.publish import publish
from queuecast.study.runs import Run, read_runs, write_runs
from queuecast.study.search import conclude, propose, run_trial, with_best_trial

pytestmark = pytest.mark.xdist_group("training")
SMALL = {"steps": 60, "width": 8, "depth": 1, "batch_size": 8}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    sample_shard("ggc", "train", range(16), {}, 1, folder / "sample.npz")
    label_shard("ggc", "train", 0, folder / "sample.npz", 100, "numba", 1, folder / "labels.npz")
    preprocess("ggc", [folder / "sample.npz"], [folder / "labels.npz"], {}, folder / "train")
    return Job("ggc", {}, folder / "train", folder / "train", 1)


def test_a_chain_of_jobs_ends_where_one_job_does_and_is_one_run(job, tmp_path):
    settings, journal, keys = ModelSettings(**SMALL), tmp_path / "journal.json", set()
    train_model(job, settings, "code", None, tmp_path / "whole", tmp_path / "whole.json")
    for until in (0.1, 0.55, 0.55, 1):  # in the middle of rounds, and once again, as after a crash
        assert not (tmp_path / "chain.json").exists()
        part = replace(job, until=until, journal=journal)
        train_model(part, settings, "code", None, tmp_path / "chain", tmp_path / "chain.json")
        (run,) = read_runs(journal)
        keys.add(run.key)
        assert run.status == ("FINISHED" if until == 1 else "RUNNING")
    whole, chain = (Model(tmp_path / f"{name}.json").card for name in ("whole", "chain"))
    assert (chain["sha256"], chain["curves"]) == (whole["sha256"], whole["curves"])
    assert len(keys) == 1 and [step for step, _ in run.times] == [25, 50, 60]


def taught_job(job, folder, teacher):
    sample_shard("ggc", "taught", range(40), {}, 1, folder / "sample.npz")
    label_shard("ggc", "taught", 0, folder / "sample.npz", 100, "numba", 1, folder / "labels.npz", teacher)
    preprocess("ggc", [folder / "sample.npz"], [folder / "labels.npz"], {}, folder / "taught")
    return replace(job, train=folder / "taught")


def test_a_card_tells_its_whole_descent_and_only_a_runs_own_descent_is_published(job, tmp_path):
    run, settings = tmp_path / "run", ModelSettings(ship=True, **SMALL)

    def train(name, job, parent=None):
        train_model(job, settings, "code", parent, tmp_path / "saved", run / f"trained/ggc/{name}.json")
        shutil.copytree(run / "trained", run / "models", dirs_exist_ok=True)
        return Model(run / f"trained/ggc/{name}.json")

    teacher = train("teacher", job)
    pupil = train("pupil", taught_job(job, tmp_path, teacher.path.with_suffix(".json")))
    last = train("last", job, pupil).card
    assert [card["name"] for card in ancestors(last)] == ["pupil", "teacher"]
    assert last["parent"]["teacher"]["sha256"] == teacher.card["sha256"]
    # The teacher saw few laws, so some queues lie outside its domain and are simulated.
    simulated = read_labels(tmp_path / "labels.npz")["noise"] > 0
    assert 0 < last["parent"]["taught_share"] == pytest.approx(1 - simulated.mean()) and simulated.any()
    assert (last["teacher"], last["taught_share"]) == (None, 0)

    write_text(run / "report/rate/table.md", "a table")
    publish(run, tmp_path / "published", tmp_path / "shipped")
    assert not (tmp_path / "shipped").exists()  # without its report, a system type may lack some models
    with pytest.raises(QueuecastError, match=r"nothing to publish in .*ggc"):
        publish(run, tmp_path / "published", tmp_path / "shipped", ["ggc"])
    write_text(run / "report/ggc/models.md", "a table")
    publish(run, tmp_path / "published", tmp_path / "shipped")
    assert len(list(tmp_path.glob("shipped/ggc/*"))) == 6 and (tmp_path / "published/ggc/models.md").exists()
    train("borrowed", taught_job(job, tmp_path, SHIPPED / "ggc/shape.json"))
    with pytest.raises(QueuecastError, match="ggc/borrowed: it descends from a model that this run did not"):
        publish(run, tmp_path / "published", tmp_path / "shipped")


def test_a_shipped_model_is_reused_as_it_is(tmp_path):
    reuse_model("ggc", tmp_path / "shape.json", tmp_path / "journal.json")
    assert (tmp_path / "shape.onnx").read_bytes() == (SHIPPED / "ggc/shape.onnx").read_bytes()
    assert Model(tmp_path / "shape.json").card["commit"] == Model(SHIPPED / "ggc/shape.json").card["commit"]
    with pytest.raises(QueuecastError, match="no such model is shipped"):
        reuse_model("ggc", tmp_path / "other.json", tmp_path / "journal.json")


def test_a_trial_resumes_and_other_settings_start_a_new_run(job, tmp_path, capsys):
    search, wave = Search(trials=1, **SMALL), tmp_path / "wave.json"
    propose(search, 1, [], wave)
    half = replace(job, until=0.5, journal=tmp_path / "journal.json")
    stale, first = (run_trial(half, search, 0, wave, code, tmp_path / "saved") for code in ("old", "new"))
    assert "resumed" not in capsys.readouterr().out
    last = run_trial(replace(half, until=1), search, 0, wave, "new", tmp_path / "saved")
    assert "resumed from the checkpoint at step 30" in capsys.readouterr().out
    assert stale.key != first.key == last.key
    assert last.params.items() >= SMALL.items() and last.metrics["final_validation_sae"] > 0


def test_later_waves_learn_from_earlier_ones_and_the_best_trial_is_used(tmp_path):
    search, records, misses = Search(trials=45, parallel=15, **SMALL), [], []
    for _ in range(3):
        propose(search, 1, records, tmp_path / "wave.json")
        wave = read_json(tmp_path / "wave.json", "search wave", 1)["trials"]
        assert len({tried["learning_rate"] for tried in wave}) == 15
        misses.append([abs(math.log(tried["learning_rate"] / 0.01)) for tried in wave])
        for tried, miss in zip(wave, misses[-1], strict=True):
            error = {"final_validation_sae": miss if records else math.nan}  # the first trial diverges
            records.append(tmp_path / f"{len(records)}.json")
            write_runs(
                records[-1],
                [Run("x", records[-1].stem, tried, error, started=1, ended=2, parent=("search", "key"))],
            )
    assert sum(misses[2]) < 0.6 * sum(misses[0])
    conclude(search, records, tmp_path / "search.json")
    best = with_best_trial(ModelSettings(steps=100, batch_size=16), tmp_path / "search.json")
    assert abs(math.log(best.learning_rate / 0.01)) == min(map(min, misses))
    assert best.steps * best.batch_size == 1600


def test_jobs_spread_evenly_over_the_cards_and_take_one_that_comes_free(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,6,7")
    with ExitStack() as jobs:
        assert jobs.enter_context(claim_card(3)) == 0
        with claim_card(3) as card:
            assert [card, jobs.enter_context(claim_card(3))] == [1, 2]
        assert [jobs.enter_context(claim_card(3)) for _ in range(4)] == [1, 0, 1, 2]
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,5")  # another workflow, which shares one card
        assert jobs.enter_context(claim_card(2)) == 1
