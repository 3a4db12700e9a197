"""A candidate's run in MLflow, which its trials appear under."""

from collections import defaultdict
from typing import Any, NamedTuple

from antbench.reports.formats.markdown import link
from antbench.storage.ledger import SweepLedger
from antbench.tracking.links import runs_page
from antbench.tuning.targets.base import Target
from antbench_core.hashing import digest
from antbench_tuning.candidate import Candidate

_IS_ITS_OWN = "tags.`mlflow.parentRunId` = 'RUN_ID'"


class Placing(NamedTuple):
    rank: int  # the elites come first, and the others by their scores
    is_elite: bool


class CandidateSummaries:
    def __init__(self, target: Target, ledger: SweepLedger) -> None:
        self._target = target
        self._ledger = ledger
        self.seconds: dict[Candidate, float] = defaultdict(float)

    def _name(self, candidate: Candidate, placing: Placing | None) -> str:
        marks = ["defaults"] if candidate.number == 0 and self._target.tuner.starts else []
        if placing and placing.is_elite:
            marks.append("winner" if placing.rank == 1 else "elite")
        return f"candidate {candidate.number}" + (f" ({', '.join(marks)})" if marks else "")

    def put(self, candidate: Candidate, placing: Placing | None = None) -> int:
        """It has a standing once the job has ended."""
        fields: dict[str, Any] = {"tags": {"antbench.solver": self._target.spec(candidate.values)}}
        if placing:
            fields["seconds"] = self.seconds[candidate]
            fields["tags"]["antbench.elite"] = placing.is_elite
            fields["metrics"] = {
                "rank": placing.rank,
                "score": candidate.score,
                "blocks": len(candidate.costs),
                "iteration": candidate.iteration,
            }
        # The label covers the values, because MLflow lets no run's parameters change.
        return self._ledger.put_summary_run(
            f"candidate {digest(candidate.values)}",
            kind="candidate",
            name=self._name(candidate, placing),
            params=candidate.values,
            description=link("Open its trials", runs_page(_IS_ITS_OWN)),
            **fields,
        )
