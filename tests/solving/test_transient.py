import json
import shutil

import numpy as np
import pytest

import queuecast as qc
from queuecast.engines.neural.models import SHIPPED
from queuecast.study.transient.scores import errors_over_time

M, LOGNORMAL = "exponential(mean=1)", "lognormal(mean=1, scv=2)"


def day(service=LOGNORMAL, scale=1.0, **options):
    periods = [
        (20 * scale, f"exponential(mean={2 * scale})"),
        (40 * scale, f"gamma(mean={0.9 * scale}, scv=3)"),
    ]
    return qc.Schedule(periods, service, **options)


@pytest.mark.parametrize("servers, initial", [(1, 0), (1, 20), (1, [0.5, 0, 0.2, 0.3]), (3, 12), (8, 0)])
def test_the_network_is_close_to_the_exact_answer(servers, initial):
    periods = [
        (7.3, f"erlang(mean={0.8 / servers}, k=2)"),
        (2, None),
        (13.5, f"erlang(mean={1.6 / servers}, k=3)"),
    ]
    schedule = qc.Schedule(periods, "hyperexp(mean=1, scv=2)", servers, initial)
    answer, truth = (qc.forecast(schedule, 1, method) for method in ("neural", "exact"))
    error = errors_over_time(answer.pmf, truth.pmf).sae.mean()
    assert answer.method == "neural" and not answer.warnings
    assert error < min(0.03, 3 * answer.error)


def test_the_network_holds_over_a_whole_day_in_minutes():
    rates = (0.55 + 0.4 * np.sin(np.arange(24) / 3)) / 0.75 * 2
    schedule = qc.Schedule.from_rates(30, rates, "exponential(mean=0.75)", servers=2)
    answer, truth = (qc.forecast(schedule, 10, method) for method in ("neural", "exact"))
    assert not answer.warnings and errors_over_time(answer.pmf, truth.pmf).sae.mean() < 0.02


def test_the_interface_and_any_time_unit():
    path = qc.forecast(day(), step=1)
    assert path.method == "neural" and path.times.tolist() == list(range(1, 61))
    assert path.pmf.sum(axis=1) == pytest.approx(1)
    seconds = qc.forecast(day("lognormal(mean=37.1, scv=2)", 37.1), step=37.1)
    assert seconds.mean == pytest.approx(path.mean, rel=1e-3)


def test_moments_stand_in_for_laws_with_a_warning_and_a_larger_error():
    whole, partial = qc.forecast(day(), 1), qc.forecast(day(qc.Moments([1, 3])), 1)
    assert partial.method == "neural" and "Only moments" in partial.warnings[0]
    assert partial.error > whole.error and partial.mean == pytest.approx(whole.mean, rel=0.15)


def test_a_batch_equals_single_forecasts_and_keeps_its_order():
    days = [day(), day(patience=M), qc.Schedule([(9, M)], M), day("gamma(mean=0.3, scv=0.7)", initial=5)]
    paths = qc.forecast_many(days, 3, seed=1, replications=200)
    assert [path.method for path in paths] == ["neural", "simulate", "exact", "neural"]
    for index in (0, 3):
        assert paths[index].mean == pytest.approx(qc.forecast(days[index], 3).mean, rel=1e-4)
    assert qc.forecast_many([]) == []


def test_a_long_overload_is_simulated_or_warned_of_and_never_clipped():
    rush = qc.Schedule.from_rates([400], [2], LOGNORMAL)
    auto, forced = qc.forecast(rush, 100, seed=1, replications=500), qc.forecast(rush, 100, "neural")
    assert auto.method == "simulate" and "may grow past 127" in forced.warnings[0]
    assert forced.mean == pytest.approx(auto.mean, rel=0.05) and forced.mean[-1] > 380


@pytest.mark.parametrize(
    "options, fault",
    [
        ({"servers": 11}, "more than 10 servers"),
        ({"servers": [1, 2]}, "servers changes"),
        ({"initial": 51}, "present at time 0"),
        ({"service": "deterministic(mean=1)"}, "SCV"),
        ({"service": "lognormal(mean=0.02, scv=1)"}, "horizon"),
        ({"service": "lognormal(mean=200, scv=1)"}, "period is shorter"),
    ],
)
def test_outside_the_domain_auto_simulates_and_neural_warns(options, fault):
    assert qc.forecast(day(**options), 20, replications=10).method == "simulate"
    assert fault in qc.forecast(day(**options), 20, "neural").warnings[0]


def test_the_domain_check_follows_a_users_own_models(tmp_path, monkeypatch):
    shutil.copytree(SHIPPED / "transient", tmp_path / "transient")
    card = tmp_path / "transient" / "shape.json"
    content = json.loads(card.read_text())
    content["domain"]["max_servers"] = 20
    card.write_text(json.dumps(content))
    assert qc.forecast(day(servers=15), 20, models=tmp_path).method == "neural"
    monkeypatch.setenv("QUEUECAST_MODELS", str(tmp_path))
    assert "more than 20 servers" in qc.forecast(day(servers=21), 20, "neural").warnings[0]
    card.with_suffix(".onnx").write_bytes(b"damaged")
    card.write_text(json.dumps(content))
    with pytest.raises(qc.QueuecastError, match=r"shape\.onnx is damaged"):
        qc.forecast(day(), 20)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: qc.forecast(day(), method="fast"), "method must be"),
        (lambda: qc.forecast(qc.Queue("exponential(mean=2)", M)), "takes a qc.Schedule"),
        (lambda: qc.forecast_many(day()), "list of schedules"),
        (lambda: qc.forecast(day(patience=M), method="neural"), "patience"),
        (lambda: qc.forecast(day(), method="simulate", replications=0), "replications"),
        (lambda: qc.forecast(qc.Schedule([(1e6, None)], M), method="neural"), "too large"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(qc.QueuecastError, match=cause):
        call()


def test_a_backlog_of_regular_services_is_right_between_whole_service_times():
    backlog = qc.Schedule([(40, None)], "gamma(mean=10, scv=0.04)", servers=4, initial=13)
    path = qc.forecast(backlog, step=1, seed=1, replications=20_000)
    assert (path.p_queue[24], path.pmf[32, 0]) == pytest.approx((0.79, 0.06), abs=0.015)
    assert "between them" in qc.forecast(backlog, step=1, method="neural").warnings[0]


def test_a_neural_forecast_that_its_checking_run_refutes_is_simulated():
    humps = qc.Empirical([0.2, 3.0], [5, 2])
    backlog = qc.Schedule([(12, None)], humps, servers=2, initial=8)
    assert not qc.forecast(backlog, 0.5, "neural").warnings
    assert qc.forecast(backlog, 0.5, seed=1, replications=20_000).method == "simulate"


def test_auto_gives_waits_whichever_method_it_picks():
    for schedule, method in ((qc.Schedule([(30, "exponential(2)")], M), "exact"), (day(), "neural")):
        path, run = (
            qc.forecast(schedule, 5, how, seed=1, replications=20_000) for how in ("auto", "simulate")
        )
        assert path.method == method and path.waits.mean_wait == pytest.approx(run.waits.mean_wait, rel=0.03)


def test_a_simulated_forecast_counts_the_unknown_shape_in_its_error():
    laws = ("gamma(mean=1, scv=8)", qc.Moments([1, 9]))
    known, vague = (qc.forecast(day(law), 10, "simulate", seed=1, replications=20_000) for law in laws)
    assert vague.error > 3 * known.error
