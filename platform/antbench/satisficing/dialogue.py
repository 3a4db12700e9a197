"""The four steps of interactive fuzzy satisficing, for Python."""

import json
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from antbench.errors import PlatformError
from antbench.execution.session import Options, Session, check_name, open_session
from antbench.satisficing.plot import save_front
from antbench.single import run_once
from antbench.storage.ledger import SweepLedger
from antbench.storage.store import StorePath
from antbench_solvers.core.trial import Outcome
from antbench_solvers.registry import SolverLike, configure
from antbench_suites.catalog import get_problem
from antbench_suites.errors import InputError, located
from antbench_suites.files.numbers import parse_budget, parse_count, parse_real
from antbench_suites.problem import Problem
from antbench_suites.scalarizing import Goal, minimax, single_objective
from antbench_suites.variables import Value

RANGE_BUDGET = 20_000  # the most for each minimum and maximum


@dataclass(frozen=True)
class Round:
    levels: list[float]
    minimax: float
    objectives: list[float]
    memberships: list[float]
    x: list[Value]


class Satisficing:
    """Step 1 is `ranges`, step 2 `goals` and `set_goal`, step 3 `solve`, and step 4 is to look at `rounds` and
    solve again.

    Each round is recorded in MLflow. Inside a `with` block that happens in the background.
    """

    def __init__(
        self,
        problem: str | Path | Problem,
        *,
        solver: SolverLike | None = None,
        budget: int | str | None = None,
        seed: int = 0,
        name: str | None = None,
        store: StorePath = None,
        tracking_uri: str | None = None,
    ) -> None:
        self.problem = problem if isinstance(problem, Problem) else get_problem(problem)
        if len(self.problem.maximize) < 2:
            raise InputError(f"{self.problem.name} has one objective, so there is nothing to trade off. Use solve.")
        self._solver = configure(solver or ("auto" if self.problem.fre else "morpso"))
        if reason := self._solver.refusal(self.problem):
            raise InputError(f"{self._solver.spec} cannot run on {self.problem.name}: {reason}.")
        with located("budget"):
            self._budget = self.problem.budget if budget is None else parse_budget(budget, self.problem.dim)
        with located("seed"):
            self._seed = parse_count(seed, 0)
        self.name = check_name(name or f"satisfice-{self.problem.name.replace('/', '-')}")
        self.rounds: list[Round] = []
        self._goals = list(self.problem.goals)
        self._options = Options(store=store, tracking_uri=tracking_uri, address="local")
        self._stack = ExitStack()
        self._open: tuple[Session, SweepLedger] | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            session = stack.enter_context(open_session(self._options, f"dialogue {self.name}"))
            self._open = session, session.open(self.name, "dialogue")
            self._open[1].begin({}, 0)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._open = None
        self._stack.__exit__(*exception)  # type: ignore[arg-type]

    def _search(self, problem: Problem, solver: SolverLike, budget: int) -> Outcome:
        outcome = run_once(problem, solver, budget, self._seed)
        if outcome.violation > 0:
            raise PlatformError(
                f"found no feasible point of {problem.name} in {budget:,} evaluations. Try a larger budget."
            )
        return outcome

    @cached_property
    def ranges(self) -> list[tuple[float, float]]:
        """The least and greatest value found for each objective, under the constraints."""

        def extreme(index: int, maximize: bool) -> float:
            problem = self.problem.with_terms(self.problem.name, single_objective(index, maximize))
            return self._search(problem, "auto", min(self._budget, RANGE_BUDGET)).objectives[index]

        return [(extreme(index, False), extreme(index, True)) for index in range(len(self.problem.maximize))]

    @property
    def goals(self) -> list[tuple[float, float]]:
        """For each objective, the values at which its membership is 0 and 1: the problem's own, or its range."""
        if not self._goals:
            for (low, high), maximize in zip(self.ranges, self.problem.maximize, strict=True):
                high = high if high > low else low + max(1.0, abs(low))
                self._goals.append(Goal(low, high) if maximize else Goal(high, low))
        return [(goal.worst, goal.best) for goal in self._goals]

    def set_goal(self, objective: int, *, worst: float, best: float) -> None:
        """Objectives count from 0."""
        goal, maximize = Goal(parse_real(worst), parse_real(best)), self.problem.maximize[objective]
        if (goal.best > goal.worst) != maximize:
            raise InputError(
                f"this objective is {'maximised' if maximize else 'minimised'}, "
                "so best and worst are the wrong way round."
            )
        _ = self.goals
        self._goals[objective] = goal

    def _checked(self, levels: Sequence[float | str]) -> list[float]:
        numbers = [parse_real(level) for level in levels]
        if len(numbers) != len(self.problem.maximize) or not all(0 <= level <= 1 for level in numbers):
            raise InputError(f"give {len(self.problem.maximize)} levels from 0 to 1, one for each objective.")
        return numbers

    def solve(self, levels: Sequence[float]) -> Round:
        """Finds the point whose memberships come nearest to the reference levels."""
        reference, _ = self._checked(levels), self.goals
        with ExitStack() as stack:
            if self._open is None:
                stack.enter_context(self)
            problem = self.problem.with_terms(self.problem.name, minimax(self._goals, reference))
            outcome = self._search(problem, self._solver, self._budget)
            memberships = [goal.membership(value) for goal, value in zip(self._goals, outcome.objectives, strict=True)]
            self.rounds.append(Round(reference, outcome.best_f, outcome.objectives, memberships, outcome.x or []))
            self._record(outcome)
        return self.rounds[-1]

    def _record(self, outcome: Outcome) -> None:
        assert self._open is not None
        (session, ledger), latest, label = self._open, self.rounds[-1], f"round-{time.time_ns()}"
        folder = session.store.report_folder(self.name) / label
        folder.mkdir(parents=True)
        save_front(outcome.front, [item.objectives for item in self.rounds], folder / "front.png")
        params = {"problem": self.problem.name, "solver": self._solver.spec, "seed": self._seed, "budget": self._budget}
        metrics = {"minimax": latest.minimax}
        for index, goal in enumerate(self._goals):
            params |= {
                f"level_{index + 1}": latest.levels[index],
                f"goal_{index + 1}": f"0 at {goal.worst}, 1 at {goal.best}",
            }
            metrics |= {
                f"f_{index + 1}": latest.objectives[index],
                f"membership_{index + 1}": latest.memberships[index],
            }
        ledger.put_note(
            label, kind="round", name=f"round {len(self.rounds)}", params=params, metrics=metrics,
            tags={"antbench.x": json.dumps(latest.x)}, artifacts=str(folder.relative_to(session.store.folder)),
        )  # fmt: skip
