"""How far MLflow has got with a sweep, as its writer last left it for other processes to read."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass

from antbench.storage.store import Store


@dataclass
class TrackingState:
    target: str = ""  # the tracking URI, without its password
    experiment: str = ""
    cursor: int = 0
    error: str = ""

    @classmethod
    def load(cls, store: Store, name: str) -> "TrackingState":
        try:
            return cls(**json.loads(store.tracking_state(name).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return cls()

    def save(self, store: Store, name: str) -> None:
        path = store.tracking_state(name)
        with suppress(OSError):  # only a report of progress: the cursor that counts is in MLflow
            path.parent.mkdir(exist_ok=True)
            path.with_suffix(".new").write_text(json.dumps(asdict(self)), encoding="utf-8")
            path.with_suffix(".new").replace(path)
