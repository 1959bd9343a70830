import math

import pytest

from queuecast.engines.neural.models import CARD_FORMAT, CARD_VERSION
from queuecast.files import write_json, write_text
from queuecast.study.cost_estimate import core_hours
from queuecast.study.settings import load_config


def scale(size, effort, steps, runs):
    splits = dict.fromkeys(
        ("train", "validation", "test"), {"size": size, "shard_size": size, "effort": effort}
    )
    rate = {"runs": runs, "mismatch_runs": 2, "draws": 1, "data_sets": 2, "long_run": 1000}
    return {
        "systems": {"ggc": {"splits": splits, "models": {"shape": {"steps": steps}}}},
        "studies": {"rate": rate},
    }


def test_measured_times_grow_with_the_work(tmp_path):
    config = load_config(
        {"scale": "small", "seed": 1, "scales": {"small": scale(10, 1, 5, 2), "paper": scale(100, 6, 500, 8)}}
    )
    run = tmp_path / "small"
    jobs = ["label/ggc-train-0", "label/ggc-validation-0", "label/ggc-test-0", "sample/ggc-train-0"]
    for job in [*jobs, "preprocess/ggc-train", "evaluate/ggc-shape", "rate_experiments/all"]:
        write_text(
            run / f"benchmarks/{job}.tsv", "s\tcpu_time\n60\t27\n"
        )  # last seen at 45 s, so 36 s in all
    assert math.isnan(core_hours(config, run)["total"]["ggc"])  # no training has been measured
    card = dict.fromkeys(("system", "moments", "answers", "domain", "sha256"))
    card |= {
        "architecture": "ours",
        "cpu_seconds": 72,
        "settings": config.systems["ggc"].models["shape"].model_dump(),
    }
    write_json(run / "models/ggc/shape.json", card, CARD_FORMAT, CARD_VERSION)
    hours = core_hours(config, run)
    expected = {"labels": 1.8, "training": 2, "search": 0, "other": 0.3, "total": 4.1}
    assert hours.loc["ggc"].to_dict() == pytest.approx(expected)
    assert hours["total"]["rate study"] == pytest.approx(0.04)

    write_text(run / "benchmarks/label/ggc-train-0.tsv", "s\tcpu_time\n1\t1\n")
    assert core_hours(config, run)["labels"]["ggc"] < 1.3
    config.scales["small"].systems["ggc"].domain["simulated_rows"] = 0  # so that second was no simulation's
    assert core_hours(config, run)["labels"]["ggc"] == pytest.approx(1.8)
