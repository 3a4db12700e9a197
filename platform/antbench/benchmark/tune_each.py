"""`run --tune-each`: each solver gets a tuning job of one size, and its winner joins the sweep."""

import copy
from collections import Counter
from collections.abc import Mapping
from typing import Any

from antbench.benchmark.plan import Plan
from antbench.config.tuning import TuningRequest
from antbench.console import listed, plural
from antbench.execution.session import Session
from antbench.storage.ledger import SweepLedger
from antbench.tuning.job import KIND, prepare_job, run_in_session
from antbench.tuning.targets.base import Target
from antbench_core.errors import InputError, located
from antbench_core.hashing import digest
from antbench_core.names import fold
from antbench_tuning.ranges import open_parameters

_TUNED = "{} (tuned)"


def _job_names(plan: Plan, labels: list[str]) -> dict[str, str]:
    """A name does not depend on the order of the solvers, so each job resumes its own."""
    solvers = {label: plan.configurations[label].solver.name[:40] for label in labels}
    counts = Counter(solvers.values())
    return {
        label: f"{plan.name[:140]}-tune-{name}" + f"-{digest(label)[:6]}" * (counts[name] > 1)
        for label, name in solvers.items()
    }


class TuningJobs:
    """Holds the tuning job of each solver of a plan that has something to tune.

    The constructor checks them all, so no work starts on bad input.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        with_trials = plan.labels_with_trials
        labels = [label for label in plan.configurations if label in with_trials]
        tunable = [label for label in labels if open_parameters(plan.configurations[label])]
        self._untuned = [label for label in labels if label not in tunable]
        if not tunable:
            raise InputError(
                "--tune-each: no solver has a parameter that declares a range, and that its SPEC "
                "leaves open."
            )
        if taken := [name for name in map(_TUNED.format, tunable) if name in plan.configurations]:
            raise InputError(f"the label {taken[0]!r} is needed for a tuned solver. Give another.")
        self.targets = {
            label: self._target(label, name) for label, name in _job_names(plan, tunable).items()
        }

    def _target(self, label: str, name: str) -> Target:
        request = self._plan.request
        job = TuningRequest(
            solver=self._plan.solver_tables[label]["name"],
            suites=request.train_suites,
            dims=request.dims,
            budget=request.budget,
            front=request.front,
            indicator=request.indicator,
            seed=request.seed,
            trial_timeout=request.trial_timeout,
            fresh=request.fresh,
            max_runs=request.tune_each,
            test_runs=0,  # the sweep is the test
            name=name,
        )
        with located(f"tuning {label}"):
            return prepare_job(job)

    @property
    def names(self) -> list[str]:
        return [target.name for target in self.targets.values()]

    def describe(self) -> str:
        """For a dry run."""
        runs = plural(self._plan.request.tune_each or 0, "run")
        return (
            f"First, {listed(list(self.targets), 10)} would be tuned with up to {runs} each, and "
            "the tuned versions would join the sweep. The figures below leave all that out."
        )

    def _with_settings(self, label: str, settings: Mapping[str, Any]) -> dict[str, Any]:
        table = self._plan.solver_tables[label]
        # A solver with a parameter of that name cannot have a label.
        has_label = "label" not in map(fold, self._plan.configurations[label].solver.parameters)
        return {**table, **settings} | ({"label": _TUNED.format(label)} if has_label else {})

    def run(self, session: Session) -> Plan:
        """Runs the jobs, and returns the plan that has the tuned solvers too."""
        for name, kind in {self._plan.name: "sweep", **dict.fromkeys(self.names, KIND)}.items():
            SweepLedger(session.store, name, kind).close()  # refuses a name of another kind now
        request = copy.copy(self._plan.request)
        notes = [f"{label} has no parameter to tune." for label in self._untuned]
        tables = []
        for label, table in self._plan.solver_tables.items():
            tables.append(table)
            if label not in self.targets:
                continue
            session.say(f"Tuning {label}, in the job {self.targets[label].name}.")
            tuning = run_in_session(self.targets[label], session, is_last=False)
            job = f"the job {tuning.name}, with {plural(tuning.runs, 'run')}"
            if tuning.settings in self.targets[label].tuner.starts:
                notes.append(f"No candidate beat the defaults of {label} in {job}.")
            else:
                tables.append(self._with_settings(label, tuning.settings))
                notes.append(f"{_TUNED.format(label)} is {tuning.best}, from {job}.")
        request.solvers = tables
        plan = Plan(request)
        plan.notes = notes
        return plan
