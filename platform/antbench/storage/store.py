"""Where things are in a store, and the locks that keep each name to one writing command."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from antbench.options.common import StorePath
from antbench.storage.locks import Taken, holding
from antbench_core.errors import InputError
from antbench_core.hashing import digest


def file_name(name: str) -> str:
    """A user's name as one safe path component, distinct for distinct names."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:40]
    return plain if plain == name.lower() else f"{plain}-{digest(name)[:8]}".lstrip("-")


def write_hint(path: Path, text: str) -> None:
    """For a file that only reports progress: it is replaced whole, or left as it was."""
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        path.with_suffix(".new").write_text(text, encoding="utf-8")
        path.with_suffix(".new").replace(path)


@dataclass(frozen=True)
class Store:
    folder: Path

    @classmethod
    def at(cls, path: StorePath = None) -> "Store":
        folder = (
            Path(path or os.environ.get("ANTBENCH_STORE") or "antbench-store")
            .expanduser()
            .absolute()
        )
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

    def holding(self, name: str) -> "Store":
        job = self.job_store(name)
        return job if job.job_record.exists() else self

    def name_lock(self, name: str) -> Path:
        return self.folder / "running" / f"{file_name(name)}.lock"

    @contextmanager
    def locked(self, activity: str, *names: str) -> Iterator[None]:
        """Takes those names in the store or, without any, all of it."""
        with ExitStack() as stack:
            subject = f"the store {self.folder}"
            advice = "Wait for it, or give another --store"
            try:
                stack.enter_context(holding(self.folder / "lock", activity, shared=bool(names)))
                for name in names:
                    subject = f"the name {name!r} in {self.folder}"
                    advice = "Wait for it, or give another --name"
                    stack.enter_context(holding(self.name_lock(name), activity))
            except Taken as holder:
                raise InputError(
                    f"{subject} is in use by {holder}. {advice}. "
                    "status, report and export work meanwhile."
                ) from None
            yield
