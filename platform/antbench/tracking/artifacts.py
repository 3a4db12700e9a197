"""Where the artifacts of runs go, and the upload of reports and of an experiment's summary."""

from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from antbench.storage.store import Store, file_name, is_of_another_summary
from antbench.tracking.backend import Backend, Experiment, Sink, describe
from antbench.tracking.records import DESCRIPTION, Artifacts, RunRecord, updated
from antbench.tracking.state import TrackingState
from antbench_core.cache import cache_folder
from antbench_core.hashing import digest

_LONGEST = 200 - len(f"/{'0' * 32}/artifacts")  # a run's artifact_uri holds 200 characters
_ARTIFACTS_FAILED = "Warning: MLflow has the runs, but not the report's files"


def local_path(location: str) -> Path | None:
    if location.startswith("/"):
        return Path(location)
    parts = urlsplit(location)
    return Path(unquote(parts.path)) if parts.scheme == "file" else None


def own_location(store: Store, name: str) -> str:
    folder = store.artifact_folder(name)
    letters_kept = "".join(letter if letter.isalpha() else quote(letter) for letter in str(folder))
    for location in (folder.as_uri(), f"file://{letters_kept}"):
        if len(location) <= _LONGEST:
            return location
    link = cache_folder("links") / digest(str(folder))[:16]
    folder.mkdir(parents=True, exist_ok=True)
    if not link.is_symlink():
        link.symlink_to(folder)
    return link.as_uri()


def location_for_runs(of_experiment: str, store: Store, name: str) -> str:
    """The experiment's, unless only a server can reach it or it lies in some store."""
    location = of_experiment.rstrip("/")
    path = local_path(location)
    is_in_a_store = path is not None and (
        path.parts[-2:] == ("artifacts", file_name(name))
        or path.parent == store.artifact_folder(name).parent  # under an earlier name
        or path.parent.name == "links"
    )
    is_served = not location or location.startswith("mlflow-artifacts:")
    if is_in_a_store or is_served or len(location) > _LONGEST:
        return own_location(store, name)
    return location


class ArtifactPublisher:
    def __init__(
        self,
        backend: Backend,
        sink: Sink,
        experiment: Experiment,
        *,
        store: Store,
        name: str,
        state: TrackingState,
    ) -> None:
        self._backend = backend
        self._sink = sink
        self._experiment = experiment
        self._store = store
        self._name = name
        self._state = state
        self._description = ""

    def _describe_experiment(self, ours: str) -> None:
        if ours == self._description:
            return
        found = self._backend.experiments(self._experiment.name)  # the user may have edited it
        (tags,) = (item.tags for item in found if item.id == self._experiment.id)
        description = updated(tags.get(DESCRIPTION, ""), ours)
        if description != tags.get(DESCRIPTION):
            self._backend.tag_experiment(self._experiment, DESCRIPTION, description)
        self._description = ours

    def _upload(self, run: str, artifacts: Artifacts, stamp: int) -> None:
        """A failure here must not hold up runs. The next command tries again."""
        state = self._state
        folder = self._store.folder / artifacts.folder
        if state.uploaded.get(run) == stamp or not folder.is_dir():
            return
        if is_of_another_summary(self._store, self._name, stamp):
            state.tell(f"{_ARTIFACTS_FAILED}, which are out of date. Run the sweep again.")
            return
        try:
            self._sink.upload(run, folder)
            self._sink.remove(run, artifacts.absent)
        except Exception as error:
            state.tell(f"{_ARTIFACTS_FAILED} ({describe(error)}). They are in {folder}.")
            return
        state.uploaded[run] = stamp
        state.notices[:] = [
            item for item in state.notices if not item.startswith(_ARTIFACTS_FAILED)
        ]

    def show(self, record: RunRecord, find_run: Callable[[], str]) -> None:
        """To find a run can take a call to a server."""
        if record.artifacts:
            self._upload(find_run(), record.artifacts, record.end)
        if record.describes_experiment:
            self._describe_experiment(record.description)
