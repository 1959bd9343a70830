"""From a press of the button for one more server to the new answer on the page.

The target is ⅓ of a cold `queuecast solve`. It needs Chromium on the PATH.
"""

import shlex
import shutil
import statistics
import subprocess
import sys

from harness import best_time, options, report
from playwright.sync_api import sync_playwright

QUEUECAST = [sys.executable, "-m", "queuecast"]
# The page's own clock runs from the click to the frame that shows the text.
STOPWATCH = """text => {
    window.shown = new Promise(done => addEventListener("click", click => {
        const look = () => document.querySelector(".cards").textContent.includes(text)
            ? done((performance.now() - click.timeStamp) / 1000) : requestAnimationFrame(look);
        look();
    }, {once: true, capture: true}));
}"""


def press_times(address: str, presses: int) -> tuple[list[float], list[str]]:
    """The time of each press, and the words of the command that the page shows in the end."""
    with sync_playwright() as driver:
        page, times = (
            driver.chromium.launch(
                executable_path=shutil.which("chromium"), args=["--disable-gpu"]
            ).new_page(),
            [],
        )
        page.goto(f"{address}/?question=waits&rate=250/h&service=5:30&variability=1.4&servers=27")
        for servers in range(28, 28 + presses):
            page.get_by_role("img").wait_for()
            page.evaluate(STOPWATCH, f"With {servers} servers")
            page.get_by_role("button", name="One more").click()
            times.append(page.evaluate("window.shown"))
        return times, shlex.split(page.locator("code").inner_text())[1:]


if __name__ == "__main__":
    flags = options(__doc__)
    with subprocess.Popen([*QUEUECAST, "app", "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[3].rstrip(",")
            times, words = press_times(address, 2 if flags.small else 7)
        finally:
            server.terminate()
    cold = best_time(lambda: subprocess.run([*QUEUECAST, *words], check=True, stdout=subprocess.DEVNULL))
    press = statistics.median(times)
    rows = [
        ("A pressed button, median", f"{press:.2f} s"),
        ("The same `queuecast solve` in a fresh process, best of three", f"{cold:.2f} s"),
        ("Ratio", f"{press / cold:.2f}"),
    ]
    report("The page", rows, flags.out)
