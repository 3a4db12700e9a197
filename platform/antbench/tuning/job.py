"""`antbench.tune`: races candidates on the pool, then judges the winner on what it never saw."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from antbench.config.common import ExecutionOptions
from antbench.config.functions import takes
from antbench.config.tuning import TuningRequest
from antbench.console import listed, plural, say
from antbench.execution.environment import usable_cores
from antbench.execution.session import Session, open_session
from antbench.reports.drawing import render
from antbench.reports.output import to_json
from antbench.reports.panels import draw_plot
from antbench.reports.plot import SCREEN_WIDTH
from antbench.reports.summary_runs import LiveSummary
from antbench.reports.tuning_plots import TITLES, tuning_plots
from antbench.storage.databases import set_aside_if_damaged
from antbench.storage.provenance import code_folders, origin_of
from antbench.storage.store import REPORTS, report_files
from antbench.storage.trial_command import REFERENCES
from antbench.tuning.ablation import ablate
from antbench.tuning.result import Tuning, attach
from antbench.tuning.runs import Runs
from antbench.tuning.summary import JobSummary
from antbench.tuning.targets.base import Target
from antbench.tuning.targets.function import FunctionTarget
from antbench.tuning.targets.irace import IraceTarget
from antbench.tuning.targets.runner import RunnerTarget, needs_limits
from antbench.tuning.targets.solver import SolverTarget
from antbench.tuning.validation import validate
from antbench_core.arrays import Vector
from antbench_core.user_code.audit import opened_files
from antbench_core.user_code.copying import dumps
from antbench_tuning.candidate import Candidate
from antbench_tuning.defined_space import DefinedSpace
from antbench_tuning.racing import DEFAULT_WIDTH, RaceStep

KIND = "tuning job"
_METHOD = 3  # raise it when the same job would now race other candidates


class _Job:
    def __init__(self, target: Target, session: Session) -> None:
        self.target = target
        self.session = session
        self.tuner = target.tuner
        self.ledger = session.open(target.name, KIND)
        earlier = self.ledger.earlier.definition if self.ledger.earlier else {}
        self.width = target.request.batch or earlier.get("width") or self._width_of_the_pool()
        if self.ledger.earlier and earlier.get("method") != _METHOD:
            session.say(
                f"{target.name} was tuned by the method of an earlier version, so it starts anew. "
                f"`{session.store.command('export', target.name, '--all')}` has its earlier runs."
            )
        session.validate_cache(target.specification())
        max_runs = self.tuner.terms.max_runs
        planned = int(max_runs) if max_runs < math.inf else 0
        self.definition = {
            "method": _METHOD,
            "width": self.width,
            "origin": target.origin,
            REFERENCES: target.references,
        }
        definition = earlier | self.definition
        session.explain_rerun(self.ledger.begin(definition, planned, target.specification()))
        self.runs = Runs(target, session, self.ledger)
        self.summary = JobSummary(target, session.store, self.ledger, self.runs)
        set_aside_if_damaged(session.store.optuna_db)
        self.summary.write_study()  # now, since the time to make its tables would delay updates

    def _width_of_the_pool(self) -> int:
        """On one machine it is fixed, so that a job comes out the same on any."""
        execution = self.session.execution
        if execution.cluster:
            return max(self.session.pool.capacity, DEFAULT_WIDTH)
        cores = usable_cores() if execution.workers is None else execution.workers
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
            f"alive {len(step.alive):2}  {spent}  leader {self.target.spec(step.leader.values)}"
        )

    def _held_out(self) -> dict[Candidate, Vector]:
        tested = self.tuner.elites[: self.target.tested_elites]
        defaults = self.tuner.candidates[:1] if self.tuner.starts else []
        candidates = list(dict.fromkeys(tested + defaults)) if self.target.tests else []
        costs = self.runs.costs(candidates, range(self.target.tests), testing=True)
        return dict(zip(candidates, costs.T, strict=True))

    def _elites(self, held_out: dict[Candidate, Vector]) -> list[dict[str, Any]]:
        elites = []
        for place, elite in enumerate(self.tuner.elites, 1):
            spec = self.target.spec(elite.values)
            elites.append({"spec": spec, "settings": dict(elite.values), "runs": len(elite.costs)})
            tested = ""
            if elite in held_out:
                elites[-1]["median"] = float(np.median(held_out[elite]))
                tested = f", held-out median {elites[-1]['median']:.4g}"
            self.session.say(f"elite {place} ({plural(len(elite.costs), 'run')}{tested}): {spec}")
        return elites

    def _publish(self, tuning: Tuning, held_out: dict[Candidate, Vector]) -> None:
        store = self.session.store
        folder = store.report_folder(tuning.name)
        folder.mkdir(parents=True, exist_ok=True)
        plots = tuning_plots(self.summary.write_final_history(held_out), tuning.ablation)
        figures = {name: draw_plot(plot, SCREEN_WIDTH) for name, plot in plots.items()}
        for name in TITLES:
            (folder / f"{name}.png").unlink(missing_ok=True)
        for name, figure in figures.items():
            (folder / f"{name}.png").write_bytes(render(figure, "png"))
        attach(tuning, figures, self.summary.write_study())
        (folder / "result.json").write_text(to_json(asdict(tuning)), encoding="utf-8")
        earlier_plots = dict.fromkeys(f"{REPORTS}{name}.png" for name in TITLES)
        # The ledger travels in packs, so it does not get the path of this store.
        result = {f"{REPORTS}result.json": to_json(asdict(tuning) | {"storage": ""}).encode()}
        self.ledger.put_files(earlier_plots | report_files(store, tuning.name) | result)
        self.summary.write_final(tuning, list(figures), str(folder.relative_to(store.folder)))
        self.ledger.finish_trials()
        self.ledger.finish_summary_runs()
        self.ledger.update({"best": tuning.best} | self.definition, self.runs.count)

    def run(self, *, is_last: bool) -> Tuning:
        with LiveSummary(self.session, self.ledger, self.summary.write_running):
            winner = self._race()
            held_out = self._held_out()
            tuning = self._judge(winner, held_out)
            if is_last:
                self.session.release_workers()
                self.session.warn_of_edits()
            self._publish(tuning, held_out)
        return tuning

    def _race(self) -> Candidate:
        winner = self.tuner.tune(self.runs, self._show, width=self.width)
        self.runs.check_some_succeeded()
        if not self.tuner.steps:
            say("Warning: the budget ran out before the first test, so the winner is a guess.")
        if isinstance(space := self.tuner.space, DefinedSpace) and space.unexplored:
            say(
                f"Warning: the space so seldom has {listed(sorted(space.unexplored), 5)} that this "
                "was not seen at the start. No such settings were raced."
            )
        return winner

    def _judge(self, winner: Candidate, held_out: dict[Candidate, Vector]) -> Tuning:
        validation = validate(self.target, winner, held_out)
        ablation = ablate(self.target, self.runs, winner) if self.target.request.ablate else []
        if failures := self.runs.failures:
            failed = plural(failures.total(), "run")
            say(f"{failed} failed and counted as lost. The first: {next(iter(failures))}")
        findings = {name: value for name, value in vars(validation).items() if name != "best"}
        return Tuning(
            name=self.target.name,
            best=self.target.spec(validation.best.values),
            settings=dict(validation.best.values),
            tuned=self.target.spec(winner.values),
            runs=self.tuner.runs,
            candidates=len(self.tuner.candidates),
            storage=self.session.store.sqlite_uri(self.session.store.optuna_db.name),
            elites=self._elites(held_out),
            ablation=ablation,
            width=self.width,
            **findings,
        )


def _target(request: TuningRequest) -> Target:
    if request.runner is not None:
        return RunnerTarget(request) if needs_limits(request) else FunctionTarget(request)
    if request.scenario is None:
        return SolverTarget(request)
    return IraceTarget(request, request.scenario)


def prepare_job(request: TuningRequest) -> Target:
    with opened_files() as opened:
        target = _target(request)
        specification = target.specification()
        problems = specification.problems if specification.codes else ()
        folders = {problem.name: code_folders(problem) for problem in problems if problem.codes}
    target.origin = origin_of(opened, specification.solvers.values(), folders)
    return target


def run_in_session(target: Target, session: Session, *, is_last: bool = True) -> Tuning:
    """The workers stay for the session's next work, unless this `is_last`."""
    session.check_nodes(target.specification())
    return _Job(target, session).run(is_last=is_last)


def run_job(target: Target, execution: ExecutionOptions) -> Tuning:
    execution = target.execution_options(execution)
    with open_session(execution, KIND, target.name, trial_timeout=target.timeout) as session:
        return run_in_session(target, session)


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
    target = prepare_job(request)
    tuning = run_job(target, request)
    # The store has only what it can hold. The caller gets what the runner got.
    for settings in (tuning.settings, *(elite["settings"] for elite in tuning.elites)):
        given = target.tuner.space.settings_of(settings)
        settings.clear()
        settings.update(given)
    if request.runner is not None:  # so that `run` takes the result as a runner
        vars(tuning)["_runner"] = dumps(request.runner)
    return tuning
