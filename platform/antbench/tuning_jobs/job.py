"""`antbench.tune`: races candidates on the pool, then judges the winner on what it never saw."""

import math
import time
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from antbench.console import plural, say
from antbench.errors import PlatformError
from antbench.execution.session import Session, open_session
from antbench.options.common import Placement
from antbench.options.functions import takes
from antbench.reports.output import to_json
from antbench.tracking.dashboard import markdown_text
from antbench.tracking.views import search_page
from antbench.tuning_jobs.judging import judge
from antbench.tuning_jobs.plots import save_plots, save_study
from antbench.tuning_jobs.request import TuningRequest
from antbench.tuning_jobs.result import Tuning, heading_of
from antbench.tuning_jobs.scenario_setup import ScenarioSetup
from antbench.tuning_jobs.setup import Setup
from antbench.tuning_jobs.solver_setup import SolverSetup
from antbench_core.compiling import Vector
from antbench_core.hashing import digest
from antbench_tuning.candidate import Candidate
from antbench_tuning.racing import RaceStep

_SUMMARY_METRICS = ("runs", "candidates", "p", "best_median", "default_median")


class _Job:
    def __init__(self, setup: Setup, session: Session) -> None:
        self.setup = setup
        self.session = session
        self.tuner = setup.tuner
        self.entries: dict[Candidate, int] = {}
        self.trials = 0
        self.failures: list[str] = []
        self.ledger = session.open(setup.name, "tuning job")
        last_result = self.ledger.earlier.definition if self.ledger.earlier else {}
        session.review(self.ledger, setup.intent())
        session.explain_rerun(self.ledger.begin(last_result, self.tuner.max_runs, setup.intent()))

    def _note(self, candidate: Candidate, **metrics: float) -> int:
        """The label covers the values, because MLflow lets no run's parameters change."""
        label = f"candidate {digest(candidate.values)}"
        is_default = candidate.number == 0 and bool(self.tuner.starts)
        trials_page = search_page("EXPERIMENT_ID", "tags.`mlflow.parentRunId` = 'RUN_ID'")
        return self.ledger.put_note(
            label,
            kind="candidate",
            name=f"candidate {candidate.number}" + (" (defaults)" if is_default else ""),
            params=candidate.values,
            metrics=metrics or self.ledger.note(label).get("metrics", {}),
            tags={"antbench.solver": self.setup.spec(candidate.values)},
            description=f"[Open its trials]({trials_page})",
        )

    def _costs(self, pairs: Sequence[tuple[Candidate, int]], testing: bool = False) -> list[float]:
        trials = []
        for candidate, block in pairs:
            if candidate not in self.entries:
                self.entries[candidate] = self._note(candidate)
            parent = self.entries[candidate]
            trials.append(self.setup.trial(candidate, block, parent=parent, testing=testing))
        self.ledger.adopt(trials)
        missing = [trial for trial in trials if not self.ledger.is_done(trial)]
        self.session.run(self.ledger, iter(missing), len(missing), show_progress=False)
        outcomes = [self.ledger.trials.outcome(trial) for trial in trials]
        self.trials += len(trials)
        self.failures += [outcome.failure for outcome in outcomes if outcome.failure]
        if len(self.failures) == self.trials:
            raise PlatformError(
                "every run of every candidate failed, so there is nothing to race: "
                f"{self.failures[0]}"
            )
        return list(map(self.setup.cost, trials, outcomes))

    def _show(self, step: RaceStep) -> None:
        self.session.say(
            f"race {step.iteration:3}  blocks {step.blocks:2}  dropped {step.dropped:2}  "
            f"alive {len(step.alive):2}  runs {step.runs:,}/{self.tuner.max_runs:,}  "
            f"leader {self.setup.spec(step.leader.values)}"
        )

    def _held_out(self, candidate: Candidate) -> Vector:
        pairs = [(candidate, block) for block in range(self.setup.tests)]
        return np.array(self._costs(pairs, testing=True))

    def _publish(self, tuning: Tuning) -> None:
        store = self.session.store
        folder = store.report_folder(tuning.name)
        folder.mkdir(parents=True, exist_ok=True)
        save_plots(self.tuner, folder)
        save_study(self.tuner, tuning.name, tuning.storage)
        (folder / "result.json").write_text(to_json(asdict(tuning)), encoding="utf-8")
        for candidate in self.tuner.candidates:
            self._note(
                candidate,
                score=candidate.score,
                blocks=len(candidate.costs),
                iteration=candidate.iteration,
            )
        metrics = {name: getattr(tuning, name) for name in _SUMMARY_METRICS}
        self.ledger.put_note(
            "summary",
            kind="tuning",
            name=f"Tuning job {tuning.name}",
            metrics={name: value for name, value in metrics.items() if not math.isnan(value)},
            tags={"antbench.best": tuning.best},
            description=markdown_text(
                f"{tuning.verdict}\n\n{heading_of(tuning)}: {tuning.best}\n\n"
                "The plots are under Artifacts."
            ),
            artifacts=str(folder.relative_to(store.folder)),
            time=time.time(),
        )
        self.ledger.finish_trials()
        self.ledger.finish_notes()
        self.ledger.update({"best": tuning.best}, self.trials)

    def run(self) -> Tuning:
        winner = self.tuner.tune(self._costs, self._show)
        judgement = judge(self.setup, winner, self._held_out)
        self.session.release_workers()
        self.session.warn_of_edits()
        if self.failures:
            failed = plural(len(self.failures), "run")
            say(f"{failed} failed and counted as lost. The first: {self.failures[0]}")
        findings = {name: value for name, value in vars(judgement).items() if name != "best"}
        tuning = Tuning(
            name=self.setup.name,
            best=self.setup.spec(judgement.best.values),
            settings=dict(judgement.best.values),
            tuned=self.setup.spec(winner.values),
            runs=self.tuner.runs,
            candidates=len(self.tuner.candidates),
            storage=self.session.store.sqlite_uri("optuna.db"),
            **findings,
        )
        self._publish(tuning)
        return tuning


def prepare_job(request: TuningRequest) -> Setup:
    if request.scenario is None:
        return SolverSetup(request)
    return ScenarioSetup(request, request.scenario)


def run_job(setup: Setup, placement: Placement) -> Tuning:
    timeout = setup.request.trial_timeout
    with open_session(placement, f"tuning job {setup.name}", timeout) as session:
        return _Job(setup, session).run()


@takes(TuningRequest)
def tune(request: TuningRequest) -> Tuning:
    """Tunes a solver, or the program of an irace scenario, and judges the winner on new runs.

    Instances default to 1-20, which are all generated. Stored runs are not made again.

    Raises:
        InputError: Something given cannot be used. Nothing has run then.
        PlatformError: The store or the cluster failed, or every run did.

    >>> tuning = antbench.tune(
    ...     solver="fre-aco", suites="fre-generated", params={"xi": (0.1, 2)}, max_runs=50
    ... )
    >>> list(tuning.settings), tuning.runs <= 50
    (['xi'], True)
    """
    return run_job(prepare_job(request), request)
