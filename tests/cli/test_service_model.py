import json
import shutil
import signal

import numpy as np
import pandas as pd
import pytest

from queuecast.cli.main import main
from queuecast.service_times.catalogue import MODELS
from queuecast.service_times.model import ServiceModel, fit_service_model

COLUMNS = ["--arrival", "opened", "--end", "closed"]


def tickets(rows=1_500, seed=0):
    """In no order; zone 7 takes 600 s and zone 12 takes 60 s, each times the weight."""
    rng = np.random.default_rng(seed)
    opened = pd.Timestamp("2024-03-01") + pd.to_timedelta(rng.integers(0, 5 * 86_400, rows), unit="s")
    zone, weight = rng.choice([7, 12], rows), rng.uniform(1, 3, rows).round(2)
    seconds = (np.where(zone == 7, 600, 60) * weight * rng.lognormal(0, 0.1, rows)).round()
    closed = opened + pd.to_timedelta(seconds, unit="s")
    return pd.DataFrame({"opened": opened, "closed": closed, "zone": zone, "weight": weight})


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main(["service-model", *map(str, words)])
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def fitted():
    return fit_service_model(tickets(), "opened", "closed", ["zone", "weight"], model="mixture", effort=0.4)


@pytest.fixture
def folder(fitted, tmp_path):
    fitted.save(tmp_path / "model")
    tickets(60).to_csv(tmp_path / "log.csv", index=False)
    return tmp_path / "model"


def test_the_default_is_the_best_of_all_models_on_validation_data(run):
    tickets(300).to_csv("log.csv", index=False)
    code, out, err = run(
        "fit", "log.csv", *COLUMNS, "--covariates", "zone", "--effort", 0.1, "--out", "m", "--json"
    )
    summary = json.loads(out)
    assert code == 0 and "Training ras" in err
    assert list(summary["validation"]) == list(MODELS)
    assert summary["model"] == min(MODELS, key=lambda name: summary["validation"][name]["crps"]) != "resample"
    assert summary["covariates"] == {"zone": "numeric and categorical"}


def test_samples_follow_the_rows_in_order_without_an_end_column(run, folder):
    new = tickets(400, seed=1).drop(columns="closed")
    new.rename(columns=str.upper).to_csv("new.csv", index=False, sep=";", decimal=",")
    assert run("sample", folder, "new.csv", "--out", "drawn.csv", "--seed", 1)[0] == 0
    drawn = pd.read_csv("drawn.csv")
    assert drawn["line"].tolist() == list(range(2, 402))
    errors = np.log(drawn["service_time"] / (np.where(new["zone"] == 7, 600, 60) * new["weight"]))
    assert abs(errors.mean()) < 0.05 and errors.std() < 0.25  # the weight alone has a deviation of 0.31


def test_odd_rows_keep_their_place(run, folder):
    lines = [
        "2024-03-09 10:00:00,,7,2",
        ",,12,2",
        "2024-03-09 09:00:00,soon,new,",
        "2024-03-09 11:00:00,,12.0,2",
    ]
    (folder.parent / "odd.csv").write_text("\n".join(["opened,closed,zone,weight", *lines]))
    _, out, _ = run("sample", folder, "odd.csv", "--out", "drawn.csv", "--seed", 0, "--json")
    slow, fast, unseen, respelled = pd.read_csv("drawn.csv")["service_time"]
    assert slow > 600 and max(fast, respelled) < 250 and 0 < unseen < np.inf
    assert "'new'" in out and "no readable arrival time (first on line 3)" in out


@pytest.mark.parametrize("name", ["resample", "ns-gamma", "ras"])
def test_a_saved_model_draws_as_before(name, tmp_path):
    log = tickets(100)
    model = fit_service_model(log, "opened", "closed", "zone", model=name, effort=0.05)
    model.save(tmp_path / "m")
    loaded = ServiceModel.load(tmp_path / "m")
    assert loaded.sample(log, 3).values.tolist() == model.sample(log, 3).values.tolist()
    assert loaded.sample(log, 3).values.tolist() != loaded.sample(log, 4).values.tolist()
    assert loaded.sample_arrivals(20, 1).tolist() == model.sample_arrivals(20, 1).tolist()


def test_plain_minutes_come_back_as_seconds_and_every_row_is_accounted_for():
    log = pd.DataFrame({"a": np.arange(100) * 7.5 + 1, "start": "north"}).assign(e=lambda log: log["a"] + 2)
    log.loc[[3, 4, 5], "e"] = [np.nan, 1, log["a"][5]]
    model = fit_service_model(log, "a", "e", "start", model="resample", unit="min", effort=0.05)
    assert model.sample(log).values == pytest.approx(np.full(100, 120))
    assert (model.to_dict()["rows_used"], model.to_dict()["rows_open"]) == (98, 1)
    for words in (
        "end before arrival (first on line 5)",
        "no duration (first on line 6)",
        "finished rows only",
    ):
        assert words in " ".join(model.warnings)
    closed = fit_service_model(log, "a", "e", model="resample", drop_open=True, effort=0.05)
    assert (closed.to_dict()["rows_used"], closed.to_dict()["time_unit"]) == (97, "log")


def test_a_selection_of_the_arrivals_is_warned_about(fitted):
    assert fitted.sample(tickets(1_000), 0).warnings == []
    assert "whole stream" in fitted.sample(tickets(60), 0).warnings[0]


@pytest.mark.parametrize(
    ("file", "change", "words"),
    [
        ("weights.npz", lambda data: data[: len(data) // 2], "weights.npz is damaged"),
        ("model.json", lambda data: data[:-20], "model.json is damaged"),
        ("model.json", lambda data: data.replace(b'"7.0"', b'"8.0"'), "model is damaged"),
        (
            "model.json",
            lambda data: data.replace(b'"version": 2', b'"version": 3'),
            "json has format version 3",
        ),
    ],
)
def test_a_damaged_or_newer_model_is_refused_by_name(run, folder, file, change, words):
    (folder / file).write_bytes(change((folder / file).read_bytes()))
    code, _, err = run("sample", folder, "log.csv", "--out", "drawn.csv")
    assert code == 2 and words in err
    assert not (folder.parent / "drawn.csv").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fit", "log.csv", *COLUMNS, "--out", "mine"], "something other than a service model"),
        (["fit", "log.csv", *COLUMNS, "--out", "m", "--covariates", "colour"], "no column 'colour'"),
        (["fit", "log.csv", *COLUMNS, "--out", "m", "--covariates", "closed"], "cannot also be"),
        (["fit", "log.csv", *COLUMNS, "--out", "m", "--model", "gan"], "no model 'gan'"),
        (["fit", "log.csv", *COLUMNS, "--out", "m", "--effort", "0"], "must be positive"),
        (["fit", "short.csv", *COLUMNS, "--out", "m"], "at least 30 finished rows, not 5"),
        (["sample", "mine", "log.csv", "--out", "x.csv"], "not a service model"),
        (["sample", "model", "log.csv", "--out", "log.csv"], "one of the inputs"),
        (["sample", "model", "plain.csv", "--out", "x.csv"], "has plain numbers"),
    ],
)
def test_bad_input_gets_one_message(run, folder, words, message):
    (folder.parent / "mine").mkdir()
    shutil.copy("log.csv", "mine")
    tickets(5).to_csv("short.csv", index=False)
    tickets(5).assign(opened=range(5)).to_csv("plain.csv", index=False)
    code, _, err = run(*words)
    assert code == 2 and message in err and err.count("\n") == 1


def test_without_torch_the_extra_is_named(run, folder, monkeypatch):
    monkeypatch.setattr("queuecast.errors.find_spec", lambda name: None)
    for words in (
        ["fit", "log.csv", *COLUMNS, "--out", "m"],
        ["sample", folder, "log.csv", "--out", "x.csv"],
    ):
        code, _, err = run(*words)
        assert code == 2 and "'learn' extra" in err


def test_an_interrupt_reaches_the_caller():
    def interrupt(label, share):
        raise KeyboardInterrupt

    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        fit_service_model(tickets(100), "opened", "closed", progress=interrupt)
    assert signal.getsignal(signal.SIGINT) is before
