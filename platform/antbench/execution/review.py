"""Before results of users' code are reused: do its inputs stand, and does it give the same?"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

from antbench.storage.ledger import SweepLedger
from antbench.storage.reading import Reader
from antbench.storage.trial_rows import stored_outcome
from antbench.storage.withdrawals import Group
from antbench.trials import format_1
from antbench.trials.changes import Intent
from antbench.trials.probes import ProblemProbe, SolverProbe, Stored
from antbench.trials.trial import Trial
from antbench_core.user_code.code import Code
from antbench_core.user_code.inputs import Inputs
from antbench_solvers.interface.running import Outcome
from antbench_solvers.interface.solver import Configuration, Solver
from antbench_solvers.registry import configure
from antbench_suites.problems.problem import Problem

_REPLAYED_SETTINGS = 3  # of one solver
_KEPT_PLAIN_PROBLEMS = 20


class Review:
    def __init__(self, ledger: SweepLedger, intent: Intent, *, ran_elsewhere: bool) -> None:
        self._ledger = ledger
        self._withdrawals = ledger.trials.withdrawals
        self._facts = Reader(ledger.database).facts
        self._ran_elsewhere = ran_elsewhere
        self._own_probe = intent.probe
        self._solvers = [solver for solver in intent.solvers.values() if solver.codes]
        self._solver_of = lru_cache(maxsize=None)(self._find_solver)
        self._change_in = lru_cache(maxsize=None)(self._find_change)
        self._groups = self._withdrawals.groups()
        stored = {self._facts(group.problem)["fingerprint"] for group in self._groups}
        self._problems: dict[str | None, Problem] = {}
        for problem in intent.problems if stored else ():
            if problem.codes or len(self._problems) < _KEPT_PLAIN_PROBLEMS:
                fingerprints = {problem.fingerprint, format_1.problem_fingerprint(problem)}
                self._problems |= dict.fromkeys(fingerprints & stored, problem)

    def _find_solver(self, facts_id: int) -> Solver | None:
        """That solver of the user's in this command whose facts these are."""
        facts = self._facts(facts_id)
        for solver in self._solvers:
            today = solver.fingerprint_with(facts["settings"])
            formerly = format_1.solver_fingerprint(solver, facts["settings"])
            if facts["fingerprint"] in (today, formerly):
                return solver
        return None

    def _problem_of(self, group: Group) -> Problem | None:
        return self._problems.get(self._facts(group.problem)["fingerprint"])

    def _find_change(self, subject: Solver | Problem, role: str, inputs_id: int) -> str | None:
        records: Sequence[Inputs] = self._facts(inputs_id)[role]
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
                records = self._facts(group.inputs)
                is_judged_whole = all(subjects[role] or not records[role] for role in subjects)
                if change and not group.is_withdrawn:
                    self._withdrawals.withdraw(group, change, for_good=False)
                elif group.is_withdrawn and is_judged_whole and not change:
                    holding_again.append(group)
            for group in holding_again:
                self._withdrawals.make_room(group)
                self._withdrawals.restore(group)

    def _standing(self, subject_of: Callable[[Group], object]) -> list[list[Group]]:
        by_subject: dict[object, list[Group]] = defaultdict(list)
        for group in self._withdrawals.groups():
            subject = subject_of(group)
            if not group.is_withdrawn and getattr(subject, "codes", None):
                by_subject[subject].append(group)
        return list(by_subject.values())

    def _stored(self, trial_id: int) -> Stored:
        row = self._ledger.trials.row(trial_id)
        return Stored(row["seed"], stored_outcome(row))

    def _problem_probes(self, groups: list[Group]) -> Iterator[Trial]:
        problem = self._problem_of(groups[0])
        oldest_and_newest = sorted({groups[0].first, max(group.last for group in groups)})
        if problem:
            yield ProblemProbe(
                stored=list(map(self._stored, oldest_and_newest)),
                configuration=configure("random"),
                problem=problem,
                run=0,
                sweep_seed=0,
                budget=1,
                label=problem.name,
            )

    def _solver_probes(self, groups: list[Group]) -> Iterator[Trial]:
        """On a compiled problem if there is one, since evaluations cost nothing there."""
        pairs = [(group, problem) for group in groups if (problem := self._problem_of(group))]

        if self._own_probe:
            for group, problem in pairs[:1]:
                settings = self._facts(group.solver)["settings"]
                yield from filter(
                    None, [self._own_probe(settings, problem, self._stored(group.first))]
                )
            return
        by_settings = {group.solver: (group, problem) for group, problem in reversed(pairs)}
        by_settings |= {group.solver: (group, item) for group, item in pairs if not item.codes}
        for group, problem in list(by_settings.values())[:_REPLAYED_SETTINGS]:
            if solver := self._solver_of(group.solver):
                yield SolverProbe(
                    stored=self._stored(group.first),
                    configuration=Configuration(solver, self._facts(group.solver)["settings"]),
                    problem=problem,
                    run=0,
                    sweep_seed=0,
                    budget=self._ledger.trials.row(group.first)["budget"],
                    label=solver.name,
                )

    def _verify(
        self, groups: list[Group], probes: Iterator[Trial], run: Callable[[Trial], Outcome]
    ) -> str | None:
        finding = None
        for probe in probes:
            outcome = run(probe)
            finding = f"Checked {probe.label}: {outcome.failure or outcome.remark}"
            if outcome.failure:
                reason = f"{probe.label} came to give other results"
                with self._ledger.transaction():
                    for group in groups:
                        self._withdrawals.withdraw(group, reason, for_good=True)
                break
        return finding and finding.removesuffix(".") + "."

    def verify(self, run: Callable[[Trial], Outcome]) -> Iterator[str | None]:
        """Yields what it finds. Problems come first: one that changed would spoil a replay."""
        for groups in self._standing(self._problem_of):
            yield self._verify(groups, self._problem_probes(groups), run)
        for groups in self._standing(lambda group: self._solver_of(group.solver)):
            yield self._verify(groups, self._solver_probes(groups), run)
