import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from queuecast.cli.main import main
from queuecast.engines.exact.birth_death import solve_mmc
from queuecast.staffing.plans import need

LAW = ("--service", "exponential(mean=5)")
RISKY = ["=HYPERLINK(1)", "<script>alert(1)</script>"]


@pytest.fixture
def run(capfd, monkeypatch, tmp_path):
    monkeypatch.setattr(need, "_SEARCH_WORK", 200_000)
    monkeypatch.chdir(tmp_path)
    Path("day.csv").write_text("time,calls\n09:00,60\n11:00,60\n13:00,60\nTotal,180\n")

    def runner(*words):
        with pytest.raises(SystemExit) as stopped:
            main(words)
        output = capfd.readouterr()
        return output.out if stopped.value.code == 0 else f"{stopped.value.code} {output.err}"

    return runner


def test_eighty_twenty_is_in_seconds_and_a_total_is_skipped_and_both_are_said(run):
    words = ("staff", "day.csv", *LAW, "--target", "80/20", "--seed", "1")
    answer, text = json.loads(run(*words, "--json")), run(*words)
    erlang = next(count for count in range(3, 9) if solve_mmc(0.5, 5, count).p_wait_over(1 / 3) <= 0.2)
    assert answer["servers"] == answer["scheduled"] == [erlang] * 3
    assert "80% served within 20 s (anyone who gives up counts as missed)" in text
    assert "line 5: a Total row was skipped" in text


@pytest.mark.parametrize("command", [("staff", "--target", "80/20"), ("forecast", "--servers", "5")])
def test_the_sheet_is_named_and_can_be_chosen(run, command):
    with pd.ExcelWriter("book.xlsx") as book:
        for name, rows in (("Short", 2), ("Long", 3)):
            pd.read_csv("day.csv")[:rows].to_excel(book, sheet_name=name, index=False)
    guessed, chosen = (run(*command, "book.xlsx", *LAW, *more) for more in ((), ("--sheet", "short")))
    assert "of the sheet 'Long'" in guessed and "not 'Short'; choose another with --sheet" in guessed
    assert "of the sheet 'Short'" in chosen and "Warning" not in chosen


def test_the_files_hold_the_plan_and_users_text_stays_text(run):
    pd.DataFrame({"name": RISKY, "start": ["9:00", "11:00"], "end": ["11:00", "15:00"]}).to_csv(
        "s.csv", index=False
    )
    outs = [word for ending in ("xlsx", "csv", "html") for word in ("--out", f"plan.{ending}")]
    flags = ("--target", "80/20", "--shifts", "s.csv", "--shrinkage", "30%", "--json")
    answer = json.loads(run("staff", "day.csv", *LAW, *flags, *outs))
    book, page = openpyxl.load_workbook("plan.xlsx"), Path("plan.html").read_text("utf-8")
    for periods in (pd.read_csv("plan.csv"), pd.read_excel("plan.xlsx", "Periods", engine="openpyxl")):
        assert periods["Scheduled"].tolist() == answer["scheduled"] == [8] * 3
    shifts = pd.read_excel("plan.xlsx", "Shifts", engine="openpyxl")
    assert shifts["Shift"].tolist() == [*RISKY, "Total"] and shifts["Cost"].iloc[-1] == answer["cost"] == 48
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.rows for cell in row)
    assert len(book["Summary"]._charts) == 1 and book["Assumptions"]["B1"].value == "day.csv"
    assert "<script>" not in page and "&lt;script&gt;" in page and "cost 48.00" in page


def test_round_the_clock_periods_are_warned_of_unless_cyclic(run):
    Path("clock.csv").write_text("time,calls\n00:00,2\n08:00,10\n16:00,90\n")
    words = (
        "staff",
        "clock.csv",
        "--service",
        "exponential(mean=120)",
        "--target",
        "80% under 30 min",
        "--json",
    )
    alone, cyclic = json.loads(run(*words)), json.loads(run(*words, "--cyclic"))
    assert "add --cyclic" in alone["warnings"][0] and not cyclic["warnings"]
    assert cyclic["servers"][0] > 2 * alone["servers"][0]


@pytest.mark.parametrize(
    "words, cause",
    [
        (("day.csv", "--out", "day.csv"), "would overwrite"),
        (("day.csv", "--out", "plan.pdf"), "end the name in .xlsx"),
        (("day.csv", "--shifts", "absent.csv"), "cannot read absent.csv"),
        (("--arrival", "exponential(mean=9)", "--max-occupancy", "80%"), "--max-occupancy needs a schedule"),
    ],
)
def test_bad_input_exits_2(run, words, cause):
    said = run("staff", *words, *LAW, "--target", "80/20")
    assert said.startswith("2 ") and cause in said and Path("day.csv").read_text().startswith("time,calls")
