"""Cache validation checks that results of users' code still hold, before they are reused."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

from antbench.storage.ledger import SweepLedger
from antbench.storage.metadata import stored_fingerprints
from antbench.storage.reader import Reader
from antbench.storage.reuse.changes import RunSpecification
from antbench.storage.reuse.invalidate import TrialGroup
from antbench.storage.reuse.spot_checks import ProblemSpotCheck, SolverSpotCheck, StoredRun
from antbench.storage.trial_rows import stored_outcome
from antbench.trial import Trial
from antbench_core.user_code.code import Code
from antbench_core.user_code.inputs import Inputs
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Configuration, Solver
from antbench_solvers.registry import configure
from antbench_suites.problems.problem import Problem

_REPLAYED_SETTINGS = 3  # of one solver
_KEPT_PLAIN_PROBLEMS = 20


class CacheValidator:
    """Invalidates the stored trials of this command's code that no longer hold.

    Call `check_inputs` and then `verify`. A trial whose inputs come back is made valid again, but
    one that fails a spot check is not.
    """

    def __init__(
        self, ledger: SweepLedger, specification: RunSpecification, *, ran_elsewhere: bool
    ) -> None:
        self._ledger = ledger
        self._invalidations = ledger.trials.invalidations
        reader = Reader(ledger.database)
        self._metadata = reader.metadata
        self._fingerprints = partial(stored_fingerprints, has_format_1=reader.has_format_1)
        self._ran_elsewhere = ran_elsewhere
        self._own_spot_check = specification.spot_check
        self._solvers = [solver for solver in specification.solvers.values() if solver.codes]
        self._solver_of = lru_cache(maxsize=None)(self._find_solver)
        self._change_in = lru_cache(maxsize=None)(self._find_change)
        self._groups = self._invalidations.groups()
        stored = {self._metadata(group.problem)["fingerprint"] for group in self._groups}
        self._problems: dict[str | None, Problem] = {}
        for problem in specification.problems if stored else ():
            if problem.codes or len(self._problems) < _KEPT_PLAIN_PROBLEMS:
                self._problems |= dict.fromkeys(self._fingerprints(problem) & stored, problem)

    def _find_solver(self, metadata_id: int) -> Solver | None:
        """Returns the user's solver in this command that has these metadata, if there is one."""
        metadata = self._metadata(metadata_id)
        for solver in self._solvers:
            if metadata["fingerprint"] in self._fingerprints(solver, metadata["settings"]):
                return solver
        return None

    def _problem_of(self, group: TrialGroup) -> Problem | None:
        return self._problems.get(self._metadata(group.problem)["fingerprint"])

    def _find_change(self, subject: Solver | Problem, role: str, inputs_id: int) -> str | None:
        records: Sequence[Inputs] = self._metadata(inputs_id)[role]
        codes: Sequence[Code] = subject.codes
        for code, inputs in zip(codes, records, strict=False):
            if change := code.change_since(inputs, ran_elsewhere=self._ran_elsewhere):
                return f"{change}, on which {subject.name} rests"
        return None

    def check_inputs(self) -> None:
        holding_again = []
        with self._ledger.transaction():
            for group in self._groups:
                if group.inputs is None:
                    continue
                subjects = {
                    "solver": self._solver_of(group.solver),
                    "problem": self._problem_of(group),
                }
                changes = [
                    self._change_in(subject, role, group.inputs)
                    for role, subject in subjects.items()
                    if subject
                ]
                change = next(filter(None, changes), None)
                records = self._metadata(group.inputs)
                is_judged_whole = all(subjects[role] or not records[role] for role in subjects)
                if change and not group.is_invalid:
                    self._invalidations.invalidate(group, change, for_good=False)
                elif group.is_invalid and is_judged_whole and not change:
                    holding_again.append(group)
            for group in holding_again:
                self._invalidations.make_room(group)
                self._invalidations.restore(group)

    def _standing(self, subject_of: Callable[[TrialGroup], object]) -> list[list[TrialGroup]]:
        by_subject: dict[object, list[TrialGroup]] = defaultdict(list)
        for group in self._invalidations.groups():
            subject = subject_of(group)
            if not group.is_invalid and getattr(subject, "codes", None):
                by_subject[subject].append(group)
        return list(by_subject.values())

    def _stored(self, trial_id: int) -> StoredRun:
        row = self._ledger.trials.row(trial_id)
        return StoredRun(row["seed"], stored_outcome(row))

    def _problem_spot_checks(self, groups: list[TrialGroup]) -> Iterator[Trial]:
        problem = self._problem_of(groups[0])
        oldest_and_newest = sorted({groups[0].first, max(group.last for group in groups)})
        if problem:
            yield ProblemSpotCheck(
                stored=list(map(self._stored, oldest_and_newest)),
                configuration=configure("random"),
                problem=problem,
                run=0,
                sweep_seed=0,
                budget=1,
                label=problem.name,
            )

    def _solver_spot_checks(self, groups: list[TrialGroup]) -> Iterator[Trial]:
        """Prefers a compiled problem, since evaluations cost nothing there."""
        pairs = [(group, problem) for group in groups if (problem := self._problem_of(group))]

        if self._own_spot_check:
            for group, problem in pairs[:1]:
                settings = self._metadata(group.solver)["settings"]
                if solver := self._solver_of(group.solver):
                    stored = self._stored(group.first)
                    yield from filter(
                        None, [self._own_spot_check(solver, settings, problem, stored)]
                    )
            return
        # A run with a budget in seconds does not repeat.
        pairs = [pair for pair in pairs if self._ledger.trials.row(pair[0].first)["budget"]]
        by_settings = {group.solver: (group, problem) for group, problem in reversed(pairs)}
        by_settings |= {group.solver: (group, item) for group, item in pairs if not item.codes}
        for group, problem in list(by_settings.values())[:_REPLAYED_SETTINGS]:
            if solver := self._solver_of(group.solver):
                yield SolverSpotCheck(
                    stored=self._stored(group.first),
                    configuration=Configuration(solver, self._metadata(group.solver)["settings"]),
                    problem=problem,
                    run=0,
                    sweep_seed=0,
                    budget=self._ledger.trials.row(group.first)["budget"],
                    label=solver.name,
                )

    def _verify(
        self,
        groups: list[TrialGroup],
        spot_checks: Iterator[Trial],
        run: Callable[[Trial], Outcome],
    ) -> str | None:
        finding = None
        for spot_check in spot_checks:
            outcome = run(spot_check)
            finding = f"Checked {spot_check.label}: {outcome.failure or outcome.remark}"
            if outcome.failure:
                reason = f"{spot_check.label} came to give other results"
                with self._ledger.transaction():
                    for group in groups:
                        self._invalidations.invalidate(group, reason, for_good=True)
                break
        return finding and finding.removesuffix(".") + "."

    def verify(self, run: Callable[[Trial], Outcome]) -> Iterator[str | None]:
        """Runs the spot checks, and yields what they find.

        Problems come first, because a problem that has changed would spoil the replay of a solver.
        """
        for groups in self._standing(self._problem_of):
            yield self._verify(groups, self._problem_spot_checks(groups), run)
        for groups in self._standing(lambda group: self._solver_of(group.solver)):
            yield self._verify(groups, self._solver_spot_checks(groups), run)
