"""A journal that writes its entries out, and whether those of an earlier command still hold."""

import math
from collections.abc import Callable

from antbench.journals.lines import Logged, entry_line, line_of
from antbench.trials.probes import (
    REPEATS,
    agree,
    difference,
    evaluate_afresh,
    has_noise,
    is_beyond_noise,
)
from antbench_core.user_code.inputs import first_change
from antbench_solvers.supervision.answers import Answer, Design, Journal
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.scalarizing import scalar_value


class WrittenJournal(Journal):
    def __init__(self, problem: Problem, logged: Logged, write: Callable[[bytes], None]) -> None:
        super().__init__(simulated=problem.is_simulated)
        self._write = write
        # If nothing has ever worked, the cause was not in the designs, and may have been mended.
        if any(answer.has_values for _, answer in logged.entries):
            for design, answer in logged.entries:
                super().add(design, answer)
            self.quiet_after = logged.quiet_after

    def add(self, design: Design, answer: Answer) -> None:
        if answer.seconds >= self.least_seconds:
            self._write(entry_line(design, answer))
        elif answer.inputs:
            self._write(line_of(inputs=answer.inputs))

    def note_quiet(self, evaluations: int) -> None:
        self._write(line_of(quiet_after=evaluations))


def changed_input(problem: Problem, logged: Logged) -> str | None:
    folders = [code.scope.folder for code in problem.codes] or [None]
    changes = map(first_change, logged.inputs, folders)
    return next(filter(None, changes), None)


def best_entry(problem: Problem, logged: Logged) -> tuple[Design, Answer] | None:
    def rank(entry: tuple[Design, Answer]) -> tuple[float, float]:
        out = entry[1].out
        violation = out[len(problem.maximize) :].clip(0, math.inf).sum()
        return violation, scalar_value(problem.scalar_terms, out)

    return min((entry for entry in logged.entries if entry[1].has_values), key=rank, default=None)


def contradiction(problem: Problem, logged: Logged) -> str | None:
    """How the problem differs now, by one evaluation of the best design; more if it has noise."""
    if (best := best_entry(problem, logged)) is None:
        return None
    design, answer = best
    (now,) = evaluate_afresh(problem, [design.point], seed=1)
    if agree(answer.out, now):
        return None
    # The best of many noisy values is no fair sample, so noise is judged at the first design.
    first, before = next(entry for entry in logged.entries if entry[1].has_values)
    repeats = evaluate_afresh(problem, [first.point] * 2 * REPEATS, seed=2)
    if has_noise(repeats) and not is_beyond_noise(before.out, repeats):
        return None
    return f"at the best logged design it {difference(answer.out, now)}"
