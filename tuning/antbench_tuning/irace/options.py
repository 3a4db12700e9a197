"""The assignments in scenario.txt."""

import re
from pathlib import Path
from typing import Any

from antbench_core.errors import InputError, located
from antbench_core.names import match_name
from antbench_tuning.irace.expressions import parse_expression
from antbench_tuning.irace.lines import statements

DEFAULTS: dict[str, Any] = {
    "parameterFile": "parameters.txt",
    "targetRunner": "target-runner",
    "targetRunnerLauncher": "",
    "targetRunnerLauncherArgs": "",
    "targetCmdline": "",
    "targetEvaluator": "",
    "targetRunnerRetries": 0,
    "targetRunnerTimeout": 0,
    "aclib": False,
    "execDir": ".",
    "trainInstancesDir": "",
    "trainInstancesFile": "",
    "instances": (),
    "testInstancesDir": "",
    "testInstancesFile": "",
    "testInstances": (),
    "testNbElites": 1,
    "sampleInstances": True,
    "blockSize": 1,
    "configurationsFile": "",
    "forbiddenFile": "",
    "maxExperiments": 0,
    "minExperiments": 0,
    "maxTime": 0,
    "capping": None,
    "boundMax": 0,
    "boundPar": 1,
    "boundDigits": 0,
    "testType": "",
    "parallel": 0,
    "seed": None,
    "digits": 4,
    "deterministic": False,
}
# These steer irace's own search or its logs, so the job is the same job without them.
_PASSED_OVER = (
    "logFile",
    "recoveryFile",
    "debugLevel",
    "quiet",
    "loadBalancing",
    "mpi",
    "nbIterations",
    "mu",
    "confidence",
    "nbExperimentsPerIteration",
    "nbConfigurations",
    "minNbSurvival",
    "firstTest",
    "eachTest",
    "softRestart",
    "softRestartThreshold",
    "elitist",
    "elitistNewInstances",
    "elitistLimit",
    "testIterationElites",
    "postselection",
    "budgetEstimation",
    "minMeasurableTime",
    "cappingType",
    "cappingAfterFirstTest",
    "boundType",
    "boundAsTimeout",
    "scenarioFile",
)
# These are R objects, or have the runner submit jobs instead of running them.
_REFUSED = (
    "batchmode",
    "targetRunnerData",
    "targetRunnerParallel",
    "repairConfiguration",
    "initConfigurations",
)


def read_options(path: Path) -> tuple[dict[str, Any], list[str]]:
    """Also names the options that have no effect here."""
    options = dict(DEFAULTS)
    variables: dict[str, Any] = {"T": True, "F": False}
    passed_over = []
    for place, text in statements(path):
        with located(place):
            assignment = re.fullmatch(r"([\w.]+)\s*(?:=|<-)(.+?);?", text)
            if not assignment:
                raise InputError(
                    'expected an assignment such as parameterFile = "parameters.txt". '
                    "The file is not run as R."
                )
            name = assignment[1]
            if not name.startswith("."):  # irace leaves such names to the user
                name = match_name(name, (*DEFAULTS, *_PASSED_OVER, *_REFUSED), "option")
            expression = parse_expression(assignment[2])
            if expression.names - set(variables):
                raise InputError(f"{name} must be a number, TRUE, FALSE or text in quotes.")
            variables[name] = value = expression.value(variables)
            if name in _REFUSED and value not in (None, "", "0", 0):
                raise InputError(
                    f"the option {name} is not supported, "
                    "and the job would not be the same without it."
                )
            if name in _PASSED_OVER:
                passed_over.append(name)
            elif name in DEFAULTS and value is not None:
                options[name] = value
    return options, passed_over
