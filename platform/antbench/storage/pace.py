"""How fast a running command is going, as it leaves that for `antbench status` to read."""

import json
import time
from typing import NamedTuple

from antbench.storage.locks import is_held
from antbench.storage.store import Store, write_hint


class Pace(NamedTuple):
    rate: float | None = None  # trials a second
    seconds_left: float | None = None


def save_pace(store: Store, name: str, pace: Pace) -> None:
    write_hint(store.name_lock(name).with_suffix(".json"), json.dumps(pace))


def load_pace(store: Store, name: str) -> Pace | None:
    """None unless a command of that name is running."""
    if not is_held(store.name_lock(name)):
        return None
    path = store.name_lock(name).with_suffix(".json")
    try:
        rate, left = json.loads(path.read_text())
        age = time.time() - path.stat().st_mtime
    except (OSError, ValueError):
        return Pace()
    return Pace(rate, left - age if left and left > age else None)  # one that ran out was wrong
