from pathlib import Path

import pytest
import yaml

from queuecast import QueuecastError
from queuecast.study.settings import Split, load_config

TEXT = (Path(__file__).parents[2] / "config.yaml").read_text()


def test_the_shipped_configuration_has_its_scales_and_defaults_to_quick():
    config = load_config(yaml.safe_load(TEXT))
    assert list(config.scales) == ["smoke", "quick", "release", "teacher", "paper"]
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
        ("size: 400,", "size: -4,", "size: Input should be greater than 0"),
    ],
)
def test_a_mistake_is_named(right, wrong, named):
    with pytest.raises(QueuecastError, match=named):
        load_config(yaml.safe_load(TEXT.replace(right, wrong, 1)))


def test_another_range_is_trained_anew_and_not_taken_from_the_shipped_models():
    def from_shipped(systems):
        return {
            name
            for name, s in systems.items()
            for m in s.all_models().values()
            if m.reuse or m.resume_shipped
        }

    raw = yaml.safe_load(TEXT) | {"scale": "release"}
    assert from_shipped(load_config(raw).systems) == {"mg1", "ggc", "unequal", "transient"}
    raw["scales"]["release"]["systems"]["ggc"]["domain"]["max_servers"] = 20
    assert from_shipped(load_config(raw).systems) == {"mg1", "unequal", "transient"}


def test_shards_cover_a_split_once():
    split = Split(size=25, shard_size=10, effort=1)
    assert [row for shard in split.shards for row in split.rows(shard)] == list(range(25))
