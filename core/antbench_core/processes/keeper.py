"""Ends the process groups and removes the folders that its parent leaves, even if that is killed.

It reads a JSON line `[group, folder]` for each, and `[group, null]` once that is cleared up. It is
run as a script, and imports nothing of ours, so that it starts at once.
"""

import json
import os
import shutil
import signal
import sys
from contextlib import suppress


def main() -> None:
    if os.fork():  # as nobody's descendant, it survives the end of a whole tree of processes
        return
    folders: dict[int, str | None] = {}
    for line in sys.stdin:
        group, folders[group] = json.loads(line)
        if folders[group] is None:
            del folders[group]
    for group, folder in folders.items():
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)
        if folder:
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
