"""Our tuner and its peers, on the targets of this folder. All start from a target's defaults.

`antbench` and `irace` plan for their number of runs. They return the winner, and the CPU seconds
that they took besides the target's. TPE and SMAC have a winner after any number of runs.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import optuna

from antbench_tuning.candidate import Result
from antbench_tuning.irace.parameters_file import read_parameters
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
        self.order = np.random.default_rng(seed).permutation(target.instances).tolist()
        self.seconds = 0.0

    def cost(self, values, block):
        started = time.process_time()
        instance = self.order[block % len(self.order)]
        cost = self.target.cost(values, instance, 100_000 * self.seed + block)
        self.seconds += time.process_time() - started
        return cost

    def start(self, run):
        pass

    def result(self, run):
        return Result(self.cost(run.candidate.values, run.block))


def antbench(target, runs, seed, width=DEFAULT_WIDTH, **terms):
    runner = Direct(target, seed)
    compare = "mean" if target.is_effort else "ranks"
    terms = Terms(max_runs=runs, seed=seed, compare=compare, **terms)
    tuner = Tuner(space_of(target), [target.defaults] if target.defaults else [], terms)
    started = time.process_time()
    winner = tuner.tune(runner, width=width)
    return winner.values, time.process_time() - started - runner.seconds


def irace(target, runs, seed):
    """With its defaults. Efforts get the t-test, which its guide advises for running times."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "parameters.txt").write_text(target.parameters_file)
        if target.defaults:
            names = [item.name for item in target.parameters]
            cells = [str(target.defaults.get(name, "NA")) for name in names]
            Path(folder, "defaults.txt").write_text(f"{' '.join(names)}\n{' '.join(cells)}\n")
        script = Path(__file__).with_name("irace_job.R").absolute()
        test = "t-test" if target.is_effort else "F-test"
        command = ["Rscript", script, *map(str, (runs, seed + 1, target.instances, test))]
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


def tpe_winners(target, seed, blocks=20):
    """Yields the winner of Optuna's TPE after each run, with WilcoxonPruner as in its tutorial."""
    runner = Direct(target, seed)
    space = space_of(target)
    rng = np.random.default_rng(seed)
    sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.WilcoxonPruner())
    study.enqueue_trial(target.defaults)
    winner = target.defaults
    while True:
        trial = study.ask()
        values = space.suggest(trial)
        costs = []
        for block in rng.permutation(blocks).tolist():
            yield winner
            costs.append(runner.cost(values, block))
            trial.report(costs[-1], block)
            if trial.should_prune():
                break
        # A stopped trial reports its estimate, but is kept from becoming the best.
        least = -np.inf if len(costs) == blocks else study.best_value + 1e-9
        study.tell(trial, max(float(np.mean(costs)), least))
        if study.best_trial.number == trial.number:
            winner = values


def _configuration_space(target):
    import ConfigSpace as cs

    space = cs.ConfigurationSpace()
    for item in target.parameters:
        if item.kind == "c":
            space.add(cs.Categorical(item.name, item.domain, default=item.default))
        else:
            kind = cs.Integer if item.kind.startswith("i") else cs.Float
            space.add(kind(item.name, item.domain, default=item.default, log="log" in item.kind))
        if item.when:
            space.add(cs.InCondition(space[item.name], space[item.when[0]], list(item.when[1:])))
    return space


def smac_winners(target, seed):
    """Yields the winner of SMAC3's facade for algorithm configuration after each run."""
    from smac import AlgorithmConfigurationFacade, Scenario
    from smac.model.random_forest.pyrfr.random_forest_pyrfr import PyrfrRandomForest
    from smac.runhistory import TrialValue

    instances = list(map(str, range(target.instances)))
    with tempfile.TemporaryDirectory() as folder:
        scenario = Scenario(
            _configuration_space(target),
            instances=instances,
            instance_features={name: [int(name)] for name in instances},  # as SMAC advises
            n_trials=10**6,
            seed=seed,
            output_directory=Path(folder),
        )
        # The facade's own settings, on SMAC's compiled forest. Its other one is far slower.
        forest = PyrfrRandomForest(
            scenario.configspace,
            max_depth=20,
            instance_features=scenario.instance_features,
            pca_components=4,
            seed=seed,
        )
        # No job here is long enough to reach this limit. The default of 2,000 only costs time.
        intensifier = AlgorithmConfigurationFacade.get_intensifier(scenario, max_config_calls=1000)
        smac = AlgorithmConfigurationFacade(
            scenario, None, model=forest, intensifier=intensifier, logging_level=False
        )
        while True:
            incumbent = smac.intensifier.get_incumbent()
            yield target.defaults if incumbent is None else dict(incumbent)
            run = smac.ask()
            cost = target.cost(dict(run.config), int(run.instance), run.seed)
            smac.tell(run, TrialValue(cost), save=False)
