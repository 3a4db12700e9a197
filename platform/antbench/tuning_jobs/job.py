"""`antbench.tune`: races candidates on the pool, then judges the winner on what it never saw."""

import math
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from antbench.console import plural, printable, say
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
from antbench.tuning_jobs.scenario_setup import ScenarioSetup
from antbench.tuning_jobs.setup import Setup
from antbench.tuning_jobs.solver_setup import SolverSetup
from antbench_core.compiling import Vector
from antbench_core.hashing import digest
from antbench_tuning.candidate import Candidate
from antbench_tuning.racing import RaceStep

_SUMMARY_METRICS = ("runs", "candidates", "p", "best_median", "default_median")


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The result of a tuning job, as `tune` returns it. Printing it gives the verdict.

    Attributes:
        name: The job's name in the store.
        best: The winner as a SPEC that `run` accepts; for an irace scenario, its switches.
        settings: The winner's value of each tuned parameter.
        runs: The training runs spent.
        candidates: The settings raced.
        verdict: What the held-out runs say, in words.
        improved: Whether they show a significant gain over the defaults.
        p: The p-value of that comparison.
        best_median: The winner's median cost in the held-out runs.
        default_median: That of the defaults.
        storage: For `optuna.load_study(study_name=name, storage=storage)`.

    >>> tuning = antbench.tune(
    ...     solver="fre-aco", suites="fre-generated", params={"xi": (0.1, 2)}, max_runs=50
    ... )
    >>> tuning.best == f"fre-aco:xi={tuning.settings['xi']}"
    True
    """

    name: str
    best: str
    settings: dict[str, Any]
    runs: int
    candidates: int
    verdict: str
    improved: bool = False
    p: float = math.nan
    best_median: float = math.nan
    default_median: float = math.nan
    storage: str

    def __str__(self) -> str:
        spent = f"raced {plural(self.candidates, 'candidate')} in {plural(self.runs, 'run')}."
        return printable(f"{self.name}: {spent}\n{self.verdict}\nBest settings:\n{self.best}")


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
                f"{tuning.verdict}\n\nBest settings: {tuning.best}\n\n"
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
        tuning = Tuning(
            name=self.setup.name,
            best=self.setup.spec(winner.values),
            settings=dict(winner.values),
            runs=self.tuner.runs,
            candidates=len(self.tuner.candidates),
            storage=self.session.store.sqlite_uri("optuna.db"),
            **asdict(judgement),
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
