"""Rates, units, observed times and limited stations on the command line."""

import csv
import io
import json

import pytest

from queuecast.cli.main import main


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in words])
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.err if status else json.loads(printed.out) if "--json" in words else printed.out

    return run


@pytest.mark.parametrize("unit", ["s", "min", "h"])
def test_the_everyday_question_has_one_answer_in_any_unit(run, unit):
    words = ("staff", "--rate", "250/h", "--service", "330s", "--target", "80/30", "--unit", unit)
    assert run(*words, "--json")["servers"] == 28
    assert "80% served within 30 s (anyone who gives up counts as missed)" in run(*words)


def test_given_servers_staff_gives_the_most_traffic(run):
    words = ("staff", "--servers", 10, "--service", "3min", "--target", "blocking under 1%")
    assert run(*words, "--json")["rate"] * 3600 == pytest.approx(89.22, abs=0.01)
    assert "carry up to 89.22/h" in run(*words)


def test_solve_gives_every_figure_of_a_limited_station(run):
    words = (
        "solve",
        "--rate",
        "60/h",
        "--service",
        "2min",
        "--capacity",
        3,
        "--unit",
        "min",
        "--within",
        "0s",
    )
    answer = run(*words, "--json")
    assert (answer["p_block"], answer["utilisation"], answer["throughput"]) == pytest.approx(
        (8 / 15, 14 / 15, 7 / 15)
    )
    assert answer["service_level"]["0"] == pytest.approx(1 / 7) and answer["mean_time"] == pytest.approx(
        34 / 7
    )
    assert answer["mean_wait_interval"] == [answer["mean_wait"]] * 2
    assert all(part in run(*words) for part in ("60/h", "mean 2 min", "Turned away       53.3%", "exactly"))


def test_unlimited_servers_and_an_estimates_interval(run):
    assert run("solve", "--rate", 2, "--service", "uniform(1, 5)", "--servers", "inf", "--json")[
        "mean"
    ] == pytest.approx(6)
    assert "(95% interval)" in run("solve", "--rate", 1, "--service", "lognormal(4, 2)", "--servers", 5)


def test_optimize_trades_servers_against_blocking(run):
    words = ("optimize", "--rate", 5, "--service", "1s", "--waiting-room", 0, "--servers", "8:12")
    best = run(*words, "--cost", "servers + 100 * p_block", "--seed", 1, "--json")
    assert (
        best["servers"] == 11
        and best["p_block"] == pytest.approx(0.00829, abs=1e-5)
        and best["simulation"]["agrees"]
    )


def test_a_column_of_observed_times_is_a_law(run, tmp_path):
    calls = tmp_path / "calls.csv"
    calls.write_text("id;Handle time (min)\n1;1,5\n2;\n3;0:30\n4;4\n")
    words = ("solve", "--rate", "15/h", "--service")
    answer = run(*words, f"observed({calls}, handle time min)", "--json")
    assert answer["utilisation"] == pytest.approx(0.5) and answer["mean_wait"] == pytest.approx(92.5)
    assert "1 empty cell(s)" in answer["warnings"][0] and "only 3 times" in answer["warnings"][1]
    assert "COLUMN" in run(*words, f"observed({calls})", status=2)
    calls.write_text("talk\n12\nbusy\n")
    assert "line 3: 'busy'" in run(*words, f"observed({calls})", status=2)


def test_a_batch_takes_rates_room_populations_and_batches(run, tmp_path):
    table = tmp_path / "queues.csv"
    table.write_text(
        "rate,service,servers,capacity,population,batch size,utilisation\n"
        "60/h,2min,1,3,,,mine\n0.1,30s,inf,,,,\n0.01,100s,1,,1,,\n0.1,1s,1,,,2,\n1,1s,4,2,,,\n"
    )
    rows = list(csv.DictReader(io.StringIO(run("solve", "--batch", table, "--seed", 1))))
    assert float(rows[0]["p_block"]) == pytest.approx(8 / 15) and rows[0]["utilisation"] == "mine"
    assert [float(row["mean"]) for row in rows[1:4]] == pytest.approx([3, 0.5, 0.375], rel=0.01)
    assert "capacity counts those in service" in rows[4]["problem"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--rate", "fast"), "cannot read the rate"),
        (("--rate", "0/h"), "must be positive"),
        (("--rate", "1/h", "--arrival", "1s"), "not both"),
        (("--rate", "1/h", "--batch-size", "0.5,0.2"), "sum to 1"),
        (("--rate", "1/h", "--batch-size", "2", "--population", "5"), "not in batches"),
        (("--rate", "1/h", "--servers", "many"), "whole or inf"),
        (("--rate", "1/h", "--capacity", "999999999"), "capacity must be"),
    ],
)
def test_bad_input_names_its_cause(run, words, cause):
    assert cause in run("solve", "--service", "1s", *words, status=2)
