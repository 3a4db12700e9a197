"""One run of one solver: a pure function of solver, settings, problem, budget and seed."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace

import numpy as np

from antbench_core import stops
from antbench_core.arrays import Matrix, Vector
from antbench_core.compiling import entries_of, load_entries
from antbench_core.seeding import seeded_globals
from antbench_core.user_code.code import Code
from antbench_core.user_code.inputs import Inputs
from antbench_solvers.evaluation.evaluator import Evaluator, RunOver, has_refused, state_of
from antbench_solvers.interface.solver import Configuration
from antbench_solvers.supervision import executor, manager
from antbench_solvers.supervision.manager import EvaluationManager
from antbench_solvers.supervision.options import RunOptions, RunStatistics, StopReason, clock
from antbench_suites.problems.model import CompiledModel
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.variables import Value


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Holds the result of one run, with values in the user's sign.

    `error` is NaN without a known optimum or a feasible point. A run has failed if `failure` is not
    empty.
    """

    best_f: float = math.nan
    error: float = math.nan
    violation: float = math.inf
    x: list[Value] | None = None
    objectives: list[float] = field(default_factory=list)
    constraints: list[float] = field(default_factory=list)
    evaluations: int = 0
    feasible_evaluations: int = 0
    constraint_evaluations: int = 0
    seconds: float = 0.0
    trace: Matrix = field(default_factory=lambda: np.zeros((0, 2)))  # evaluations, cost
    front: Matrix | None = None  # the objectives of nondominated points
    front_points: Matrix | None = None  # those, as the solver had them
    failure: str = ""
    traceback: str = ""  # if the failure was an exception
    inputs: list[Inputs] = field(default_factory=list)  # of the solver's code, then the problem's
    samples: Vector = field(default_factory=lambda: np.zeros(0))
    remark: str = ""  # for the user, about how it had to run
    note: str = ""  # of failed designs and of noise
    statistics: RunStatistics | None = None


def search(configuration: Configuration, evaluator: Evaluator, seed: int) -> None:
    rng = np.random.default_rng(seed)
    try:
        if evaluator.start is not None:
            state_of(evaluator).assign("start_score", evaluator(evaluator.start))
        configuration.solver.search(evaluator, rng, **configuration.settings)
    except RunOver:
        pass
    except Exception:
        if not has_refused(evaluator):  # a compiled library passes RunOver on as its own error
            raise


def outcome_of(problem: Problem, evaluator: Evaluator, seconds: float = 0.0) -> Outcome:
    run = state_of(evaluator)
    found = not math.isnan(run.best_cost)
    outputs = run.best_out.tolist() if found else []
    cost = run.true_cost if found and run.is_judged else run.best_cost
    point = run.recommended if run.is_judged and run.has_recommended else run.best_point
    return Outcome(
        best_f=problem.sign * cost + problem.bias,
        error=cost - problem.least_cost if run.best_violation == 0 else math.nan,
        violation=run.best_violation,
        x=problem.decode(point) if found else None,
        objectives=outputs[: run.objectives] if run.objectives > 1 else [],
        constraints=outputs[run.objectives :],
        evaluations=run.evaluations,
        feasible_evaluations=run.feasible_evaluations,
        constraint_evaluations=run.constraint_evaluations,
        seconds=seconds,
        trace=run.trace[: run.trace_length].copy(),
        front=evaluator.front,
        front_points=evaluator.front_points,
    )


def prepare(configuration: Configuration, problem: Problem) -> None:
    """Loads all compiled code that the pair needs, so that no trial is timed with that."""
    load_entries(configuration.solver.entries(problem))
    if manager.is_needed(problem):
        load_entries(entries_of([manager.__name__, executor.__name__]))
    configuration.solver.load_libraries()
    Evaluator(problem, budget=1)


@contextmanager
def fresh_start(codes: Sequence[Code], seed: int) -> Iterator[None]:
    """Users' code, as if it had never been called."""
    for code in codes:
        code.renew()
    # Entering a scope takes time, so the first stays entered. The others are entered for a call.
    with codes[0].scope if codes else nullcontext(), seeded_globals(seed), stops.remembered():
        yield


class Run:
    """Runs one solver once on one problem.

    Its `outcome` has the best point, however the run ends.
    """

    def __init__(
        self,
        configuration: Configuration,
        problem: Problem,
        budget: int,
        seed: int,
        options: RunOptions | None = None,
    ) -> None:
        self.configuration = configuration
        self.problem = problem
        self.budget = budget
        self.seed = seed
        self.options = options or (RunOptions() if manager.is_needed(problem) else None)
        self._evaluator: Evaluator | None = None
        self._manager: EvaluationManager | None = None
        self._started = 0.0
        self._ended: float | None = None

    def _search_under(self, options: RunOptions, evaluator: Evaluator) -> None:
        self._manager = manager = EvaluationManager(
            self.problem,
            state_of(evaluator),
            options,
            seed=self.seed,
            spares_generators=self.configuration.solver.may_draw_from_globals,
        )
        try:
            search(self.configuration, evaluator, self.seed)
            manager.finish()
        except BaseException as error:
            is_interrupt = isinstance(error, KeyboardInterrupt)
            with suppress(Exception):
                manager.abort(StopReason.INTERRUPT if is_interrupt else StopReason.ERROR)
            raise
        finally:
            manager.close()

    def execute(self, stop_after: int | None = None) -> None:
        """An exception in the objective or the solver reaches the caller."""
        solver = self.configuration.solver
        problem = self.problem
        options = self.options
        compiled_solver = solver.built_in and not solver.libraries
        runs_python = not (compiled_solver and isinstance(problem.model, CompiledModel))
        codes = [*solver.codes, *problem.codes]
        with fresh_start(codes, self.seed) if runs_python or problem.may_vary else nullcontext():
            evaluator = Evaluator(
                problem,
                min(self.budget, stop_after or self.budget),
                noise_seed=self.seed % 2**62,
                has_workers=options is not None and options.has_workers,
            )
            evaluator.budget = self.budget  # by which a solver in Python plans
            self._started = clock()
            self._evaluator = evaluator
            try:
                if options:
                    self._search_under(options, evaluator)
                else:
                    search(self.configuration, evaluator, self.seed)
            finally:
                self._ended = clock()

    @property
    def outcome(self) -> Outcome:
        """Returns the result so far, so it may be read while the run is under way."""
        if self._evaluator is None:
            return Outcome()
        seconds = (self._ended or clock()) - self._started
        outcome = outcome_of(self.problem, self._evaluator, seconds)
        if (manager := self._manager) is None:
            return outcome
        evaluations = outcome.evaluations + manager.noise.repeats
        feasible_repeats = 0 if outcome.violation else manager.noise.repeats
        of_solver: list[Inputs] = [{} for _ in self.configuration.solver.codes]
        return replace(
            outcome,
            evaluations=evaluations,
            feasible_evaluations=outcome.feasible_evaluations + feasible_repeats,
            samples=np.ravel(manager.samples),
            inputs=of_solver + manager.dispatcher.inputs,
            note=manager.statistics.note(evaluations),
            statistics=manager.statistics,
        )


def run_trial(configuration: Configuration, problem: Problem, budget: int, seed: int) -> Outcome:
    run = Run(configuration, problem, budget, seed)
    run.execute()
    return run.outcome
