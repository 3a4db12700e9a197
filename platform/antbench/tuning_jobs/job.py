"""`antbench.tune`: races candidates on the pool, then judges the winner on what it never saw."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from antbench.console import plural, say
from antbench.execution.environment import usable_cores
from antbench.execution.session import Session, open_session
from antbench.options.common import Placement
from antbench.options.functions import takes
from antbench.pages.live import LiveSummary
from antbench.reports.output import to_json
from antbench.storage.locks import waiting_for
from antbench.tuning_jobs.ablating import ablate
from antbench.tuning_jobs.judging import judge
from antbench.tuning_jobs.overview import Overview
from antbench.tuning_jobs.plots import draw_plots, save_plots, save_study
from antbench.tuning_jobs.request import TuningRequest
from antbench.tuning_jobs.result import Tuning, keep_figures
from antbench.tuning_jobs.runner_setup import RunnerSetup
from antbench.tuning_jobs.runs import Runs
from antbench.tuning_jobs.scenario_setup import ScenarioSetup
from antbench.tuning_jobs.setup import Setup
from antbench.tuning_jobs.solver_setup import SolverSetup
from antbench_core.compiling import Vector
from antbench_tuning.candidate import Candidate
from antbench_tuning.racing import DEFAULT_WIDTH, RaceStep


class _Job:
    def __init__(self, setup: Setup, session: Session) -> None:
        self.setup = setup
        self.session = session
        self.tuner = setup.tuner
        self.ledger = session.open(setup.name, "tuning job")
        earlier = self.ledger.earlier.definition if self.ledger.earlier else {}
        self.width = setup.request.batch or earlier.get("width") or self._width_of_the_pool()
        if self.ledger.earlier and "width" not in earlier:
            session.say(
                f"{setup.name} was tuned by the method of an earlier version, so it starts anew. "
                "`export --all` keeps its earlier runs."
            )
        session.review(self.ledger, setup.intent())
        max_runs = self.tuner.terms.max_runs
        planned = int(max_runs) if max_runs < math.inf else 0
        definition = {**earlier, "width": self.width}
        session.explain_rerun(self.ledger.begin(definition, planned, setup.intent()))
        self.runs = Runs(setup, session, self.ledger)
        self.overview = Overview(setup, session, self.ledger, self.runs)

    def _width_of_the_pool(self) -> int:
        """On one machine it is fixed, so that a job comes out the same on any."""
        placement = self.session.placement
        if placement.cluster:
            return max(self.session.pool.capacity, DEFAULT_WIDTH)
        cores = usable_cores() if placement.workers is None else placement.workers
        if cores > 2 * DEFAULT_WIDTH:
            self.session.say(f"To keep {cores} workers busy, give --batch {cores}.")
        return DEFAULT_WIDTH

    def _show(self, step: RaceStep) -> None:
        terms = self.tuner.terms
        spent = f"runs {step.runs:,}" + (
            f"/{terms.max_runs:,}" if terms.max_runs < math.inf else ""
        )
        if terms.max_seconds < math.inf:
            spent += f"  seconds {self.tuner.seconds:,.0f}/{terms.max_seconds:,.0f}"
        self.session.say(
            f"race {step.iteration:3}  blocks {step.blocks:2}  dropped {step.dropped:2}  "
            f"alive {len(step.alive):2}  {spent}  leader {self.setup.spec(step.leader.values)}"
        )

    def _held_out(self) -> dict[Candidate, Vector]:
        tested = self.tuner.elites[: self.setup.tested_elites]
        defaults = self.tuner.candidates[:1] if self.tuner.starts else []
        candidates = list(dict.fromkeys(tested + defaults)) if self.setup.tests else []
        costs = self.runs.costs(candidates, range(self.setup.tests), testing=True)
        return dict(zip(candidates, costs.T, strict=True))

    def _elites(self, held_out: dict[Candidate, Vector]) -> list[dict[str, Any]]:
        elites = []
        for place, elite in enumerate(self.tuner.elites, 1):
            spec = self.setup.spec(elite.values)
            elites.append({"spec": spec, "settings": dict(elite.values), "runs": len(elite.costs)})
            tested = ""
            if elite in held_out:
                elites[-1]["median"] = float(np.median(held_out[elite]))
                tested = f", held-out median {elites[-1]['median']:.4g}"
            self.session.say(f"elite {place} ({plural(len(elite.costs), 'run')}{tested}): {spec}")
        return elites

    def _publish(self, tuning: Tuning) -> None:
        store = self.session.store
        folder = store.report_folder(tuning.name)
        folder.mkdir(parents=True, exist_ok=True)
        figures = draw_plots(self.tuner, tuning.ablation)
        save_plots(figures, folder)
        keep_figures(tuning, figures)
        with waiting_for(store.folder / "optuna.lock"):  # two jobs would both make its tables
            save_study(self.tuner, tuning.name, tuning.storage)
        (folder / "result.json").write_text(to_json(asdict(tuning)), encoding="utf-8")
        self.overview.write_final(tuning, list(figures), str(folder.relative_to(store.folder)))
        self.ledger.finish_trials()
        self.ledger.finish_notes()
        self.ledger.update({"best": tuning.best, "width": self.width}, self.runs.count)

    def run(self) -> Tuning:
        with LiveSummary(self.session, self.ledger, self.overview.write_running):
            tuning = self._tune()
            self._publish(tuning)
        return tuning

    def _tune(self) -> Tuning:
        winner = self.tuner.tune(self.runs, self._show, width=self.width)
        self.runs.check_some_succeeded()
        if not self.tuner.steps:
            say("Warning: the budget ran out before the first test, so the winner is a guess.")
        held_out = self._held_out()
        judgement = judge(self.setup, winner, held_out)
        wants_ablation = self.setup.request.ablate and self.setup.tests
        ablation = ablate(self.setup, self.runs, winner) if wants_ablation else []
        self.session.release_workers()
        self.session.warn_of_edits()
        if failures := self.runs.failures:
            failed = plural(failures.total(), "run")
            say(f"{failed} failed and counted as lost. The first: {next(iter(failures))}")
        findings = {name: value for name, value in vars(judgement).items() if name != "best"}
        return Tuning(
            name=self.setup.name,
            best=self.setup.spec(judgement.best.values),
            settings=dict(judgement.best.values),
            tuned=self.setup.spec(winner.values),
            runs=self.tuner.runs,
            candidates=len(self.tuner.candidates),
            storage=self.session.store.sqlite_uri("optuna.db"),
            elites=self._elites(held_out),
            ablation=ablation,
            width=self.width,
            **findings,
        )


def prepare_job(request: TuningRequest) -> Setup:
    if request.runner is not None:
        return RunnerSetup(request)
    if request.scenario is None:
        return SolverSetup(request)
    return ScenarioSetup(request, request.scenario)


def run_job(setup: Setup, placement: Placement) -> Tuning:
    placement = setup.placed(placement)
    with open_session(placement, "tuning job", setup.name, trial_timeout=setup.timeout) as session:
        return _Job(setup, session).run()


@takes(TuningRequest)
def tune(request: TuningRequest) -> Tuning:
    """Tunes a solver, a function or an irace scenario, and judges the winner on new runs.

    A solver's instances default to 1-20, which are all generated. Stored runs are not made again.

    Raises:
        InputError: Something given cannot be used. Nothing has run then.
        PlatformError: The store or the cluster failed, or every run did.

    >>> tuning = antbench.tune(
    ...     solver="fre-aco", suites="fre-generated", params={"xi": (0.1, 2)}, max_runs=50
    ... )
    >>> list(tuning.settings), tuning.runs <= 50
    (['xi'], True)
    >>> def miss(settings, instance, seed):
    ...     return abs(settings["angle"] - instance)
    >>> space = {"angle": (0.0, 90.0)}
    >>> tuning = antbench.tune(runner=miss, space=space, instances=[44, 45, 46], max_runs=200)
    >>> round(tuning.settings["angle"] / 5) * 5
    45
    """
    return run_job(prepare_job(request), request)
