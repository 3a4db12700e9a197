"""Which experiment or run of MLflow belongs to a sweep or a trial, and the other way round."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

from mlflow.exceptions import MlflowException

from antbench.reports.dashboard.states import JobState
from antbench.storage.reader import reading
from antbench.tracking.backend import Experiment
from antbench.tracking.client import ClientBackend
from antbench.tracking.experiments import own_experiment
from antbench.tracking.links import has_tag, run_page, runs_page, summary_runs_page
from antbench.tracking.records import KIND, OWNER, Origin
from antbench.tracking.state import TrackingState


class MlflowPages:
    """Looks things up in the database of the server that serves the dashboard."""

    def __init__(self, uri: str) -> None:
        self._uri = uri

    @cached_property
    def _backend(self) -> ClientBackend:
        return ClientBackend(self._uri)

    def _experiment(self, job: JobState) -> Experiment | None:
        if not job.store.ledger.exists():
            return None
        with reading(job.store) as reader:
            found = own_experiment(self._backend, job.store, reader, job.name, alone=True)
        return None if found is None or found.is_deleted else found

    def of_job(self, job: JobState) -> str:
        """Returns the address of its runs, from a page of ours. It is empty if there are none."""
        if experiment := self._experiment(job):
            return f"../{summary_runs_page(experiment.id)}"
        state = TrackingState.load(job.store, job.name)
        return f"{state.server}/{summary_runs_page(state.experiment)}" if state.server else ""

    def of_trial(self, job: JobState, entry: int) -> str:
        with reading(job.store) as reader:
            origin = Origin.of(entry, reader)
        if experiment := self._experiment(job):
            run = self._backend.sink(experiment, origin.store, "").find(origin)
            return f"../{run_page(experiment.id, run)}" if run else ""
        state = TrackingState.load(job.store, job.name)
        search = runs_page(has_tag(OWNER, str(origin)), state.experiment)
        return f"{state.server}/{search}" if state.server else ""

    def job_of(self, experiment: str, jobs: Iterable[JobState]) -> JobState | None:
        if not experiment.isdecimal() or len(experiment) > 9:
            return None
        with suppress(MlflowException):
            name = self._backend.client.get_experiment(experiment).name
            for job in (job for job in jobs if name.startswith(job.name)):
                if (found := self._experiment(job)) and found.id == experiment:
                    return job
        return None

    def entry_of(self, run: str) -> int | None:
        """Returns None unless that run is a trial's."""
        with suppress(MlflowException):
            data = self._backend.client.get_run(run).data
            origin = re.match(r"\w+-(\d+)", data.tags.get(OWNER, ""))
            if origin and data.tags.get(KIND) == "trial":
                return int(origin[1])
        return None
