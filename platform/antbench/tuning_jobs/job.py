"""`antbench.tune`: races candidates on the pool, then judges the winner on what tuning never saw."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from antbench.analysis.significance import signed_rank
from antbench.console import plural, printable, say
from antbench.errors import PlatformError
from antbench.execution.session import Options, Session, open_session
from antbench.execution.trial import Trial
from antbench.reports.output import to_json
from antbench.storage.store import StorePath
from antbench.tracking.dashboard import markdown_text
from antbench.tracking.views import search_page
from antbench.tuning_jobs.external import ScenarioSetup
from antbench.tuning_jobs.plots import save_plots, save_study
from antbench.tuning_jobs.setup import Setup, SolverSetup, TuningKeys
from antbench_suites.compiling import Vector
from antbench_suites.fingerprint import digest
from antbench_tuning.candidate import Candidate
from antbench_tuning.friedman import ALPHA, relative_differences
from antbench_tuning.racing import Step


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The result of a tuning job. `best` is a SPEC that `run` accepts; for an irace scenario, the switches.

    The medians and `p` are from the held-out runs. `optuna.load_study(study_name=name, storage=storage)` opens the
    study.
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
        spent = f"{self.name}: raced {plural(self.candidates, 'candidate')} in {plural(self.runs, 'run')}."
        return printable(f"{spent}\n{self.verdict}\nBest settings:\n{self.best}")


class _Job:
    def __init__(self, setup: Setup, session: Session) -> None:
        self.setup, self.session, self.tuner = setup, session, setup.tuner
        self.ledger = session.open(setup.name, "tuning job")
        self.ledger.begin({}, self.tuner.max_runs)
        self.entries: dict[Candidate, int] = {}
        self.trials, self.failures = 0, list[str]()

    def _note(self, candidate: Candidate, **metrics: float) -> int:
        """The label covers the values, because MLflow lets no run's parameters change."""
        label = f"candidate {digest(candidate.values)}"
        return self.ledger.put_note(
            label,
            kind="candidate",
            name=f"candidate {candidate.number}" + " (defaults)" * (candidate.number == 0 and bool(self.tuner.starts)),
            params=candidate.values,
            metrics=metrics or (self.ledger.note(label) or {}).get("metrics", {}),
            tags={"antbench.solver": self.setup.spec(candidate.values)},
            description="[Open its trials]({})".format(
                search_page("EXPERIMENT_ID", "tags.`mlflow.parentRunId` = 'RUN_ID'")
            ),
        )

    def _costs(self, pairs: Sequence[tuple[Candidate, int]], testing: bool = False) -> list[float]:
        trials: list[Trial] = []
        for candidate, block in pairs:
            self.entries[candidate] = parent = self.entries.get(candidate) or self._note(candidate)
            trials.append(self.setup.trial(candidate.values, candidate.number, block, parent, testing=testing))
        self.ledger.adopt(trials)
        missing = [trial for trial in trials if not self.ledger.is_done(trial)]
        self.session.run(self.ledger, iter(missing), len(missing), show_progress=False)
        outcomes = [self.ledger.outcome(trial) for trial in trials]
        self.trials += len(trials)
        self.failures += [outcome.failure for outcome in outcomes if outcome.failure]
        if len(self.failures) == self.trials:
            raise PlatformError(f"every run of every candidate failed, so there is nothing to race: {self.failures[0]}")
        return [self.setup.cost(trial, outcome) for trial, outcome in zip(trials, outcomes, strict=True)]

    def _show(self, step: Step) -> None:
        self.session.say(
            f"race {step.iteration:3}  blocks {step.blocks:2}  dropped {step.dropped:2}  alive {len(step.alive):2}  "
            f"runs {step.runs:,}/{self.tuner.max_runs:,}  leader {self.setup.spec(step.leader.values)}"
        )

    def _held_out(self, candidate: Candidate) -> Vector:
        return np.array(self._costs([(candidate, block) for block in range(self.setup.tests)], testing=True))

    def _judge(self, winner: Candidate) -> dict[str, Any]:
        setup, defaults = self.setup, self.tuner.candidates[0] if self.tuner.starts else None
        if not setup.tests:
            return {"verdict": "The winner was not tested: a deterministic scenario needs test instances for that."}
        basis, ours = f"{plural(setup.tests, 'run')} on {setup.held_out}", self._held_out(winner)
        medians = {"best_median": float(np.median(ours))}
        if defaults is None:
            verdict = (
                f"In {basis}, the winner's median {setup.measure} is {medians['best_median']:.4g}. "
                "No defaults were given to compare with."
            )
            return {"verdict": verdict, **medians}
        if defaults is winner:
            return {
                "verdict": "No gain: no candidate beat the defaults.",
                "default_median": medians["best_median"],
                **medians,
            }
        theirs = self._held_out(defaults)
        test, medians["default_median"] = signed_rank(relative_differences(ours, theirs)), float(np.median(theirs))
        if test.p >= ALPHA:
            finding = "No significant gain."
        elif not test.favours_first:
            finding = "No gain: the defaults are significantly better."
        else:
            mixed = medians["best_median"] > medians["default_median"]
            finding = "The gain is significant" + (" run by run, though the median is worse." if mixed else ".")
        verdict = (
            f"{finding} In {basis}, the median {setup.measure} is {medians['best_median']:.4g} against the defaults' "
            f"{medians['default_median']:.4g} (win / draw / lose {test.wins} / {test.draws} / "
            f"{test.losses}, p = {test.p:.2g})."
        )
        return {"verdict": verdict, "improved": test.p < ALPHA and test.favours_first, "p": test.p, **medians}

    def _publish(self, tuning: Tuning) -> None:
        store = self.session.store
        folder = store.report_folder(tuning.name)
        folder.mkdir(parents=True, exist_ok=True)
        save_plots(self.tuner, folder)
        save_study(self.tuner, tuning.name, tuning.storage)
        (folder / "result.json").write_text(to_json(asdict(tuning)), encoding="utf-8")
        for candidate in self.tuner.candidates:
            self._note(candidate, score=candidate.score, blocks=len(candidate.costs), iteration=candidate.iteration)
        metrics = {name: getattr(tuning, name) for name in ("runs", "candidates", "p", "best_median", "default_median")}
        self.ledger.put_note(
            "summary",
            kind="tuning",
            name=f"Tuning job {tuning.name}",
            metrics={name: value for name, value in metrics.items() if not math.isnan(value)},
            tags={"antbench.best": tuning.best},
            description=markdown_text(
                f"{tuning.verdict}\n\nBest settings: {tuning.best}\n\nThe plots are under Artifacts."
            ),
            artifacts=str(folder.relative_to(store.folder)),
            time=time.time(),
        )
        for notes in (False, True):
            self.ledger.retire_others(notes=notes)
        self.ledger.update({"best": tuning.best}, self.trials)

    def run(self) -> Tuning:
        winner = self.tuner.tune(self._costs, self._show)
        tuning = Tuning(
            name=self.setup.name, best=self.setup.spec(winner.values), settings=dict(winner.values),
            runs=self.tuner.runs,
            candidates=len(self.tuner.candidates), storage=self.session.store.sqlite_uri("optuna.db"),
            **self._judge(winner),
        )  # fmt: skip
        self.session.release_workers()
        if self.failures:
            say(f"{plural(len(self.failures), 'run')} failed and counted as lost. The first: {self.failures[0]}")
        self._publish(tuning)
        return tuning


def prepare_job(file: str | Path | None, *, scenario: str | Path | None, **flags: Any) -> Setup:
    keys = TuningKeys.gather(file, **flags)
    return SolverSetup(keys) if scenario is None else ScenarioSetup(keys, Path(scenario))


def run_job(setup: Setup, options: Options) -> Tuning:
    with open_session(options, f"tuning job {setup.name}") as session:
        return _Job(setup, session).run()


def tune(
    file: str | Path | None = None,
    *,
    solver: Any = None,
    suites: Sequence[str | Path] | str | None = None,
    problems: Any = None,
    params: Sequence[str] | Mapping[str, Any] | None = None,
    dims: Sequence[int] | int | None = None,
    instances: Sequence[int] | str | None = None,
    budget: int | str | None = None,
    max_runs: int | None = None,
    goal: str | None = None,
    target: float | None = None,
    sampler: str | None = None,
    test_suites: Sequence[str | Path] | str | None = None,
    test_runs: int | None = None,
    batch: int | None = None,
    scenario: str | Path | None = None,
    seed: int | None = None,
    name: str | None = None,
    store: StorePath = None,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    trial_timeout: float | None = None,
    quiet: bool = False,
) -> Tuning:
    """Tunes a solver, or the program of an irace `scenario`, in at most `max_runs` training runs.

    The arguments are those of `antbench tune`, and override the tuning `file`.
    """
    options = Options(
        store=store,
        workers=workers,
        address=address,
        tracking_uri=tracking_uri,
        trial_timeout=trial_timeout,
        quiet=quiet,
    )
    setup = prepare_job(
        file, solver=solver, suites=suites, problems=problems, params=params, dims=dims, instances=instances,
        budget=budget, max_runs=max_runs, goal=goal, target=target, sampler=sampler, test_suites=test_suites,
        test_runs=test_runs, batch=batch, scenario=scenario, seed=seed, name=name,
    )  # fmt: skip
    return run_job(setup, options)
