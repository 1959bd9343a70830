"""Kills a whole workflow at an exact moment. Python imports this at start-up if its folder is on the path.

CRASH_AT is "COUNT PATTERN": the COUNT-th time that one process is about to rename a file to a path
that matches PATTERN, the process group gets SIGKILL, as in a power cut. The tests start that group.
"""

import os
import re
import signal
import sys

if "CRASH_AT" in os.environ:
    COUNT, PATTERN = os.environ["CRASH_AT"].split()
    seen = []

    def crash(event, arguments):
        if event == "os.rename" and re.search(PATTERN, str(arguments[1])):
            seen.append(arguments)
            if len(seen) == int(COUNT):
                os.killpg(0, signal.SIGKILL)

    sys.addaudithook(crash)
