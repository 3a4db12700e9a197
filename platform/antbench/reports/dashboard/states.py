"""What a store holds, and how far each sweep, tuning job and dialogue has got.

An open page asks every few seconds, so this must cost little, whatever the size of a sweep.
"""

import enum
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from antbench.console import duration, plural
from antbench.execution.ray.jobs import job_record
from antbench.reports.pages.jobs import tuning_result
from antbench.reports.rounds import round_in_words
from antbench.reports.summary_runs import RUNNING, STATE, report_state
from antbench.storage.dialogue_points import stored_rounds
from antbench.storage.reader import Reader, Sweep, reading
from antbench.storage.store import Pace, Store, load_pace
from antbench.storage.sweep_command import shown_command
from antbench_core.hashing import digest

_SHARE_OF_TIME = 0.005  # for counting the trials of a running sweep
_COMMANDS = ("sweep", "tuning job", "dialogue")  # others, such as `sync`, lock a name too


class Phase(enum.StrEnum):
    RUNNING = enum.auto()
    FINISHED = enum.auto()
    STOPPED = enum.auto()  # by Ctrl-C or by an error
    DEAD = enum.auto()  # its process went without a word
    DETACHED = enum.auto()  # its results are still on the cluster


class _Counts(NamedTuple):
    done: int  # the failed ones too; of a dialogue, its rounds
    failed: int
    verdict: str  # as it was stored at the end, if that still holds


@dataclass(frozen=True, kw_only=True)
class JobState:
    """Says where a sweep, a tuning job or a dialogue stands now."""

    name: str
    store: Store
    kind: str = "detached job"
    phase: Phase
    planned: int = 0
    done: int = 0
    failed: int = 0
    verdict: str = ""
    best: str = ""  # the settings that a tuning job found
    pace: Pace = Pace()  # noqa: RUF009
    command: str = ""  # that resumes it or fetches it
    is_rerun: bool = False
    version: str = ""  # it changes whenever the results may have

    @property
    def progress(self) -> str:
        if self.kind == "dialogue":
            return plural(self.done, "round")
        noun = "trial" if self.kind == "sweep" else "run"
        if self.done >= self.planned:
            return plural(self.done, noun)
        return f"{self.done:,} of {plural(self.planned, noun)}"

    @property
    def pace_in_words(self) -> list[str]:
        if self.phase is not Phase.RUNNING or self.kind == "dialogue":
            return []
        pace = self.pace
        if pace.workers is None:
            return ["starting"]
        words = [f"{plural(pace.workers, 'worker')} in use"]
        if pace.rate:
            is_slow = pace.rate < 0.1
            rate = 60 * pace.rate if is_slow else pace.rate
            words.append(
                f"{rate:,.{0 if rate >= 100 else 1}f} a {'minute' if is_slow else 'second'}"
            )
        if self.done >= self.planned > 0:
            return [*words, "finishing"]
        if (left := pace.time_left(self.planned - self.done)) is None:
            return [*words, "the time left is not known yet"]
        return [*words, f"about {duration(left)} left"]


def _count(store: Store, reader: Reader, sweep: Sweep) -> _Counts:
    if sweep.kind == "dialogue":
        rounds = stored_rounds(reader, sweep)
        return _Counts(len(rounds), 0, round_in_words(rounds[-1]) if rounds else "")
    succeeded, failed = reader.progress(sweep)
    summary = reader.summary(sweep)
    verdict = ""
    if sweep.kind != "sweep":
        verdict = tuning_result(store, reader, sweep).get("verdict", "")
    elif "verdict" in summary and summary["tags"][STATE] == report_state(reader, sweep):
        verdict = summary["verdict"]
    return _Counts(succeeded + failed, failed, verdict)


def _phase_at_rest(reader: Reader, sweep: Sweep, done: int) -> Phase:
    summary = reader.summary(sweep)
    if summary.get("status") == RUNNING or summary.get("has_died"):
        return Phase.DEAD
    has_ended = "best" in sweep.definition if sweep.kind == "tuning job" else done >= sweep.planned
    return Phase.FINISHED if has_ended and "status" not in summary else Phase.STOPPED


class StoreStates:
    """Reads the states of a store, and of its detached jobs. It remembers what it has counted."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._counted: dict[tuple[Store, str], tuple[str, float, _Counts]] = {}

    def _counts(
        self, store: Store, reader: Reader, sweep: Sweep, version: str, pace: Pace | None
    ) -> _Counts:
        started = time.monotonic()
        known, due, counts = self._counted.get((store, sweep.name), ("", 0.0, None))
        if counts is None or (known != version and (pace is None or started >= due)):
            cpu_before = time.thread_time()
            counts = _count(store, reader, sweep)
            due = started + (time.thread_time() - cpu_before) / _SHARE_OF_TIME
            self._counted[store, sweep.name] = version, due, counts
        return counts

    def _of_ledger(self, store: Store, names: list[str] | None) -> Iterator[JobState]:
        with reading(store) as reader:
            paces = {
                sweep.name: load_pace(store, sweep.name)
                for sweep in reader.sweeps()
                if store.last_activity(sweep.name).startswith(_COMMANDS)
            }
            # Read after the locks, or a command that has just ended would look dead.
            sweeps = [sweep for sweep in reader.sweeps() if names is None or sweep.name in names]
            running = sorted(name for name, pace in paces.items() if pace)
            sequence = reader.history.last_sequence()
            last_command = reader.history.mark_of_sequence(sequence + 1)
            for sweep in reversed(sweeps):
                pace = paces.get(sweep.name)
                # While others run, an idle sweep is read again only when a command starts or ends.
                change = 0 if running and pace is None else sequence
                version = digest(reader.store_id, repr(sweep), running, last_command, change)[:16]
                counts = self._counts(store, reader, sweep, version, pace)
                yield JobState(
                    name=sweep.name,
                    store=store,
                    kind=sweep.kind,
                    phase=Phase.RUNNING if pace else _phase_at_rest(reader, sweep, counts.done),
                    planned=sweep.planned,
                    pace=pace or Pace(),
                    command=shown_command(sweep.definition, store),
                    best=sweep.definition.get("best", ""),
                    is_rerun=sweep.generation > 1,
                    version=version,
                    **counts._asdict(),
                )

    def read(self, names: list[str] | None = None) -> dict[str, JobState]:
        """Returns those of the `names` that exist, or all. The latest comes first."""
        main = self.store
        states: dict[str, JobState] = {}
        on_this_head = sorted(path.parent for path in main.folder.glob("detached/*/ledger.db"))
        for store in (*main.job_stores(), main, *map(Store, on_this_head)):
            found = []
            if store.ledger.exists():
                found = list(self._of_ledger(store, names))
            elif store != main and (name := job_record(store)["name"]) in (names or [name]):
                command = main.command("status", name)
                found = [JobState(name=name, store=store, phase=Phase.DETACHED, command=command)]
            states |= {state.name: state for state in found if state.name not in states}
        for name in names or ():
            if name not in states and main.is_running(name):  # it has not reached the ledger yet
                states[name] = JobState(name=name, store=main, kind="job", phase=Phase.RUNNING)
        return states
