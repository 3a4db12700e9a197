"""Clears up after a private Ray, also when its driver is killed.

    python -m antbench.execution.janitor FOLDER PID...

Ray's main daemons end with the driver, but the agents that they started would run on.
"""

import shutil
import sys
from contextlib import suppress

import psutil


def main() -> None:
    processes = []
    for pid in sys.argv[2:]:
        with suppress(psutil.Error):
            # Psutil will not take a later process for this one.
            processes.append(psutil.Process(int(pid)))
    sys.stdin.read()  # until the driver closes the pipe, or dies
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    shutil.rmtree(sys.argv[1], ignore_errors=True)


if __name__ == "__main__":
    main()
