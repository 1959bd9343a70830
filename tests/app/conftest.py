"""The page as a user starts it, in real Chromium."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
PATIENCE_SECONDS = 120  # the first answer of a view may have to compile its simulator
expect.set_options(timeout=1000 * PATIENCE_SECONDS)


@pytest.fixture(scope="package")
def scratch(tmp_path_factory):
    """The server's temporary folder."""
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="package")
def address(scratch, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    command = [sys.executable, "-m", "queuecast", "app", "--no-browser"]
    settings = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, cwd=home, env=settings, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://[\d.:]+", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0


@pytest.fixture(scope="package")
def browser():
    if CHROMIUM is None:
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])


@pytest.fixture
def visit(browser, address, scratch):
    """Opens a view. Afterwards nothing may have been asked of another host, crashed, or stayed on disk."""
    page, asked, faults = browser.new_page(viewport={"width": 1280, "height": 800}), [], []
    page.set_default_timeout(1000 * PATIENCE_SECONDS)
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "console",
        lambda note: (
            "Content Security Policy" in note.text and "://" in note.text and asked.append(note.text)
        ),
    )

    def open_view(view):
        page.goto(f"{address}/?view={view}")
        return page

    yield open_view
    assert faults == []
    page.close()
    assert [url for url in asked if not url.startswith((address, "data:", "blob:"))] == []
    # Work that nobody awaits may take a moment to stop.
    deadline = time.monotonic() + PATIENCE_SECONDS
    while any(scratch.glob("queuecast-upload-*")) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert list(scratch.glob("queuecast-upload-*")) == []
