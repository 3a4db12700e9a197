"""How far MLflow has got with a sweep, as its writer last left it for other processes to read."""

import json
from dataclasses import asdict, dataclass, field, fields

from antbench.storage.reader import Reader, Sweep
from antbench.storage.store import Store, write_hint
from antbench.tracking.links import server_address


@dataclass
class TrackingState:
    """Tells other processes how far the copy of a sweep has got.

    It is only a hint. The cursor that counts is stored in MLflow.
    """

    target: str = ""  # the tracking URI, without its password
    experiment: str = ""
    cursor: int = 0
    mark: str = ""
    error: str = ""
    notices: list[str] = field(default_factory=list)
    uploaded: dict[str, int] = field(default_factory=dict)  # by run, the time of its artifacts

    @classmethod
    def load(cls, store: Store, name: str) -> "TrackingState":
        try:
            stored = json.loads(store.tracking_state(name).read_text(encoding="utf-8"))
            return cls(**{key.name: stored[key.name] for key in fields(cls) if key.name in stored})
        except (OSError, ValueError, TypeError):
            return cls()

    def save(self, store: Store, name: str) -> None:
        write_hint(store.tracking_state(name), json.dumps(asdict(self)))

    @property
    def server(self) -> str:
        """The address of the tracking server that has the sweep. It is empty for a database."""
        is_served = self.experiment and self.target.startswith(("http://", "https://"))
        return server_address(self.target) if is_served else ""

    def tell(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def behind(self, reader: Reader, sweep: Sweep) -> int:
        holds = reader.history.passed_through(self.cursor, self.mark)
        return reader.count_changes(sweep, self.cursor if holds else 0)
