"""From a slider's move to the new answer on the page, against a cold `queuecast solve`. The target is ⅓.

It needs Chromium on the PATH.
"""

import shlex
import shutil
import statistics
import subprocess
import sys

from harness import best_time, options, report
from playwright.sync_api import sync_playwright

QUEUECAST = [sys.executable, "-m", "queuecast"]
# The page's own clock runs from the key that moves the slider to the frame that shows the text.
STOPWATCH = """text => {
    window.shown = new Promise(done => addEventListener("keydown", key => {
        const look = () => document.querySelector(".qc-cards").textContent.includes(text)
            ? done((performance.now() - key.timeStamp) / 1000) : requestAnimationFrame(look);
        look();
    }, {once: true, capture: true}));
}"""


def slider_times(address: str, moves: int) -> tuple[list[float], list[str]]:
    """The time of each move, and the words of the command that the page shows in the end."""
    with sync_playwright() as driver:
        page, times = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(), []
        page.goto(address)
        page.get_by_test_id("stVegaLiteChart").wait_for()
        slider = page.get_by_role("slider", name="Servers")
        for servers in range(28, 28 + moves):
            page.wait_for_timeout(1000)
            page.evaluate(STOPWATCH, f"With {servers} servers")
            slider.press("ArrowRight")
            times.append(page.evaluate("window.shown"))
        return times, shlex.split(page.get_by_test_id("stCode").inner_text())[1:]


if __name__ == "__main__":
    flags = options(__doc__)
    with subprocess.Popen([*QUEUECAST, "app", "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[3].rstrip(",")
            times, words = slider_times(address, 2 if flags.small else 7)
        finally:
            server.terminate()
    cold = best_time(lambda: subprocess.run([*QUEUECAST, *words], check=True, stdout=subprocess.DEVNULL))
    slider = statistics.median(times)
    rows = [
        ("A moved slider, median", f"{slider:.2f} s"),
        ("The same `queuecast solve` in a fresh process, best of three", f"{cold:.2f} s"),
        ("Ratio", f"{slider / cold:.2f}"),
    ]
    report("The page", rows, flags.out)
