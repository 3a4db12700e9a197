"""The four steps of interactive fuzzy satisficing, for Python."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from antbench.config.common import ExecutionOptions, check_name
from antbench.config.functions import method_takes, with_arguments
from antbench.config.solve import SatisficingRequest
from antbench.console import plural, say
from antbench.errors import PlatformError
from antbench.execution.session import Session, open_session
from antbench.optimize.run import as_problem, run_once
from antbench.optimize.satisficing.recording import record_round, round_summary_run
from antbench.optimize.satisficing.rounds import Round, front_of
from antbench.optimize.satisficing.stored_front import StoredFront, load_front
from antbench.reports.drawing import Chart, render
from antbench.reports.formats.html import Picture, notebook_output
from antbench.reports.panels import draw_plot
from antbench.reports.plot import SCREEN_WIDTH
from antbench.reports.rounds import front_plot, rounds_table
from antbench.storage.dialogue_points import points_frame
from antbench.storage.ledger import SweepLedger
from antbench.storage.store import Store
from antbench_core.errors import InputError, located
from antbench_core.files.numbers import parse_real
from antbench_solvers.interface.running import Outcome
from antbench_solvers.registry import SolverLike, configure
from antbench_solvers.supervision.answers import Journal
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.scalarizing import Goal, minimax, single_objective

RANGE_BUDGET = 20_000  # the most for each minimum and maximum


class Satisficing:
    __doc__ = with_arguments(
        """Finds a compromise between several objectives, step by step (Matsui et al. 2008).

        Look at `ranges`, set the `goals`, and `solve` until one of the `rounds` satisfies you. Each
        round is recorded in MLflow; inside a `with` block that happens in the background.

        >>> bar = antbench.problem("bar", minimize="x1^2", maximize="x1", bounds=[(0, 2)])
        >>> dialogue = antbench.Satisficing(bar, budget=20_000)
        >>> dialogue.set_goal(0, worst=2, best=0)
        >>> [round(share, 2) for share in dialogue.solve([1, 1]).memberships]
        [0.5, 0.5]
        """,
        SatisficingRequest,
    )

    @method_takes(SatisficingRequest)
    def __init__(self, request: SatisficingRequest) -> None:
        problem = as_problem(request.problem)
        self.problem = problem = (
            problem.updated(keeps_front=False) if problem.keeps_front else problem
        )
        if len(problem.maximize) < 2:
            raise InputError(
                f"{problem.name} has one objective, so there is nothing to trade off. Use solve."
            )
        self.name = check_name(request.name or f"satisfice-{problem.name.replace('/', '-')}")
        self.rounds: list[Round] = []
        # morpso's many checks of the constraints would each be a simulation.
        suits_morpso = not (problem.fre or problem.is_simulated)
        self._solver = configure(request.solver or ("morpso" if suits_morpso else "auto"))
        self._journal = Journal(simulated=True) if problem.is_simulated else None
        self._solver.check_runs_on(problem)
        self._budget = problem.budget_from(request.budget)
        if not self._budget:
            raise InputError("budget: a dialogue has to repeat, so give evaluations and no time.")
        self._seed = request.seed
        self._goals = list(problem.goals)
        self._front: StoredFront | None = None
        if request.front is not None:
            with located("front"):
                self._front = load_front(request.front, problem, Store.at(request.store))
        self._execution = ExecutionOptions(
            store=request.store, tracking_uri=request.tracking_uri, address="local"
        )
        self._summary_runs: list[dict[str, Any]] = []
        self._is_announced = False
        self._has_noted = False
        self._stack = ExitStack()
        self._open: tuple[Session, SweepLedger] | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            session = stack.enter_context(open_session(self._execution, "dialogue", self.name))
            self._open = session, session.open(self.name, "dialogue")
            self._open[1].begin({}, 0)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._open = None
        self._stack.__exit__(*exception)  # type: ignore[arg-type]

    def _announce(self, *, rounds: int | None = None, with_ranges: bool = True) -> None:
        """Says once what the searches will cost, before the first of them."""
        if self._is_announced:
            return
        self._is_announced = True
        with_ranges &= self._front is None
        ranges = 2 * len(self.problem.maximize) * min(self._budget, RANGE_BUDGET) * with_ranges
        parts = [f"{ranges:,} for the objectives' ranges, and"] if ranges else []
        parts += ["1 to check the front, and"] * bool(self._front)
        parts.append(f"{self._budget:,} for each round")
        before = ranges + bool(self._front)
        total = "" if rounds is None else f": {before + rounds * self._budget:,} in all"
        has_checks = bool(self.problem.constraints) and not self.problem.is_simulated
        checks = " Checks of the constraints alone come on top." * has_checks
        say(f"Evaluations to spend, at most: {' '.join(parts)}{total}.{checks}")

    def _search(self, problem: Problem, solver: SolverLike, budget: int) -> Outcome:
        outcome = run_once(problem, solver, budget, self._seed, self._journal)
        if outcome.note and not self._has_noted:
            self._has_noted = True
            say(f"In the first search that had any trouble, {outcome.note}.")
        if outcome.violation > 0:
            raise PlatformError(
                f"found no feasible point of {problem.name} in {budget:,} evaluations. "
                "Try a larger budget."
            )
        return outcome

    @cached_property
    def ranges(self) -> list[tuple[float, float]]:
        """The least and greatest value found for each objective, under the constraints.

        With a `front`, they are those of its points.
        """
        if self._front:
            return self._front.ranges
        self._announce()

        def extreme(index: int, maximize: bool) -> float:
            problem = self.problem.with_terms(self.problem.name, single_objective(index, maximize))
            return self._search(problem, "auto", min(self._budget, RANGE_BUDGET)).objectives[index]

        return [
            (extreme(index, False), extreme(index, True))
            for index in range(len(self.problem.maximize))
        ]

    def _settle_goals(self) -> None:
        if self._goals:
            return
        for (low, high), maximize in zip(self.ranges, self.problem.maximize, strict=True):
            if not high > low:
                high = low + max(1.0, abs(low))
            goal = Goal(worst=low, best=high) if maximize else Goal(worst=high, best=low)
            self._goals.append(goal)

    @property
    def goals(self) -> list[tuple[float, float]]:
        """Each objective's worst and best value: the problem's own, or the ends of its range."""
        self._settle_goals()
        return [(goal.worst, goal.best) for goal in self._goals]

    def set_goal(self, objective: int, *, worst: float, best: float) -> None:
        """Sets the values at which an `objective`, counted from 0, is `worst` and `best`."""
        goal = Goal(parse_real(worst), parse_real(best))
        maximize = self.problem.maximize[objective]
        if (goal.best > goal.worst) != maximize:
            raise InputError(
                f"this objective is {'maximised' if maximize else 'minimised'}, "
                "so best and worst are the wrong way round."
            )
        self._settle_goals()
        self._goals[objective] = goal

    def _checked(self, levels: Sequence[float | str]) -> list[float]:
        numbers = [parse_real(level) for level in levels]
        if len(numbers) != len(self.problem.maximize) or not all(
            0 <= level <= 1 for level in numbers
        ):
            raise InputError(
                f"give {len(self.problem.maximize)} levels from 0 to 1, one for each objective."
            )
        return numbers

    def solve(self, levels: Sequence[float]) -> Round:
        """Finds the point whose memberships come nearest to the `levels`, each from 0 to 1.

        The result has `x`, `objectives`, `objective_names`, `memberships`, `levels`, `minimax`,
        and the `front`: the `objectives` and `x` of each nondominated point that the search met.
        """
        reference = self._checked(levels)
        self._settle_goals()
        self._announce(with_ranges=False)
        with ExitStack() as stack:
            if self._open is None:
                stack.enter_context(self)
            problem = self.problem.with_terms(self.problem.name, minimax(self._goals, reference))
            if self._front:
                if not self.rounds:
                    self._front.check_holds_for(problem, self._seed)
                problem = self._front.as_start_of(problem)
            outcome = self._search(problem, self._solver, self._budget)
            memberships = [
                goal.membership(value)
                for goal, value in zip(self._goals, outcome.objectives, strict=True)
            ]
            result = Round(
                levels=reference,
                minimax=outcome.best_f,
                objectives=outcome.objectives,
                memberships=memberships,
                x=outcome.x or [],
                front=front_of(problem, outcome, self._journal),
                objective_names=problem.objective_names,
            )
            self.rounds.append(result)
            self._record(outcome.seconds)
        return result

    def _record(self, seconds: float) -> None:
        assert self._open is not None
        session, ledger = self._open
        params = {
            "problem": self.problem.name,
            "solver": self._solver.spec,
            "seed": self._seed,
            "budget": self._budget,
        }
        summary_run = round_summary_run(self.problem, self.rounds, self._goals, params) | {
            "seconds": seconds
        }
        self._summary_runs.append(summary_run)
        record_round(session.store, ledger, summary_run, self.figure())

    @property
    def frame(self) -> pd.DataFrame:
        """One row for each round's chosen point and for each of its nondominated points."""
        return points_frame(self._summary_runs)

    def figure(self) -> Chart:
        """The last round's points, for each pair of objectives, as a Matplotlib Figure."""
        if not self.rounds:
            raise InputError("there is no round to draw yet: call solve first.")
        plot = front_plot(self._summary_runs)
        return draw_plot(plot, 6.0 if len(plot.panels) == 1 else SCREEN_WIDTH)

    def _repr_html_(self) -> str:
        heading = f"Satisficing on {self.problem.name}: {plural(len(self.rounds), 'round')}."
        if not self.rounds:
            return notebook_output([heading])
        front = Picture(title="The last round", content=render(self.figure(), "svg"))
        table = rounds_table(self._summary_runs)
        return notebook_output([heading], [table], [front])


def rounds_text(dialogue: Satisficing) -> str:
    return replace(rounds_table(dialogue._summary_runs), title="").text()


def announce_rounds(dialogue: Satisficing, rounds: int) -> None:
    """For one that runs without prompts, and so needs the ranges only if it has no goals."""
    dialogue._announce(rounds=rounds, with_ranges=not dialogue.problem.goals)
