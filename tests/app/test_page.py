"""Whole jobs, done in the browser as a user does them."""

import http.client
import json
import re
import shlex
import socket
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import yaml
from playwright.sync_api import expect

from queuecast.cli.main import main
from queuecast.engines.exact.erlang import erlang_b
from queuecast.units import time_text

pytestmark = pytest.mark.xdist_group("app")
EXAMPLES = Path(__file__).parents[2] / "examples"
MARKUP = "<img src=x> **b**"


def field(page, label):
    return page.get_by_label(label, exact=True)


def enter(page, texts):
    for label, text in texts.items():
        field(page, label).fill(text)
    page.keyboard.press("Enter")


def answer(page):
    """The answer to the present input, once it is whole."""
    region = page.get_by_role("region", name="Answer")
    expect(region).to_have_attribute("aria-busy", "false")
    return region


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def downloaded(page, name, folder):
    with page.expect_download() as download:
        press(page, name)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def shown_command(page, capsys):
    """Run the command that the page shows, and return its JSON."""
    with pytest.raises(SystemExit) as stop:
        main([*shlex.split(answer(page).locator("code").inner_text())[1:], "--json"])
    assert stop.value.code == 0
    return json.loads(capsys.readouterr().out)


def test_typed_notation_is_read_as_the_commands_read_it_and_shown(visit, capsys):
    page = visit("Calculator")
    expect(answer(page)).to_contain_text("Example: A call centre")
    for label, text in {
        "Arrivals": "2000/s",
        "Handling time": "40ms",
        "Target": "p99 wait under 20ms",
    }.items():
        field(page, label).clear()
        field(page, label).press_sequentially(text)
    expect(answer(page)).to_contain_text(f"You need {shown_command(page, capsys)['servers']} servers")
    expect(answer(page)).not_to_contain_text("Example")
    expect(field(page, "Arrivals")).to_have_accessible_description(re.compile("Read as 2,000/s"))
    expect(field(page, "Handling time")).to_have_accessible_description(re.compile("mean 40 ms"))
    for text, complaint in {"5,5": "Decimals take a point", "5": "add a unit, as in 5 s or 5 min"}.items():
        enter(page, {"Handling time": text})
        expect(page.get_by_role("alert")).to_contain_text(complaint)
        expect(answer(page).get_by_role("table")).to_have_count(0)
    enter(page, {"Arrivals": "250/h", "Handling time": "5:30", "Target": "80/30"})
    expect(answer(page)).to_contain_text("are served within 30 s")
    expect(field(page, "Handling time")).to_have_accessible_description(re.compile("mean 5.5 min"))


def test_a_question_outlasts_other_views_back_and_a_reload_and_counts_those_turned_away(visit, capsys):
    page = visit("Calculator&question=waits&rate=250/h&service=330s&servers=14&target=80/30&waiting-room=0")
    page.get_by_role("button", name="One more").click()
    lost = erlang_b(15, 250 * 330 / 3600)
    said = f"{lost:.1%} are turned away and {1 - lost:.1%} are served within 30 s"
    expect(answer(page)).to_contain_text(said)
    assert "servers=15" in page.url
    page.get_by_role("link", name="Log").click()
    page.go_back()
    page.reload()
    expect(answer(page)).to_contain_text(said)
    enter(page, {"Room in the line": "", "Total of lines": "20", "Percentiles": "50, 90"})
    wait = time_text(shown_command(page, capsys)["wait_quantile"]["0.9"], "s", 3)
    expect(page.get_by_role("row", name="90% wait at most")).to_contain_text(wait)


def test_a_phone_keeps_the_answer_in_sight_and_follows_dark_mode(visit):
    page = visit("Calculator")
    page.set_viewport_size({"width": 375, "height": 667})
    page.emulate_media(color_scheme="dark")
    enter(page, {"Arrivals": "500/h"})
    expect(page.get_by_role("button", name="You need 52 servers")).to_be_in_viewport()
    answer(page)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 24, 29)")


def test_an_edited_model_is_what_is_saved_and_opens_again_with_the_staff_found(visit, tmp_path):
    page = visit("Model")
    press(page, "One station")
    answer(page)
    field(page, "Name, row 1 of Stations").fill(MARKUP)
    press(page, "Add a row to Stations")
    enter(page, {"Name, row 2 of Stations": "till", "Service time, row 2 of Stations": "10 min"})
    press(page, "Add a row to Routes")
    enter(
        page,
        {"From, row 1 of Routes": MARKUP, "To, row 1 of Routes": "till", "Share, row 1 of Routes": "50%"},
    )
    expect(page.get_by_role("alert")).to_contain_text("station 'till' is unstable: its load is 1.25")
    expect(page.get_by_role("img", name="Flows and waits")).to_be_visible()
    field(page, "Servers, row 1 of Stations").fill("3")
    saved = yaml.safe_load(downloaded(page, "Download the model", tmp_path).read_text())
    assert saved["stations"][MARKUP]["servers"] == 3
    assert saved["customers"]["customers"]["enter"] == MARKUP
    page.get_by_label("Which servers meet my targets").check()
    press(page, "Add a row to Targets")
    enter(page, {"For, row 1 of Targets": "till", "Target, row 1 of Targets": "mean wait under 2 min"})
    staffed = downloaded(page, "Download the model with these servers", tmp_path)
    assert yaml.safe_load(staffed.read_text())["stations"]["till"]["servers"] == 3  # Erlang C: 6.4 min, 53 s
    field(page, "Open a model file").set_input_files(staffed)
    expect(field(page, "Servers, row 2 of Stations")).to_have_value("3")
    page.reload()
    expect(field(page, "Servers, row 2 of Stations")).to_have_value("3")


def test_yaml_has_errors_at_their_line_reads_no_path_and_compares_scenarios(visit, tmp_path):
    page = visit("Model")
    field(page, "YAML").check()
    text = "stations:\n  desk:\n    servers: 2\n    service: {}\ncustomers:\n  all: {{arrival: 1/min}}\n"
    field(page, "The model as YAML").fill(text.format(f"observed({EXAMPLES}/waits.csv)"))
    expect(page.get_by_role("alert")).to_contain_text("cannot be read here")
    expect(page.get_by_role("button", name="Go to line 4")).to_be_visible()
    field(page, "The model as YAML").fill(text.format("30s  # as measured"))
    assert downloaded(page, "Download the model", tmp_path).read_text() == text.format("30s  # as measured")
    page.get_by_label("How do scenarios compare?").check()
    press(page, "Add a row to Scenarios")
    cells = {"Scenario": "Alone", "Station, pool or class": "desk", "New value": "1"}
    enter(page, {f"{label}, row 1 of Scenarios": cell for label, cell in cells.items()})
    waits = answer(page).get_by_role("row", name="desk: mean wait").get_by_role("cell").all_inner_texts()
    assert [float(wait.split()[0]) for wait in waits[:2]] == pytest.approx([2, 30], rel=0.05)  # M/M/2, M/M/1


def test_past_weeks_are_planned_and_their_settings_go_with_their_file(visit, tmp_path):
    page, weeks, day = visit("Plan"), tmp_path / "weeks.csv", tmp_path / "day.csv"
    history = pd.read_csv(EXAMPLES / "history.csv")
    mondays = pd.to_datetime(history["Date"]).dt.day_of_week == 0
    history[mondays & (history["Interval"] < "10:00")].to_csv(weeks, index=False)
    field(page, "Report file").set_input_files(weeks)
    expect(page.get_by_text("Your file weeks.csv")).to_be_visible()
    expect(field(page, "Cover the day with shifts")).not_to_be_checked()
    page.get_by_label("These are past weeks").check()
    expect(answer(page).get_by_role("alert")).to_contain_text("set “Handling time”")
    enter(page, {"Handling time": "2:00", "Days to plan by date": "7"})
    expect(answer(page)).to_contain_text("on 90% of days")
    expect(page.get_by_role("rowheader", name="2025-03-03").first).to_be_visible()
    day.write_text(
        "Start,Calls,AHT\n" + "".join(f"2025-03-03 {at},20,120\n" for at in ("08:00", "08:30", "09:00"))
    )
    field(page, "Report file").set_input_files(day)
    expect(page.get_by_label("These are past weeks")).not_to_be_checked()
    field(page, "Cover the day with shifts").check()
    press(page, "Add a row to Shifts")
    cells = {"Name": "Early", "Start": "08:00", "End": "09:30"}
    enter(page, {f"{label}, row 1 of Shifts": cell for label, cell in cells.items()})
    (people := tmp_path / "people.csv").write_text("name\n" + "\n".join("ABCDEFGH"))
    page.get_by_text("Named people").click()
    field(page, "File of people").set_input_files(people)
    expect(page.get_by_role("table", name="Roster")).to_contain_text("Early")
    answer(page)
    field(page, "Name, row 1 of Shifts").fill("Dawn")
    assert page.get_by_role("button", name="Download the workbook").count() == 0
    field(page, "Cover the day with shifts").uncheck()
    field(page, "Cover the day with shifts").check()
    page.reload()
    book = openpyxl.load_workbook(downloaded(page, "Download the workbook", tmp_path))
    cells = [str(cell) for sheet in book for row in sheet.values for cell in row]
    assert "Dawn" in cells and not [cell for cell in cells if "queuecast-upload" in cell]
    shifts = downloaded(page, "Download the shifts", tmp_path)
    press(page, "Remove row 1 of Shifts")
    field(page, "Open a file of shifts").set_input_files(shifts)
    expect(field(page, "Name, row 1 of Shifts")).to_have_value("Dawn")
    field(page, "Report file").set_input_files(tmp_path / "plan.xlsx")
    expect(answer(page).get_by_role("table", name="Roster")).to_contain_text("Dawn")
    expect(answer(page)).to_contain_text("This is a saved answer")


def test_a_log_in_the_wrong_view_is_passed_on_corrected_and_asked_what_if(
    visit, tmp_path, monkeypatch, capsys
):
    page, log = visit("Plan"), tmp_path / "my log.csv"
    pd.read_csv(EXAMPLES / "help_desk.csv")[:600].assign(**{MARKUP: "x"}).to_csv(log, index=False)
    field(page, "Report file").set_input_files(log)
    press(page, "Open it in the Log view")
    expect(page.get_by_text("my log.csv: 600 rows read")).to_be_visible()
    enter(page, {"Servers added": "1"})
    page.get_by_text("Correct the columns").click()
    field(page, "Joined the queue").select_option(MARKUP)
    expect(answer(page).get_by_role("alert")).to_contain_text(MARKUP)
    field(page, "Joined the queue").select_option("arrival")
    monkeypatch.chdir(tmp_path)
    wait = shown_command(page, capsys)["what_if"]["predicted"]["mean_wait"]
    expect(answer(page)).to_contain_text(f"{wait:.3g} s")
    assert "stations" in yaml.safe_load(downloaded(page, "Download the model", tmp_path).read_text())
    field(page, "Log file").set_input_files(downloaded(page, "Download the report", tmp_path))
    expect(page.frame_locator("iframe").get_by_text("600 rows read")).to_be_visible()


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {}, 200),
        ("GET", "/", {"Host": "elsewhere.invalid"}, 403),
        ("GET", "/static/page.js", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("POST", "/ask", {}, 400),
        ("POST", "/ask", {"Origin": "http://localhost:9"}, 403),
        ("POST", "/ask", {"Content-Length": str(2**30)}, 413),
    ],
)
def test_only_its_own_page_is_answered(address, method, path, headers, status):
    connection = http.client.HTTPConnection(address.removeprefix("http://"), timeout=60)
    connection.request(method, path, headers=headers)
    assert connection.getresponse().status == status


def test_it_listens_on_one_loopback_address_and_names_a_port_that_is_taken(address, capsys):
    port = int(address.rpartition(":")[2])
    with socket.create_server(("127.0.0.2", port)):  # which would fail if it listened on every address
        pass
    with pytest.raises(SystemExit) as stop:
        main(["app", "--port", str(port), "--no-browser"])
    assert stop.value.code == 2 and f"cannot listen on port {port}" in capsys.readouterr().err
