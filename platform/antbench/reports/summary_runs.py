"""The short summary that sweeps, tuning jobs and dialogues have in MLflow."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, Self

from antbench.console import plural
from antbench.errors import PlatformError
from antbench.execution.session import Session
from antbench.markup import markdown_text
from antbench.storage.ledger import SweepLedger
from antbench.storage.reader import Reader, Sweep
from antbench.tracking.links import EXPERIMENT_LINKS

RUNNING = "RUNNING"
STATE = "antbench.state"  # the tag of a final summary that holds its `report_state`
_REPORT_REVISION = 7  # raise it when stored reports and summaries would now say something else
_LONGEST_MESSAGE = 300
_OF_EARLIER_RELEASES = ["summary.md"]  # among the artifacts

_SHARE_OF_TIME = 0.025
_LEAST_SECONDS = 2.0
_SECONDS_IN_LONG_RUNS = 10.0


def report_state(reader: Reader, sweep: Sweep) -> str:
    """Returns a text that changes whenever the sweep's report would."""
    looks = len(sweep.definition.get("looks", ()))
    return f"{reader.last_trial_change(sweep)}/{_REPORT_REVISION}/{looks}"


def failures_sentence(messages: Counter[str]) -> str:
    if not messages:
        return ""
    ((message, trials),) = messages.most_common(1)
    share = "" if len(messages) == 1 else f", {trials:,} of them"
    return f"{plural(messages.total(), 'trial')} failed{share} with {message[:_LONGEST_MESSAGE]}"


def running_sentence(progress: str) -> str:
    """It has its time, since nothing changes it if the command is killed."""
    now = datetime.now().astimezone()
    return (
        f"Running, as of {now:%Y-%m-%d %H:%M:%S %Z}: {progress}. There is no verdict before the "
        "end, and any report among the artifacts is that of an earlier command."
    )


def put_summary(
    ledger: SweepLedger, paragraphs: Sequence[str], *, absent: Sequence[str] = (), **fields: Any
) -> None:
    """The `paragraphs` are plain text, because MLflow's list of experiments shows them as such."""
    is_job = ledger.kind == "tuning job"
    now = fields.pop("time", time.time())
    ledger.put_summary_run(
        "summary",
        kind="tuning" if is_job else "summary",
        name=f"Tuning job {ledger.name}" if is_job else f"Summary of {ledger.name}",
        headline="\n\n".join(map(markdown_text, filter(None, paragraphs))),
        description=EXPERIMENT_LINKS,
        absent=[*absent, *_OF_EARLIER_RELEASES],
        time=now,
        seconds=now - ledger.opened,
        **fields,
    )


class LiveSummary:
    """Calls `write` at once and then from time to time, for as long as its `with` block lasts.

    If the block ends with an error, it marks the summary as stopped.
    """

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
        self._session.on_progress = lambda: None
        if kind is None:
            return
        with suppress(PlatformError):  # the ledger itself may be what failed
            if self._ledger.summary_run("summary").get("status") == RUNNING:
                self._write()
                self._ledger.stop_summary_runs()
