"""Carries trials' journals from workers to the driver, by Ray's key-value store on the head."""

import time
from contextlib import suppress

from antbench.journals.shelf import Shelf

_SECONDS = 0.2  # between two looks


def _prefix(command: str) -> bytes:
    return f"antbench/journal/{command}/".encode()


def send_home(command: str, key: bytes, lines: bytes) -> None:
    from ray.experimental import internal_kv

    name = f"{key.hex()}/{time.time_ns():020}".encode()
    with suppress(Exception):  # the trial can do without
        internal_kv._internal_kv_put(_prefix(command) + name, lines)


class Relay:
    def __init__(self, command: str, shelf: Shelf) -> None:
        self.shelf = shelf
        self.is_in_use = False
        self._prefix = _prefix(command)
        self._due = 0.0

    def collect(self, *, now: bool) -> None:
        from ray.experimental import internal_kv

        if not self.is_in_use or not (now or time.monotonic() > self._due):
            return
        self._due = time.monotonic() + _SECONDS
        for name in sorted(internal_kv._internal_kv_list(self._prefix)):
            key = bytes.fromhex(name.removeprefix(self._prefix).partition(b"/")[0].decode())
            self.shelf.append(key, internal_kv._internal_kv_get(name) or b"")
            internal_kv._internal_kv_del(name)
