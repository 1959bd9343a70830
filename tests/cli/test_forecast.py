import json
import re
from pathlib import Path

import pandas as pd
import pytest

from queuecast.cli.main import main
from queuecast.staffing.plans import need

EXAMPLES = Path(__file__).parents[2] / "examples"
DAY = [str(EXAMPLES / "day.csv"), "--service", "lognormal(mean=4, scv=1)", "--seed", "1"]


def run(capsys, *words):
    with pytest.raises(SystemExit) as exit:
        main(words)
    output = capsys.readouterr()
    return exit.value.code, output.out, output.err


def test_a_table_of_clock_times_delivers_its_counts(capsys, tmp_path):
    files = ["--csv", str(tmp_path / "day.csv"), "--plot", str(tmp_path / "day.svg")]
    code, out, _ = run(capsys, "forecast", *DAY, "--step", "30", "--replications", "4000", "--json", *files)
    answer, table = json.loads(out), pd.read_csv(EXAMPLES / "day.csv")
    assert code == 0 and answer["method"] == "simulate" and answer["unit"] == "min"
    assert answer["clock"][:-1] == table.time[1:].tolist() and answer["servers"] == table.servers.tolist()
    assert answer["waits"]["arrivals"] == pytest.approx(table.arrivals, abs=4 * (46 / 4000) ** 0.5)
    assert pd.read_csv(tmp_path / "day.csv")["mean"].tolist() == pytest.approx(answer["mean"])
    assert "chance of a queue" in (tmp_path / "day.svg").read_text()


def test_the_printed_table_shows_the_json_figures(capsys):
    words = ["forecast", str(EXAMPLES / "rush.yaml"), "--step", "15"]
    answer, text = json.loads(run(capsys, *words, "--json")[1]), run(capsys, *words)[1]
    assert "neural model" in text and answer["clock"] is None
    rows = [line.split() for line in text.splitlines() if re.match(r" *[\d.]+ +[\d.]+ ", line)]
    assert [row[2] for row in rows[:4]] == [f"{mean:.2f}" for mean in answer["mean"]]
    assert len(rows) == 4 + len(answer["waits"]["mean_wait"])


def test_staffing_a_file_reads_the_target_in_its_unit(capsys, monkeypatch):
    monkeypatch.setattr(need, "_SEARCH_WORK", 100_000)
    answer = json.loads(run(capsys, "staff", *DAY, "--target", "80% under 30s", "--json")[1])
    assert answer["target"]["within"] == 0.5 and max(answer["p_late"]) <= 0.2
    assert answer["clock"][0] == "08:00" and answer["server_time"] == 30 * sum(answer["servers"])
    assert "wait at most 30 s" in run(capsys, "staff", *DAY, "--target", "80% under 30s")[1]


@pytest.mark.parametrize(
    "words, cause",
    [
        (DAY[:1], "--service"),
        (["absent.yaml"], "cannot read"),
        ([*DAY, "--unit", "week"], "unknown time unit"),
    ],
)
def test_bad_input_exits_2_with_one_line(capsys, words, cause):
    code, out, err = run(capsys, "forecast", *words)
    assert (code, out, err.count("\n")) == (2, "", 1) and cause in err


def test_a_capacity_turns_customers_away_whatever_the_laws(capsys):
    words = [DAY[0], "--service", "exponential(mean=4)", "--capacity", "4", "--replications", "500"]
    answer = json.loads(run(capsys, "forecast", *words, "--json")[1])
    assert len(answer["pmf"][0]) == 5 and max(answer["waits"]["p_block"]) > 0.2
    assert "Turned away" in run(capsys, "forecast", *words)[1]
