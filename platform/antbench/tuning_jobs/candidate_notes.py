"""A candidate's run in MLflow, which its trials appear under."""

from collections import defaultdict
from typing import Any, NamedTuple

from antbench.pages.landing import MOST_VIEWS
from antbench.reports.formats.markdown import link
from antbench.storage.ledger import SweepLedger
from antbench.tracking import views
from antbench.tuning_jobs.setup import Setup
from antbench_core.hashing import digest
from antbench_tuning.candidate import Candidate

_IS_ITS_OWN = "tags.`mlflow.parentRunId` = 'RUN_ID'"


class Standing(NamedTuple):
    rank: int  # the elites come first, and the others by their scores
    is_elite: bool


def view_key(candidate: Candidate) -> str:
    return f"trials-{digest(candidate.values)[:12]}"


class CandidateNotes:
    def __init__(self, setup: Setup, ledger: SweepLedger) -> None:
        self._setup = setup
        self._ledger = ledger
        self.seconds: dict[Candidate, float] = defaultdict(float)

    def _name(self, candidate: Candidate, standing: Standing | None) -> str:
        marks = ["defaults"] if candidate.number == 0 and self._setup.tuner.starts else []
        if standing and standing.is_elite:
            marks.append("winner" if standing.rank == 1 else "elite")
        return f"candidate {candidate.number}" + (f" ({', '.join(marks)})" if marks else "")

    def put(self, candidate: Candidate, standing: Standing | None = None) -> int:
        """It has a standing once the job has ended."""
        note: dict[str, Any] = {"tags": {"antbench.solver": self._setup.spec(candidate.values)}}
        target = views.search_page(_IS_ITS_OWN)
        if standing:
            note["seconds"] = self.seconds[candidate]
            note["tags"]["antbench.elite"] = standing.is_elite
            note["metrics"] = {
                "rank": standing.rank,
                "score": candidate.score,
                "blocks": len(candidate.costs),
                "iteration": candidate.iteration,
            }
        if standing and standing.rank <= MOST_VIEWS:
            note["views"] = {view_key(candidate): views.trials_view(_IS_ITS_OWN)}
            target = views.view_page(view_key(candidate))
        # The label covers the values, because MLflow lets no run's parameters change.
        return self._ledger.put_note(
            f"candidate {digest(candidate.values)}",
            kind="candidate",
            name=self._name(candidate, standing),
            params=candidate.values,
            description=link("Open its trials", target),
            **note,
        )
