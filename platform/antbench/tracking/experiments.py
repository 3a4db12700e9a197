"""Which experiment a sweep goes to. Stores that share a database, even copies, are kept apart."""

import json
import re
import secrets
import socket
from dataclasses import asdict, dataclass

from antbench.storage.reader import Reader
from antbench.storage.store import Store
from antbench.tracking.artifacts import own_location
from antbench.tracking.backend import Backend, Experiment
from antbench_core.hashing import digest

_CURSOR = "antbench.cursor."


def cursor_tag(store_id: str) -> str:
    return _CURSOR + store_id


def place_of(store: Store) -> str:
    return digest(socket.gethostname(), str(store.folder.resolve()))[:8]


@dataclass(frozen=True, kw_only=True)
class Cursor:
    """How far into the ledger an experiment has been written, and from where."""

    sequence: int = 0
    mark: str = ""  # of the ledger's history at that sequence
    place: str = ""
    rewrite_to: int = 0  # up to this sequence, entries may be in the experiment already

    @classmethod
    def parse(cls, text: str) -> "Cursor":
        return cls(sequence=int(text)) if text.isdecimal() else cls(**json.loads(text))

    def __str__(self) -> str:
        return json.dumps(asdict(self))

    def holds(self, reader: Reader) -> bool:
        return reader.history.passed_through(self.sequence, self.mark)


def _ours(found: list[Experiment], reader: Reader, place: str, alone: bool) -> Experiment | None:
    """One last written from here, or else one that this ledger can carry on."""
    key = cursor_tag(reader.store_id)
    cursors = [(item, Cursor.parse(item.tags[key])) for item in found if key in item.tags]
    from_here = [item for item, cursor in cursors if cursor.place == place]
    usable = [item for item, cursor in cursors if alone or not cursor.place or cursor.holds(reader)]
    return next(iter(from_here + usable), None)


def own_experiment(
    backend: Backend, store: Store, reader: Reader, name: str, *, alone: bool
) -> Experiment | None:
    """With `alone`, no copy of the store can have written to this database."""
    pattern = re.compile(re.escape(name) + r"( \([0-9a-f]{6}\))?")
    others = {sweep.name for sweep in reader.sweeps()} - {name}
    found = [item for item in backend.experiments(name) if pattern.fullmatch(item.name)]
    return _ours(
        [item for item in found if item.name not in others], reader, place_of(store), alone
    )


def free_name(backend: Backend, name: str) -> str:
    is_taken = any(item.name == name for item in backend.experiments(name))
    return f"{name} ({secrets.token_hex(3)})" if is_taken else name


def open_experiment(
    backend: Backend, store: Store, reader: Reader, name: str, *, alone: bool
) -> Experiment:
    """Finds or makes the sweep's experiment. The user may have deleted it in MLflow."""
    if (experiment := own_experiment(backend, store, reader, name, alone=alone)) is None:
        key = cursor_tag(reader.store_id)
        start = str(Cursor(place=place_of(store)))
        found = (item for item in backend.experiments(name) if not item.is_deleted)
        namesake = next((item for item in found if item.name == name), None)
        if namesake and not any(tag.startswith(_CURSOR) for tag in namesake.tags):
            backend.tag_experiment(namesake, key, start)  # the user made it for us
        else:
            tags = {"mlflow.experimentKind": "custom_model_development", key: start}
            backend.create_experiment(free_name(backend, name), own_location(store, name), tags)
        experiment = own_experiment(backend, store, reader, name, alone=alone)
    if experiment is None:
        raise RuntimeError(f"the experiment {name!r} has just been renamed or removed")
    return experiment
