"""Where the files of a store are, and the locks that keep each name to one writing command."""

import json
import os
import re
import shlex
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from antbench.config.common import StorePath
from antbench.errors import PlatformError
from antbench_core.errors import InputError
from antbench_core.files.atomic import atomic_write
from antbench_core.files.locks import CannotLock, LockHeld, holding, is_locked, waiting_for
from antbench_core.hashing import digest

SHORT_REPORT = "verdict.txt"  # in a sweep's report folder: what `antbench run` prints

REPORTS = "reports/"  # starts the path, in the ledger, of a file of a job's report folder

_DEFAULT = "antbench-store"


@contextmanager
def _store_errors() -> Iterator[None]:
    try:
        yield
    except CannotLock as error:
        folder = Path(error.filename).parent
        raise PlatformError(f"cannot write to the store {folder}: {error.strerror}.") from None


@contextmanager
def store_lock(path: Path) -> Iterator[None]:
    """Waits for a lock inside a store, and holds it for the block."""
    with _store_errors(), waiting_for(path):
        yield


def file_name(name: str) -> str:
    """Turns a user's name into one safe part of a path. Different names give different parts."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:40]
    return plain if plain == name.lower() else f"{plain}-{digest(name)[:8]}".lstrip("-")


def write_hint(path: Path, text: str) -> None:
    """Writes a file that only reports progress. If that fails, the file stays as it was."""
    with suppress(OSError), atomic_write(path) as draft:
        draft.write_text(text, encoding="utf-8")


@dataclass(frozen=True)
class Store:
    """Names the files and folders of a store. Making a `Store` creates nothing on disk."""

    folder: Path

    @classmethod
    def at(cls, path: StorePath = None) -> "Store":
        folder = Path(path or os.environ.get("ANTBENCH_STORE") or _DEFAULT).expanduser().absolute()
        if folder.exists() and not folder.is_dir():
            raise InputError(f"the store {folder} is a file. Name a folder.")
        return cls(folder)

    @property
    def ledger(self) -> Path:
        return self.folder / "ledger.db"

    @property
    def mlflow_db(self) -> Path:
        return self.folder / "mlflow.db"

    @property
    def optuna_db(self) -> Path:
        return self.folder / "optuna.db"

    def command(self, *words: str, tracking_uri: str | None = None) -> str:
        """Returns a command of antbench on this store, to be pasted in the working folder."""
        folder = self.folder.parent.parent if self.job_record.exists() else self.folder
        flags = []
        if folder != Path(os.environ.get("ANTBENCH_STORE") or _DEFAULT).expanduser().absolute():
            is_below = Path.cwd() in folder.parents
            flags += ["--store", str(folder.relative_to(Path.cwd()) if is_below else folder)]
        if tracking_uri and tracking_uri not in (
            os.environ.get("MLFLOW_TRACKING_URI"),
            Store(folder).mlflow_uri,
        ):
            flags += ["--tracking-uri", tracking_uri]
        command, *rest = words
        if command != "run" and rest[:1] and rest[0].startswith("-"):  # a name, and not a flag
            return shlex.join(["antbench", command, *rest[1:], *flags, "--", rest[0]])
        return shlex.join(["antbench", *words, *flags])

    @property
    def mlflow_uri(self) -> str:
        return self.sqlite_uri(self.mlflow_db.name)

    def sqlite_uri(self, name: str) -> str:
        escaped = re.sub(r"[%?]", lambda match: f"%{ord(match[0]):02X}", str(self.folder / name))
        return f"sqlite:///{escaped}"

    def tracking_uri(self, named: str | None = None) -> str:
        uri = named or os.environ.get("MLFLOW_TRACKING_URI") or self.mlflow_uri
        if not re.match(r"(https?|sqlite|postgresql|mysql|mssql)(\+\w+)?://|databricks", uri):
            raise InputError(
                f"tracking URI {uri!r}: "
                "give a server (http://...) or a database (sqlite:///..., postgresql://...)."
            )
        return uri.replace("postgresql://", "postgresql+psycopg://", 1)

    @property
    def journals(self) -> Path:
        return self.folder / "journals"

    def report_folder(self, name: str) -> Path:
        return self.folder / "reports" / file_name(name)

    def artifact_folder(self, name: str) -> Path:
        return self.folder / "artifacts" / file_name(name)

    def tracking_state(self, name: str) -> Path:
        return self.folder / "tracking" / f"{file_name(name)}.json"

    def job_store(self, name: str) -> "Store":
        """Where a detached job's record and results are kept."""
        return Store(self.folder / "jobs" / file_name(name))

    @property
    def job_record(self) -> Path:
        return self.folder / "job.json"

    def job_stores(self) -> list["Store"]:
        return [Store(record.parent) for record in sorted(self.folder.glob("jobs/*/job.json"))]

    def with_job_stores(self) -> list["Store"]:
        """Returns this store and those of its detached jobs, as far as they have a ledger."""
        return [store for store in (self, *self.job_stores()) if store.ledger.exists()] or [self]

    def holding(self, name: str) -> "Store":
        job = self.job_store(name)
        return job if job.job_record.exists() else self

    def name_lock(self, name: str) -> Path:
        return self.folder / "running" / f"{file_name(name)}.lock"

    def is_running(self, name: str) -> bool:
        """Whether a command of that name is at work in this store."""
        return is_locked(self.name_lock(name))

    def last_activity(self, name: str) -> str:
        """Returns what the latest holder of that name does or did, such as "sweep a" or "sync"."""
        try:
            return self.name_lock(name).read_text(errors="replace").partition("(")[2][:-1]
        except OSError:
            return ""

    @contextmanager
    def locked(self, activity: str, *names: str) -> Iterator[None]:
        """Locks those names in the store or, without any, all of it.

        Raises `InputError` if one is in use.
        """
        with _store_errors(), ExitStack() as stack:
            subject = f"the store {self.folder}"
            advice = "Wait for it, or give another --store" if names else "Wait for it"
            try:
                stack.enter_context(holding(self.folder / "lock", activity, shared=bool(names)))
                for name in names:
                    subject = f"the name {name!r} in {self.folder}"
                    advice = "Wait for it, or give another --name"
                    stack.enter_context(holding(self.name_lock(name), activity))
            except LockHeld as holder:
                raise InputError(
                    f"{subject} is in use by {holder}. {advice}. "
                    "status, report and export work meanwhile."
                ) from None
            yield


class Pace(NamedTuple):
    """Says how fast a running command is going. Each figure is None until it is known."""

    rate: float | None = None  # trials a second
    seconds_left: float | None = None
    workers: int | None = None  # those that are running trials
    is_early: bool = False  # so far, the rate says little about the trials that are left

    def time_left(self, trials_left: int) -> float | None:
        """Returns the command's own estimate, or else what the rate gives."""
        if self.seconds_left is None and self.rate and trials_left > 0 and not self.is_early:
            return trials_left / self.rate
        return self.seconds_left


def save_pace(store: Store, name: str, pace: Pace) -> None:
    write_hint(store.name_lock(name).with_suffix(".json"), json.dumps(pace))


def load_pace(store: Store, name: str) -> Pace | None:
    """Returns None unless a command of that name is running."""
    if not store.is_running(name):
        return None
    path = store.name_lock(name).with_suffix(".json")
    try:
        pace = Pace(*json.loads(path.read_text()))
        age = time.time() - path.stat().st_mtime
    except (OSError, ValueError, TypeError):
        return Pace()
    left = pace.seconds_left
    return pace._replace(seconds_left=left - age if left and left > age else None)  # or was wrong


def files_below(folder: Path) -> dict[str, Path]:
    """Returns them by their path from there. Links are left out."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and not path.is_symlink())
    return {path.relative_to(folder).as_posix(): path for path in files}


def report_files(store: Store, name: str) -> dict[str, bytes]:
    files = files_below(store.report_folder(name))
    return {REPORTS + relative: path.read_bytes() for relative, path in files.items()}


def report_stamps(store: Store, name: str) -> tuple[Path, Path]:
    """Returns the files that hold the time of a report's summary, and the hash of the report."""
    folder = store.report_folder(name)
    return folder.with_name(f".{folder.name}.stamp"), folder.with_name(f".{folder.name}.hash")


def _hash_of_report(store: Store, name: str) -> str:
    return digest(*(part for file in report_files(store, name).items() for part in file))


def stamp_report(store: Store, name: str, summary_time: float) -> None:
    """Records which summary the report's files belong to. A restored ledger has an earlier one."""
    write_hint(report_stamps(store, name)[0], str(int(1000 * summary_time)))


def record_hash_of_report(store: Store, name: str) -> None:
    write_hint(report_stamps(store, name)[1], _hash_of_report(store, name))


def is_report_whole(store: Store, name: str) -> bool:
    """A report of an earlier release has no hash, so it only has to be there."""
    with suppress(OSError):
        return report_stamps(store, name)[1].read_text() == _hash_of_report(store, name)
    page = store.report_folder(name) / "report.html"
    return page.is_file() and page.stat().st_size > 0


def is_of_another_summary(store: Store, name: str, milliseconds: int) -> bool:
    try:
        return report_stamps(store, name)[0].read_text() != str(milliseconds)
    except OSError:
        return False
