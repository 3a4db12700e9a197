"""What notes show beside their runs: artifacts, the landing page and saved views."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from antbench.storage.report_stamp import is_of_another_summary
from antbench.storage.store import Store
from antbench.tracking.backend import Backend, Experiment, Sink, describe
from antbench.tracking.descriptions import DESCRIPTION, updated
from antbench.tracking.records import Exhibits, RunRecord
from antbench.tracking.state import TrackingState
from antbench.tracking.views import LANDING_FILE, artifact_page, view_tags

_ARTIFACTS_FAILED = "Warning: MLflow has the runs, but not the report's files"


class Exhibitor:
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
        self._tags = dict(experiment.tags)
        self._store = store
        self._name = name
        self._state = state
        self._menu = ""

    def _tag(self, key: str, value: str) -> None:
        if self._tags.get(key) != value:
            self._backend.tag_experiment(self._experiment, key, value)
            self._tags[key] = value

    def _describe_experiment(self, menu: str) -> None:
        if menu == self._menu:
            return
        found = self._backend.experiments(self._experiment.name)  # the user may have edited it
        (tags,) = (item.tags for item in found if item.id == self._experiment.id)
        self._tags[DESCRIPTION] = tags.get(DESCRIPTION, "")
        self._tag(DESCRIPTION, updated(self._tags[DESCRIPTION], menu))
        self._menu = menu

    def _upload_files(self, run: str, exhibits: Exhibits, folder: Path | None) -> None:
        if folder:
            self._sink.upload(run, folder)
            self._sink.remove(run, exhibits.absent)
        if exhibits.page:
            with tempfile.TemporaryDirectory() as pages:
                page = exhibits.page.replace("RUN_ID", run)
                Path(pages, LANDING_FILE).write_text(page, encoding="utf-8")
                self._sink.upload(run, Path(pages))

    def _upload(self, run: str, exhibits: Exhibits, stamp: int) -> bool:
        """A failure here must not hold up runs. The next command tries again."""
        state = self._state
        if state.uploaded.get(run) == stamp:
            return True
        folder = self._store.folder / exhibits.folder if exhibits.folder else None
        if folder and not folder.is_dir():
            return False
        if folder and is_of_another_summary(self._store, self._name, stamp):
            state.tell(f"{_ARTIFACTS_FAILED}, which are out of date. Run the sweep again.")
            return False
        try:
            self._upload_files(run, exhibits, folder)
        except Exception as error:
            if folder:
                state.tell(f"{_ARTIFACTS_FAILED} ({describe(error)}). They are in {folder}.")
            return False
        state.uploaded[run] = stamp
        state.notices[:] = [
            item for item in state.notices if not item.startswith(_ARTIFACTS_FAILED)
        ]
        return True

    def show(self, record: RunRecord, find_run: Callable[[], str]) -> None:
        """To find a run can take a call to a server."""
        if (exhibits := record.exhibits) is None:
            return
        for key, state in view_tags(exhibits.views).items():
            self._tag(key, state.replace("RUN_ID", find_run()) if "RUN_ID" in state else state)
        if not (exhibits.folder or exhibits.page):
            return
        run = find_run()
        is_there = self._upload(run, exhibits, record.end)
        if exhibits.page:
            self._describe_experiment(exhibits.menu.replace("RUN_ID", run))
            page = artifact_page(LANDING_FILE).replace("EXPERIMENT_ID", self._experiment.id)
            self._state.landing = page.replace("RUN_ID", run) if is_there else ""
