import json
import subprocess
import sys

import pytest

import queuecast as qc
from queuecast.cli.main import main
from queuecast.reports.queue import histogram

MM1 = ["--arrival", "exponential(mean=1)", "--service", "exponential(mean=0.5)"]


def run(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code, *capsys.readouterr()


def test_json_has_the_keys_of_a_result(capsys):
    code, out, _ = run(capsys, "solve", *MM1, "--json")
    answer = json.loads(out)
    assert (code, answer["method"], answer["warnings"]) == (0, "exact", [])
    assert (answer["mean"], answer["mean_wait"], *answer["pmf"][:2]) == pytest.approx((1, 0.5, 0.5, 0.25))


def test_summary_and_plot(capsys, tmp_path):
    _, out, _ = run(capsys, "solve", *MM1, "--plot", tmp_path / "queue.svg")
    assert "mean 0.5" in out and f"0  50.0% {'█' * 40}\n" in out and f"1  25.0% {'█' * 20}\n" in out
    assert "<svg" in (tmp_path / "queue.svg").read_text()


@pytest.mark.parametrize(("service", "servers"), [(1e-9, 1), (0.999, 1), (4, 5), (1900, 2000)])
def test_the_histogram_is_small_and_loses_nothing(service, servers):
    bars = histogram(qc.solve(qc.Queue("exponential(mean=1)", f"exponential(mean={service})", servers)))
    assert len(bars) <= 15 and sum(bars.values()) == pytest.approx(1, abs=1e-9)


def test_unequal_servers_patience_and_seed(capsys):
    words = ["solve", *MM1, "--service", "gamma(mean=3, scv=2)", "--patience", "uniform(0, 2)", "--seed", 4]
    words += ["--customers", 50_000]
    first, second = (json.loads(run(capsys, *words, "--json")[1]) for _ in range(2))
    assert first == second and first["p_abandon"] > 0


def test_an_instant_answer_loads_no_heavy_library():
    script = (
        "import sys\nfrom queuecast.cli.main import main\ntry:\n    main(sys.argv[1:])\nfinally:\n"
        "    print(sorted({'numba', 'pandas', 'matplotlib', 'scipy.stats', 'torch'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script, "solve", *MM1], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.endswith("[]\n")


def test_staff(capsys):
    words = ["staff", "--arrival", "exponential(0.3)", "--service", "exponential(3)", "--target", "80/20s"]
    answer = json.loads(run(capsys, *words, "--unit", "min", "--json")[1])
    assert [(row["servers"], row["meets_target"]) for row in answer["options"]] == [
        (13, False),
        (14, True),
        (15, True),
    ]
    out = run(capsys, *words, "--unit", "min")[1]
    assert out.startswith("14 server(s)") and "79.6%" in out and "says 14" in out


def test_optimize(capsys, tmp_path):
    words = ["optimize", *MM1, "--cost", "servers + 10 * in_queue", "--servers", "1-4", "--seed", 1]
    answer = json.loads(run(capsys, *words, "--json")[1])
    assert (answer["servers"], answer["cost"]) == pytest.approx((2, 2 + 10 / 30))
    out = run(capsys, *words, "--plot", tmp_path / "cost.pdf")[1]
    assert out.startswith("Cheapest: 2 server(s)") and "Confirmed by simulating" in out
    assert (tmp_path / "cost.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve"], "--arrival"),
        (["solve", *MM1[:3], "exponential(mean=2)"], "unstable"),
        (["solve", *MM1[:3], "moments(0.5, 0.1)"], "no distribution"),
        (["solve", *MM1, "--method", "fast"], "method"),
        (["solve", *MM1, "--method", "exact", "--customers", 1000], "--customers"),
        (["solve", *MM1, "--out", "a.csv"], "needs --batch"),
        (["solve", *MM1, "--batch", "a.csv"], "does not go with --batch"),
        (["solve", *MM1, "--plot", "a.doc"], ".png"),
        (["staff", *MM1], "--target"),
        (["staff", "day.csv", *MM1, "--target", "80/20"], "--arrival does not go"),
        (["optimize", *MM1], "--cost"),
        (["optimize", *MM1, "--cost", "servers", "--rates", "slow"], "LOW:HIGH"),
    ],
)
def test_bad_input_exits_2_with_one_message(capsys, words, cause):
    code, out, err = run(capsys, *words)
    assert (code, out, err.count("\n")) == (2, "", 1) and cause in err
