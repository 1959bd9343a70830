import http.client
import json
import re
import shlex
import socket
from pathlib import Path

import openpyxl
import pytest
import yaml
from playwright.sync_api import expect

from queuecast.cli.main import main
from queuecast.units import time_text

pytestmark = pytest.mark.xdist_group("app")
ROOT = Path(__file__).parents[2]
MARKUP = "<img src=x> ![a](http://127.0.0.1:9/a) **b**"


def enter(page, label, text, key="Enter"):
    field = page.get_by_label(label, exact=True)
    field.fill(text)
    field.press(key)


def choose(page, label, typed, option):
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    box = page.get_by_role("combobox", name=label)
    box.click(trial=True)  # waits until it stands still
    box.press_sequentially(typed, delay=200)
    page.get_by_role("option", name=option, exact=True).click()


def shown_command(page, holding, capsys):
    """Run the command that the page shows, and return its JSON."""
    code = page.get_by_test_id("stCode")
    expect(code).to_contain_text(holding)
    with pytest.raises(SystemExit) as stop:
        main([*shlex.split(code.inner_text())[1:], "--json"])
    assert stop.value.code == 0
    return json.loads(capsys.readouterr().out)


def test_the_calculator_follows_its_slider_and_names_an_overload(visit, capsys):
    page = visit("Calculator")
    expect(page.get_by_text("With 27 servers the mean wait is")).to_be_visible()
    page.get_by_role("slider", name="Servers").press("ArrowRight")
    wait = shown_command(page, "--servers 28", capsys)["mean_wait"]
    row = page.get_by_role("row", name="Mean wait")
    expect(row.get_by_role("cell")).to_have_text([time_text(wait, "s", 3), "14.8 s"])  # and Erlang C's
    expect(page.get_by_test_id("stVegaLiteChart")).to_be_visible()
    page.get_by_role("slider", name="Servers").press("Home")
    expect(page.get_by_role("alert")).to_contain_text("load")
    enter(page, "Mean patience (min)", "3")
    expect(page.get_by_role("columnheader", name="Erlang A")).to_be_visible()
    page.set_viewport_size({"width": 390, "height": 800})
    expect(page.get_by_role("table")).to_be_visible()
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth")


def test_a_dropped_log_has_its_columns_corrected_and_answers_a_what_if(visit, tmp_path, monkeypatch, capsys):
    page, log = visit("Log"), tmp_path / "my log.csv"
    expect(page.get_by_text("1,526 rows read")).to_be_visible()
    rows = (ROOT / "examples/help_desk.csv").read_text().splitlines()[:600]
    log.write_text("\n".join([rows[0].replace("arrival", MARKUP), *rows[1:]]))
    page.locator("input[type=file]").set_input_files(log)
    expect(page.get_by_text("my log.csv: 599 rows read")).to_be_visible()
    page.get_by_text("Correct the columns").click()
    choose(page, "Joined the queue", "<img", MARKUP)
    expect(page.get_by_text(f"Columns: arrival '{MARKUP}'")).to_be_visible()
    expect(page.get_by_test_id("stCode")).to_contain_text("--arrival")
    page.get_by_role("slider", name="more servers").press("ArrowRight")
    monkeypatch.chdir(tmp_path)
    wait = shown_command(page, "--add-servers 1", capsys)["what_if"]["predicted"]["mean_wait"]
    expect(page.get_by_text(f"The average wait would be {wait:.3g} s")).to_be_visible()
    enter(page, "Find the servers for a target", "soon")
    expect(page.get_by_role("alert")).to_contain_text("soon")
    (tmp_path / "words.csv").write_text("a,b\nx,y\n")
    page.locator("input[type=file]").set_input_files(tmp_path / "words.csv")
    expect(page.get_by_role("alert")).to_have_text([re.compile("^words.csv has no column that")])


def test_a_process_log_gives_a_model_to_download(visit, tmp_path):
    page = visit("Log")
    expect(page.get_by_text("1,526 rows read")).to_be_visible()
    page.locator("input[type=file]").set_input_files(ROOT / "examples/clinic_log.csv")
    expect(page.get_by_test_id("stCode")).to_contain_text("clinic_log.csv")
    page.get_by_text("Correct the columns").click()
    for role in ("case", "station"):
        choose(page, f"{role.title()}, in a process log", role, role)
        expect(page.get_by_test_id("stCode")).to_contain_text(f"--{role} {role}")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the model").click()
    download.value.save_as(tmp_path / "model.yaml")
    assert "doctor" in yaml.safe_load((tmp_path / "model.yaml").read_text())["stations"]


def test_an_edited_shift_reaches_the_plan_and_the_workbook(visit):
    page = visit("Plan")
    expect(page.get_by_role("rowheader", name="Early", exact=True)).to_be_visible()
    grid = page.get_by_test_id("stDataFrame")
    grid.dblclick(position={"x": 90, "y": 53}, delay=100)
    page.locator("#portal textarea").fill("Dawn")
    page.keyboard.press("Enter")
    expect(page.get_by_role("rowheader", name="Dawn", exact=True)).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the workbook").click()
    with download.value.path().open("rb") as file:
        assert "Dawn" in [cell.value for cell in openpyxl.load_workbook(file)["Shifts"]["A"]]


def test_a_network_shows_its_bottleneck_and_reads_no_path(visit):
    page, label = visit("Network"), "The model. Press Ctrl+Enter to solve it."
    expect(page.get_by_text("doctor, whose servers are")).to_be_visible()
    expect(page.get_by_role("img", name="Flows and waits")).to_be_visible()
    model = {"stations": {MARKUP: {"service": "30s"}}, "customers": {"all": {"arrival": "1/min"}}}
    enter(page, label, json.dumps(model), "Control+Enter")
    expect(page.get_by_text(f"{MARKUP}, whose servers are 50.0% busy")).to_be_visible()
    model["stations"][MARKUP]["service"] = f"observed({ROOT}/examples/waits.csv)"
    enter(page, label, json.dumps(model), "Control+Enter")
    expect(page.get_by_role("alert")).to_contain_text("unknown distribution 'observed'")


SOCKET = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
SOCKET |= {"Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ=="}


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "elsewhere.invalid"}, 403),
        ("/_stcore/health", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("/_stcore/stream", SOCKET, 101),
        ("/_stcore/stream", SOCKET | {"Origin": "http://localhost:9"}, 403),
    ],
)
def test_only_its_own_page_is_answered(address, path, headers, status):
    connection = http.client.HTTPConnection(address.removeprefix("http://"), timeout=60)
    connection.request("GET", path, headers=headers)
    assert connection.getresponse().status == status


def test_it_listens_on_one_loopback_address_and_names_a_port_that_is_taken(address, capsys):
    port = int(address.rpartition(":")[2])
    with socket.create_server(("127.0.0.2", port)):  # which would fail if it listened on every address
        pass
    with pytest.raises(SystemExit) as stop:
        main(["app", "--port", str(port), "--no-browser"])
    assert stop.value.code == 2 and f"cannot listen on port {port}" in capsys.readouterr().err
