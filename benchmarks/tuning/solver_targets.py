"""Our own solvers as targets. Their optimum is unknown, so held-out error stands for regret."""

from functools import cache

import numpy as np
from targets import INSTANCES

from antbench_solvers.interface.running import run_trial
from antbench_solvers.registry import configure
from antbench_suites.catalog import find_problem
from antbench_tuning.ranges import solver_space

HELD_OUT = range(1000, 1200)


class SolverTarget:
    instances = INSTANCES
    defaults = None
    is_effort = False

    def __init__(self, solver, problems, dim, budget):
        self.base = configure(solver)
        self.budget = budget
        families = list(map(find_problem, problems))
        self.problem = cache(lambda number: families[number % len(families)].get(dim, number + 1))

    @property
    def parameters_file(self):
        lines = []
        for dimension in solver_space(self.base, {}).dimensions:
            shape = dimension.distribution
            kind = ("i" if isinstance(shape.low, int) else "r") + ",log" * shape.log
            lines.append(f'{dimension.name} "" {kind} ({shape.low}, {shape.high})')
        return "\n".join(lines) + "\n"

    def cost(self, values, instance, seed):
        problem = self.problem(instance)
        outcome = run_trial(self.base.solver.configure(values), problem, self.budget, seed)
        return max(outcome.error, problem.threshold)

    def regret(self, values):
        """The geometric mean, since errors span decades."""
        return float(np.exp(np.mean(np.log([self.cost(values, n, n) for n in HELD_OUT]))))


SOLVER_TARGETS = {
    "fre-aco": lambda: SolverTarget("fre-aco", ["fre-generated/sphere"], 40, 3000),
    "sep-acor": lambda: SolverTarget("sep-acor", [f"soco/f{n}" for n in (3, 4, 5, 6, 8)], 10, 2000),
}
