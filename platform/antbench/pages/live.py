"""Keeps a summary fresh while its command runs."""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Self

from antbench.console import duration
from antbench.errors import PlatformError
from antbench.execution.session import Session
from antbench.storage.ledger import SweepLedger
from antbench.storage.pace import Pace

RUNNING = "RUNNING"
PROVISIONAL = "Provisional standings"

_SHARE_OF_TIME = 0.025
_LEAST_SECONDS = 2.0
_SECONDS_IN_LONG_RUNS = 10.0


def running_headline(progress: str, pace: Pace) -> str:
    left = f", about {duration(pace.seconds_left)} left" if pace.seconds_left else ""
    return f"**Running**: {progress}{left}. There is no verdict before the end."


def as_of(progress: str) -> str:
    now = datetime.now().astimezone()
    return f"As of {now:%Y-%m-%d %H:%M:%S %Z}: {progress}. Reload this page for the latest."


class LiveSummary:
    """Calls `write` at once and then now and again. If the command is cut short, it says so."""

    def __init__(self, session: Session, ledger: SweepLedger, write: Callable[[], None]) -> None:
        self._session = session
        self._ledger = ledger
        self._write = write
        self._began = time.monotonic()
        self._due = 0.0

    def refresh(self) -> None:
        started = time.monotonic()
        if started < self._due:
            return
        self._write()
        cost = time.monotonic() - started
        unhurried = min((started - self._began) / 30, _SECONDS_IN_LONG_RUNS)
        self._due = started + max(_LEAST_SECONDS, unhurried, cost / _SHARE_OF_TIME)

    def __enter__(self) -> Self:
        self._session.on_progress = self.refresh
        self.refresh()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            return
        with suppress(PlatformError):  # the ledger itself may be what failed
            if self._ledger.note("summary").get("status") == RUNNING:
                self._write()
                self._ledger.stop_notes()
