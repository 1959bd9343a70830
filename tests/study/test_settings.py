from pathlib import Path

import pytest
import yaml

from queuecast import QueuecastError
from queuecast.study.settings import Split, load_config

TEXT = (Path(__file__).parents[2] / "config.yaml").read_text()


def test_the_shipped_configuration_has_its_scales_and_defaults_to_quick():
    config = load_config(yaml.safe_load(TEXT))
    assert list(config.scales) == ["smoke", "quick", "release", "paper"]
    assert config.scale == "quick"
    assert list(config.systems) == ["mg1", "ggc", "unequal", "station", "transient"]


@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        ("labeller:", "labeler:", "labeler: unknown key"),
        ("scale: quick", "scale: quik", "Did you mean quick"),
        (
            "learning_rate:",
            "learnig_rate:",
            r"scales\.smoke\.systems\.mg1\.models\.shape\.learnig_rate: unknown key",
        ),
        ("      ggc:\n", "      gcc:\n", "gcc is none of"),
        (
            "      ggc:\n",
            "      ggc:\n        domain: {max_server: 20}\n",
            r"ggc\.domain\.max_server: unknown key",
        ),
        ("grid: {", "gird: {", "gird is none of"),
        ("simpy_customers:", "simpy_customer:", r"checks\.simpy_customer: unknown key"),
        ("steps: 40, width", "taught: true, steps: 40, width", "there is no split `taught`"),
        ("effort: 300}", "effort: 300, teacher: shape}", "no other split can have one"),
        ("teacher: shape}", "teacher: moments-5}", "must be one of our whole-law models"),
        ("teacher: shape}", "teacher: absent}", "must be one of our whole-law models"),
        ("size: 400,", "size: -4,", "size: Input should be greater than 0"),
    ],
)
def test_a_mistake_is_named(right, wrong, named):
    with pytest.raises(QueuecastError, match=named):
        load_config(yaml.safe_load(TEXT.replace(right, wrong, 1)))


def from_shipped(systems):
    return {
        name
        for name, system in systems.items()
        for model in system.all_models().values()
        if model.reuse or model.resume_shipped or system.domain.get("simulated_rows") is not None
    }


@pytest.mark.parametrize("scale", ["smoke", "quick", "release", "paper"])
def test_no_scale_of_ours_reads_a_shipped_model(scale):
    assert not from_shipped(load_config(yaml.safe_load(TEXT) | {"scale": scale}).systems)


def test_another_range_is_trained_anew_and_not_taken_from_the_shipped_models():
    raw = yaml.safe_load(TEXT)
    ggc = raw["scales"]["quick"]["systems"]["ggc"]
    ggc["models"]["shape"]["reuse"] = True
    assert from_shipped(load_config(raw).systems) == {"ggc"}
    ggc["domain"] = {"max_servers": 20}
    assert not from_shipped(load_config(raw).systems)


def test_further_seeds_add_models_that_do_not_ship_and_leave_the_first_as_it_is():
    raw = yaml.safe_load(TEXT)
    alone = load_config(raw).systems["mg1"].all_models()
    raw["scales"]["quick"]["systems"]["mg1"]["models"]["shape"]["seeds"] = 3
    models = load_config(raw).systems["mg1"].all_models()
    added = {name: (models[name].repeat, models[name].ship) for name in models.keys() - alone.keys()}
    assert added == {"shape-repeat-1": (1, False), "shape-repeat-2": (2, False)}
    assert models["shape"].model_dump() == alone["shape"].model_dump()


def test_shards_cover_a_split_once():
    split = Split(size=25, shard_size=10, effort=1)
    assert [row for shard in split.shards for row in split.rows(shard)] == list(range(25))
