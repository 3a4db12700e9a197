"""A look at a scenario before a job is spent on it."""

import shlex

import numpy as np

from antbench_core.errors import InputError, located
from antbench_tuning.irace.scenario import Scenario
from antbench_tuning.irace.target_runner import RunnerCall
from antbench_tuning.model import SurrogateModel
from antbench_tuning.proposing import Proposer
from antbench_tuning.space import Values


def _some_settings(scenario: Scenario) -> Values:
    rng = np.random.default_rng(0)
    model = SurrogateModel(scenario.space, "ranks", rng)
    found = scenario.starts or Proposer(model, rng).at_random(4)
    if not found:
        raise InputError("found no setting that the forbidden combinations allow.")
    return found[0]


def describe(scenario: Scenario) -> str:
    _some_settings(scenario)
    counts = {
        "parameters": len(scenario.space.dimensions),
        "training instances": len(scenario.training),
        "test instances": len(scenario.testing),
        "runs": scenario.max_runs,
        "seconds": scenario.max_seconds,
    }
    text = ", ".join(f"{name} {count:,.10g}" for name, count in counts.items() if count)
    if not (scenario.max_runs or scenario.max_seconds):
        text += "; it sets no budget, so give --max-runs"
    if scenario.passed_over:
        text += f"; without effect here: {', '.join(scenario.passed_over)}"
    return text


def try_once(scenario: Scenario) -> str:
    runner = scenario.runner
    experiment = RunnerCall(
        configuration=1,
        instance_number=1,
        seed=1,
        instance=scenario.training[0],
        values=_some_settings(scenario),
        bound=scenario.cutoff.seconds if scenario.cutoff else None,
    )
    command = shlex.join(runner.command(experiment))
    with located(command):
        cost, seconds = runner(experiment)
        if runner.evaluator:
            cost, seconds = runner.evaluate(experiment, [1])
    return f"{command} gives cost {cost:g}" + ("" if seconds is None else f", time {seconds:g}")
