import json
import re
from pathlib import Path

import pytest

from queuecast.cli.main import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "help_desk.csv"


def run(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main(["analyze", *map(str, words)])
    return stop.value.code, *capsys.readouterr()


def test_json_and_a_page_in_which_text_stays_text(tmp_path, capsys):
    log, page, name = tmp_path / "<i>.csv", tmp_path / "report.html", "<script>alert(1)</script>"
    log.write_text(EXAMPLE.read_text().replace("arrival", name))
    code, out, _ = run(capsys, log, "--arrival", name, "--demand", "+20%", "--json", "--html", page)
    found, html = json.loads(out), page.read_text()
    assert (
        code == 0
        and found["rows_read"] == found["rows_used"] + found["rows_set_aside"]["never_served"]["rows"]
    )
    low, high = found["predicted"]["mean_wait_interval"]
    assert low < found["observed"]["mean_wait"] < high < 3 * low
    assert (
        found["what_if"]["demand"] == 1.2
        and found["what_if"]["predicted"]["mean_wait"] > 1.3 * found["predicted"]["mean_wait"]
    )
    assert "<script" not in html and "<i>" not in html and "&lt;script&gt;" in html
    assert [link[:10] for link in re.findall(r'(?:src|href)="([^"]*)', html)] == ["data:image"] * 5


def test_a_tiny_log_still_gets_a_summary_and_a_page(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("arrival,start,end\n9:00,9:01,9:03\n")
    code, out, _ = run(capsys, tmp_path / "log.csv", "--html", tmp_path / "report.html")
    assert code == 0 and re.search("Mean wait +60 s", out) and "Too few rows" in out
    assert "No prediction" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--demand", "120%"], "+20%"),
        (["--html", "log.csv"], "overwrite"),
        (["--where", "x"], "COLUMN=VALUE"),
    ],
)
def test_bad_input_exits_2(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_text("arrival,start,end\n1,2,3\n")
    code, out, error = run(capsys, "log.csv", *words)
    assert (code, out) == (2, "") and message in error
