"""Our tuner against three baselines, at equal numbers of solver runs, judged on held-out instances.

python benchmarks/tuners.py [SCENARIO ...]
"""

import math
import sys
from collections.abc import Callable
from functools import cache

import numpy as np
import optuna
from scipy import stats

from antbench.reports.table import Table, number
from antbench_solvers.interface.running import run_trial
from antbench_solvers.registry import configure
from antbench_suites.catalog import find_problem
from antbench_suites.problems.problem import Problem
from antbench_tuning.proposing import quiet_optuna
from antbench_tuning.racing import Tuner
from antbench_tuning.ranges import solver_space
from antbench_tuning.space import Values

RUNS = 1000
SEEDS = 10
INSTANCES = 20
HELD_OUT = range(1000, 1100)
# solver, problems, dimension, evaluations a run
SCENARIOS = {
    "fre": ("fre-aco", ["fre-generated/sphere"], 40, 3000),
    "continuous": ("sep-acor", ["soco/f3", "soco/f4", "soco/f5", "soco/f6", "soco/f8"], 20, 5000),
    "mixed": (
        "aco-mv",
        [
            "mixed/ellipsoid-both",
            "mixed/ackley-both",
            "mixed/rosenbrock-both",
            "mixed/rastrigin-both",
        ],
        4,
        1000,
    ),
}


class Scenario:
    def __init__(self, solver: str, problems: list[str], dim: int, budget: int) -> None:
        self.base = configure(solver)
        self.families = list(map(find_problem, problems))
        self.dim = dim
        self.budget = budget
        self.space = solver_space(self.base, {})
        self.problem: Callable[[int], Problem] = cache(
            lambda i: self.families[i % len(problems)].get(dim, i + 1)
        )

    def cost(self, values: Values, instance: int, seed: int) -> float:
        """The logarithm of the error, which spares the baselines the problems' different scales."""
        problem = self.problem(instance)
        return math.log10(
            max(
                run_trial(self.base.solver.configure(values), problem, self.budget, seed).error,
                problem.threshold,
            )
        )

    def judge(self, values: Values) -> float:
        return float(np.mean([self.cost(values, instance, instance) for instance in HELD_OUT]))


def racing(scenario: Scenario, runs: int, seed: int) -> Values:
    tuner = Tuner(scenario.space, [scenario.space.active_part(scenario.base.settings)], runs, seed)
    return tuner.tune(
        lambda pairs: [scenario.cost(c.values, b % INSTANCES, 10_000 * seed + b) for c, b in pairs]
    ).values


def with_optuna(
    scenario: Scenario, runs: int, seed: int, kind: str
) -> list[tuple[int, float, Values]]:
    """Each candidate that ran on all instances: the runs spent by then, its cost, its values."""
    sampler = (
        optuna.samplers.RandomSampler(seed)
        if kind == "random"
        else optuna.samplers.TPESampler(seed=seed)
    )
    study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.WilcoxonPruner())
    study.enqueue_trial(scenario.space.active_part(scenario.base.settings))
    rng = np.random.default_rng(seed)
    spent = 0
    completed = []
    while spent < runs:
        trial = study.ask()
        costs = list[float]()
        values = scenario.space.suggest(trial)
        for instance in rng.permutation(INSTANCES).tolist()[: runs - spent]:
            costs.append(scenario.cost(values, instance, 10_000 * seed + instance))
            if kind == "pruned":
                trial.report(costs[-1], instance)
                if trial.should_prune():
                    break
        spent += len(costs)
        if len(costs) == INSTANCES:
            completed.append((spent, float(np.mean(costs)), values))
        # As Optuna's guide advises, a pruned trial reports its estimate; it is kept from becoming
        # the best.
        study.tell(
            trial,
            float(np.mean(costs))
            if len(costs) == INSTANCES
            else max(float(np.mean(costs)), study.best_value + 1e-9),
        )
    return completed


def best_within(completed: list[tuple[int, float, Values]], runs: int) -> Values:
    return min((item for item in completed if item[0] <= runs), key=lambda item: item[1])[2]


def compare(scenario: Scenario) -> dict[str, list[float]]:
    results: dict[str, list[float]] = {}
    for seed in range(SEEDS):
        plain = with_optuna(scenario, 3 * RUNS, seed, "tpe")
        winners = {
            "antbench": racing(scenario, RUNS, seed),
            "random search": best_within(with_optuna(scenario, RUNS, seed, "random"), RUNS),
            "TPE": best_within(plain, RUNS),
            "TPE with WilcoxonPruner": best_within(
                with_optuna(scenario, RUNS, seed, "pruned"), RUNS
            ),
            "TPE, three times the runs": best_within(plain, 3 * RUNS),
        }
        for name, values in winners.items():
            results.setdefault(name, []).append(scenario.judge(values))
    return results


def main() -> None:
    for name in sys.argv[1:] or SCENARIOS:
        scenario = Scenario(*SCENARIOS[name])
        with quiet_optuna():
            results = compare(scenario)
        rows = [
            [
                tuner,
                number(10 ** np.mean(logs), 3),
                f"{np.std(logs, ddof=1):.3f}",
                "-"
                if tuner == "antbench"
                else number(stats.mannwhitneyu(logs, results["antbench"]).pvalue, 2),
            ]
            for tuner, logs in results.items()
        ]
        caption = f"Defaults: {10 ** scenario.judge({}):.3g}. {RUNS:,} runs, {SEEDS} tuner seeds."
        print(
            Table(
                title=name,
                caption=caption,
                columns=["tuner", "geometric mean error", "sd of log10", "p against antbench"],
                rows=rows,
            ).text(),
            flush=True,
        )


if __name__ == "__main__":
    main()
