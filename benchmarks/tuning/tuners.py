"""Each tuner as a function of a target, a number of runs and a seed.

It returns its winner, and the CPU seconds that it took besides the target's.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import optuna
from targets import INSTANCES, Choice

from antbench_tuning.candidate import Result
from antbench_tuning.irace.parameters_file import read_parameters
from antbench_tuning.proposing import quiet_optuna
from antbench_tuning.racing import DEFAULT_WIDTH, Tuner
from antbench_tuning.schedule import Terms


def space_of(target):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "parameters.txt")
        path.write_text(target.parameters_file)
        return read_parameters(path).space


class Direct:
    """Runs each block when its result is asked for, and keeps its own time apart."""

    def __init__(self, target, seed):
        self.target = target
        self.seed = seed
        self.order = np.random.default_rng(seed).permutation(INSTANCES).tolist()
        self.seconds = 0.0

    def cost(self, values, block):
        started = time.process_time()
        cost = self.target.cost(values, self.order[block % INSTANCES], 100_000 * self.seed + block)
        self.seconds += time.process_time() - started
        return cost

    def start(self, run):
        pass

    def result(self, run):
        return Result(self.cost(run.candidate.values, run.block))


def antbench(target, runs, seed, width=DEFAULT_WIDTH, **terms):
    runner = Direct(target, seed)
    tuner = Tuner(space_of(target), [], Terms(max_runs=runs, seed=seed, **terms))
    started = time.process_time()
    winner = tuner.tune(runner, width=width)
    return winner.values, time.process_time() - started - runner.seconds


def irace(target, runs, seed):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "parameters.txt").write_text(target.parameters_file)
        script = Path(__file__).with_name("irace_job.R").absolute()
        command = ["Rscript", script, "parameters.txt", *map(str, (runs, seed + 1, INSTANCES))]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=folder, **pipes) as job:
            for line in job.stdout:
                if not line.startswith("@ "):
                    continue
                _, kind, first, second, *pairs = line.split()
                values = dict(pair.split("=") for pair in pairs)
                if kind == "best":
                    return values, float(first)
                print(target.cost(values, int(first), int(second)), file=job.stdin, flush=True)
    raise RuntimeError("irace ended without a winner")


def tpe_with_pruner(target, runs, seed, blocks=20):
    """As in Optuna's guide. Costs are relative to the first on their block, to undo the scales."""
    runner = Direct(target, seed)
    space = space_of(target)
    rng = np.random.default_rng(seed)
    started = time.process_time()
    sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
    completed = []
    first_costs = {}
    with quiet_optuna():
        study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.WilcoxonPruner())
        while runs > 0:
            trial = study.ask()
            values = space.suggest(trial)
            costs = []
            for block in rng.permutation(blocks).tolist()[:runs]:
                cost = runner.cost(values, block)
                costs.append(cost / first_costs.setdefault(block, abs(cost) or 1.0))
                trial.report(costs[-1], block)
                if trial.should_prune():
                    break
            runs -= len(costs)
            mean = float(np.mean(costs))
            if len(costs) == blocks:
                completed.append((mean, len(completed), values))
            # A pruned trial reports its estimate, but is kept from becoming the best.
            study.tell(trial, mean if len(costs) == blocks else max(mean, study.best_value + 1e-9))
    return min(completed)[2], time.process_time() - started - runner.seconds


def _configuration_space(target):
    import ConfigSpace as cs

    space = cs.ConfigurationSpace()
    for item in target.family.parameters:
        if isinstance(item, Choice):
            space.add(cs.Categorical(item.name, [f"v{n}" for n in range(len(item.regrets))]))
        else:
            kind = cs.Integer if item.kind.startswith("i") else cs.Float
            space.add(kind(item.name, (item.low, item.high), log="log" in item.kind))
        if item.when:
            space.add(cs.InCondition(space[item.name], space[item.when[0]], list(item.when[1:])))
    return space


def smac(target, runs, seed):
    """SMAC3, on the synthetic targets only. Costs are relative, as for TPE."""
    from smac import AlgorithmConfigurationFacade, Scenario

    first_costs = {}

    def cost(config, instance, seed=0):
        found = target.cost(dict(config), int(instance), seed)
        return found / first_costs.setdefault(instance, abs(found) or 1.0)

    instances = list(map(str, range(INSTANCES)))
    started = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        scenario = Scenario(
            _configuration_space(target),
            instances=instances,
            instance_features={name: [int(name)] for name in instances},
            n_trials=runs,
            seed=seed,
            output_directory=Path(folder),
        )
        winner = AlgorithmConfigurationFacade(scenario, cost, logging_level=False).optimize()
    return dict(winner), time.process_time() - started
