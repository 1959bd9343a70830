"""Stops a whole workflow at an exact moment. Python imports this at start-up if its folder is on the path.

A moment is "COUNT PATTERN": the COUNT-th time that one process is about to rename a file to a path that
matches PATTERN. At CRASH_AT the process group gets SIGKILL, as in a power cut; the tests start that group.
At HOLD_AT the process waits for the test to do so, and fails if that never happens.
"""

import os
import re
import signal
import sys
import time

if moment := os.environ.get("CRASH_AT") or os.environ.get("HOLD_AT"):
    COUNT, PATTERN = moment.split()
    seen = []

    def crash(event, arguments):
        if event == "os.rename" and re.search(PATTERN, str(arguments[1])):
            seen.append(arguments)
            if len(seen) == int(COUNT) and "CRASH_AT" in os.environ:
                os.killpg(0, signal.SIGKILL)
            elif len(seen) == int(COUNT):
                time.sleep(1200)
                os._exit(1)

    sys.addaudithook(crash)
