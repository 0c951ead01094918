"""Runs a command, and writes its seconds and peak KiB to a file: launcher.py FILE COMMAND...

Linux starts a process's peak at its parent's size, so the parent must be as small as this one.
"""

import os
import sys
import time

if __name__ == "__main__":
    report, *command = sys.argv[1:]
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
    with open(report, "w") as file:
        print(time.perf_counter() - started, usage.ru_maxrss, file=file)
    sys.exit(status != 0)
