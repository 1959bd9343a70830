import base64
import json
import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from unittest import mock

import mlflow
import pandas as pd
import pytest

import queuecast as qc
from queuecast.engines.neural.models import SHIPPED
from queuecast.study.journal import Journal, Series
from queuecast.study.runs import Run, write_runs
from queuecast.study.tracking import track, tracking_uri
from queuecast.study.tracking.follower import Copier
from queuecast.study.tracking.store import relink
from queuecast.study.tracking.ui import runs_link

pytestmark = pytest.mark.xdist_group("tracking")


@pytest.fixture(autouse=True)
def own_environment():
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture(scope="module")
def empty_store(tmp_path_factory):
    results = tmp_path_factory.mktemp("empty")
    with mock.patch.dict(os.environ):
        track([], "small", tracking_uri(results), results / "small/tracked.json")
    return results / "mlflow.db"


@pytest.fixture
def out(tmp_path, empty_store):
    (tmp_path / "results/small").mkdir(parents=True)
    shutil.copy(empty_store, tmp_path / "results")
    return tmp_path / "results/small"


def stored(out):
    client = mlflow.MlflowClient(tracking_uri(out.parent))
    experiments = [each.experiment_id for each in client.search_experiments()]
    return client.search_runs(experiments, order_by=["attributes.run_name"])


def statuses(out):
    return [(run.info.run_name, run.info.status) for run in stored(out)]


def test_a_model_answers_like_solve_also_after_its_folder_has_moved(out, tmp_path):
    (out / "models/ggc").mkdir(parents=True)
    files = [shutil.copy(SHIPPED / f"ggc/shape.{kind}", out / "models/ggc") for kind in ("onnx", "json")]
    write_runs(
        out / "run.json", [Run("ggc", "shape", {}, {"test_sae": 0.5}, {}, files, started=10, ended=70)]
    )
    track([out / "run.json"], "small", tracking_uri(out.parent), out / "tracked.json")
    moved = out.parent.rename(tmp_path / "moved here 100%") / "small"
    relink(moved.parent / "mlflow.db")
    track([moved / "run.json"], "small", tracking_uri(moved.parent), moved / "tracked.json")
    (run,) = stored(moved)
    assert (run.info.start_time, run.info.end_time) == (10_000, 70_000)

    os.environ["MLFLOW_TRACKING_URI"] = tracking_uri(moved.parent)
    queue = {"arrival": "erlang(mean=1, k=2)", "service": "gamma(mean=2, scv=2)", "servers": 3}
    expected = qc.solve(qc.Queue(**queue), "neural", models=moved / "models")
    for address in (f"runs:/{run.info.run_id}/model", f"models:/{run.data.tags['queuecast.model_id']}"):
        model = mlflow.pyfunc.load_model(address)
        answer = model.predict(pd.DataFrame([queue])).iloc[0]
        assert answer["pmf"] == pytest.approx(expected.pmf) and answer["mean_wait"] == expected.mean_wait
    with pytest.raises(mlflow.MlflowException, match="servers"):
        model.predict(pd.DataFrame([queue]).drop(columns="servers"))
    assert f"/#/experiments/{run.info.experiment_id}/runs?" in runs_link(moved.parent / "mlflow.db", 80)


def test_a_run_that_is_cut_off_is_killed_until_a_job_resumes_it(out):
    path, new = out / "journals/ggc/shape.json", Run("ggc", "shape", {}, {})
    copier = Copier(out, tracking_uri(out.parent))
    Journal(path, new).note({"loss": [(1, 0.5)]})
    assert not copier.copy() and statuses(out) == [("shape", "RUNNING")]
    assert not copier.copy(last=True) and statuses(out) == [("shape", "KILLED")]
    with pytest.raises(MemoryError), Journal(path, new, resume=True) as journal:
        journal.note({"loss": [(1, 0.5), (2, 0.25)]})
        assert not Copier(out, tracking_uri(out.parent)).copy() and statuses(out) == [("shape", "RUNNING")]
        raise MemoryError
    assert not Copier(out, tracking_uri(out.parent)).copy(last=True) and statuses(out) == [
        ("shape", "FAILED")
    ]
    history = mlflow.MlflowClient(tracking_uri(out.parent)).get_metric_history(
        stored(out)[0].info.run_id, "loss"
    )
    assert [(point.step, point.value) for point in history] == [(1, 0.5), (2, 0.25)]


def test_the_trainings_of_a_series_appear_in_turn_beneath_it(out):
    with Series(out / "journals/service", Run("service", "all", {}, {})) as series:
        series.note_training("first", {"loss": [(1, 0.5)]}, over=True)
        series.note_training("second", {"loss": []}, over=False)
        Copier(out, tracking_uri(out.parent)).copy()
        assert statuses(out) == [("all", "RUNNING"), ("first", "FINISHED"), ("second", "RUNNING")]
        write_runs(
            out / "runs.json",
            series.finish_with([Run("service", name, {}, {"ks": 0.5}) for name in ("first", "second")]),
        )
    track([out / "runs.json"], "small", tracking_uri(out.parent), out / "tracked.json")
    parent, *children = stored(out)
    assert [(run.data.tags["mlflow.parentRunId"], run.data.metrics["ks"]) for run in children] == [
        (parent.info.run_id, 0.5)
    ] * 2
    assert {status for _, status in statuses(out)} == {"FINISHED"}


def test_a_record_of_version_1_is_logged_once(out):
    run = {"experiment": "ggc", "name": "old", "params": {}, "metrics": {}, "curves": {"loss": [[1, 0.5]]}}
    content = {"format": "run records", "version": 1, "runs": [run | {"artifacts": []}]}
    (out / "run.json").write_text(json.dumps(content))
    for _ in range(2):
        track([out / "run.json"], "small", tracking_uri(out.parent), out / "tracked.json")
    assert statuses(out) == [("old", "FINISHED")]


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("https://ann:p@ss:w/ord@host:5000/path", "https://ann@host:5000/path"),
        ("postgresql+psycopg://ann:secret@host/db", "postgresql+psycopg://ann@host/db"),
        ("postgresql://host/db?user=ann&password=a@b", "postgresql://host/db?user=ann&password=***"),
        ("http://host:5000", "http://host:5000"),
        ("sqlite:////home/a:b@c/mlflow.db", "sqlite:////home/a:b@c/mlflow.db"),
    ],
)
def test_the_uri_that_rules_see_has_no_password(uri, shown):
    os.environ["MLFLOW_TRACKING_URI"] = uri
    assert tracking_uri("results") == shown


def test_the_password_reaches_the_server_and_no_message(tmp_path, capfd):
    logins = []

    class Refusal(BaseHTTPRequestHandler):
        def do_GET(self):
            logins.append(base64.b64decode(self.headers["Authorization"].split()[1]).decode())
            self.send_error(403, f"no entry for {logins[-1]}")

        def log_message(self, *_):
            pass

    write_runs(tmp_path / "run.json", [Run("ggc", "shape", {}, {})])
    with HTTPServer(("127.0.0.1", 0), Refusal) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        os.environ["MLFLOW_TRACKING_URI"] = f"http://ann:s3cr%40t@127.0.0.1:{server.server_port}"
        os.environ["no_proxy"] = "127.0.0.1"
        with pytest.raises(qc.QueuecastError, match="cannot log to MLflow at http://ann@127.*403") as refused:
            track([tmp_path / "run.json"], "small", tracking_uri(tmp_path), tmp_path / "small/tracked.json")
        server.shutdown()
    assert set(logins) == {"ann:s3cr@t"}
    assert "s3cr" not in str(refused.value) + "".join(capfd.readouterr())
