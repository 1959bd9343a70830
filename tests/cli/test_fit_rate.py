import json

import pandas as pd
import pytest
from numpy.random import default_rng

from queuecast.cli.main import main
from queuecast.distributions.convert import as_distribution
from queuecast.learning.arrival_rate import fit_arrival_rate
from queuecast.study.rate.queues import observe

SERVICE = "gamma(mean=90, scv=0.5)"
_RAW = observe(as_distribution("exponential(mean=120)"), as_distribution(SERVICE), 300, default_rng(1))
WAITS, TIMES = (values.round() for values in _RAW)
STAMPS = pd.Timestamp("2024-03-01 22:00") + pd.to_timedelta(TIMES, "s")
EXPECTED = fit_arrival_rate(WAITS, SERVICE, arrival_times=TIMES)


@pytest.fixture
def run(tmp_path, capsys):
    def run(text, *flags, service=SERVICE, status=0):
        (tmp_path / "waits.csv").write_text(text)
        with pytest.raises(SystemExit) as stop:
            main(["fit-rate", str(tmp_path / "waits.csv"), "--service", service, *flags])
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else json.loads(printed.out) if "--json" in flags else printed.out

    return run


def table(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, **options)


@pytest.mark.parametrize(
    "text",
    [
        table({"x": WAITS}, header=False),
        table({"seconds lost": WAITS}),
        table({"id": range(300), "Waiting Time": WAITS}, sep=";", decimal=","),
        table({"wait": pd.to_timedelta(WAITS, "s")}),
    ],
    ids=["bare", "one column", "semicolons", "durations"],
)
def test_waits_alone(run, text):
    answer = run(text, "--json")
    assert answer["rate"] == pytest.approx(EXPECTED.rate)
    assert answer["interval"] == pytest.approx(EXPECTED.interval)
    assert (answer["model_test"], answer["customers"], answer["warnings"]) == (None, 300, [])


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"arrival": TIMES[::-1], "wait": WAITS[::-1]}, []),
        ({"a": TIMES, "b": WAITS}, ["--arrival", "a", "--wait", "b"]),
        ({"arrived": STAMPS, "service start": STAMPS + pd.to_timedelta(WAITS, "s")}, []),
        ({"arrival": STAMPS.time, "wait (min)": WAITS / 60}, ["--unit", "s"]),
    ],
    ids=["reversed", "named", "stamps", "clock times across midnight"],
)
def test_arrival_times_add_the_model_test(run, columns, flags):
    answer = run(table(columns), "--json", *flags)
    assert answer["rate"] == pytest.approx(EXPECTED.rate)
    assert answer["model_test"]["gap"] == pytest.approx(
        299 / (TIMES[-1] - TIMES[0]) - EXPECTED.rate, rel=1e-4
    )
    assert answer["warnings"] == []


def test_the_rate_is_in_the_laws_unit(run):
    text = run(table({"arrival": STAMPS, "wait_min": WAITS / 60}), service="gamma(mean=1.5, scv=0.5)")
    assert f"{60 * EXPECTED.rate:.4g} per minute" in text
    assert "no sign of misfit" in text


def test_an_empty_line_among_bare_waits_is_reported(run):
    assert "line 4" in run("wait\n0\n50\n\n20\n0\n", "--json")["warnings"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,wait\n1,0\n2,\n3,5\n", "wait on line 3 is missing"),
        ("wait\n0\n1\nNA\n5\n", "line 4: the wait is missing or unreadable; 'NA'"),
        ("arrival,wait\n9,0\n5,-3\n1,4\n", "wait on line 3 is negative"),
        ("arrival,wait\n1,0\n,3\n4,4\n", "arrival time on line 3 is missing"),
        ("arrival,wait\n1,0\nnoonish,3\n4,4\n", "line 3 is unreadable; 'noonish'"),
        ("wait\n0\n0\n0\n", "all waits are zero"),
        ("wait\n0\n10\n900\n", "impossible step: the wait on line 4"),
        ("a,b\n1,2\n3,4\n", "--wait"),
        ("arrival,id\n1,2\n3,4\n", "--wait"),
        ("wait\n", "no rows"),
    ],
)
def test_bad_files_exit_2_and_name_the_line(run, text, message):
    assert message in run(text, service="uniform(low=10, high=100)", status=2)


def test_a_decimal_comma_that_only_the_waits_prove_holds_for_the_arrival_times(run):
    rows = zip(1 + TIMES / 1000, WAITS / 1000, strict=True)  # every time reads like 12,345
    text = "arrival;wait\n" + "".join(f"{time:.3f};{wait:.3f}\n" for time, wait in rows).replace(".", ",")
    fit = run(text, "--json", service="gamma(mean=0.09, scv=0.5)")
    assert fit["model_test"]["input_rate"] == pytest.approx(1000 * EXPECTED.model_test.input_rate)
