import contextlib
import math
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from antbench import InputError
from antbench_tuning.irace.expressions import parse_expression
from antbench_tuning.irace.parameters_file import read_parameters
from antbench_tuning.irace.scenario import read_scenario
from antbench_tuning.irace.target_runner import Instance, TargetRunner
from antbench_tuning.proposing import propose
from antbench_tuning.racing import Tuner
from support import EXAMPLES


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ('variant %in% c("a", "b")', True),
        ('k > 2 & ls == "on"', True),
        ("!k == 3", False),
        ("level == 10", True),
        ("level > 9", True),
        ("TRUE | FALSE & FALSE", True),
        ("-k^2 == -9", True),
        ("k %% 2 == 1 && !(variant != 'a')", True),
        ("gone > 1", False),
        ("!(gone > 1)", False),
        ("gone > 1 | k == 3L", True),
        ("is.na(gone)", True),
        ("as.numeric(level) / 2 >= max(k, 5)", True),
        ("!variant %in% c('a')", False),
    ],
)
def test_conditions_follow_r(text, holds):
    assert (
        parse_expression(text).holds({"variant": "a", "k": 3, "ls": "on", "level": "10"}) is holds
    )


def _logic(children):
    both = st.builds(lambda a, b: (f"({a[0]}) & ({b[0]})", a[1] and b[1]), children, children)
    either = st.builds(lambda a, b: (f"{a[0]} || {b[0]}", a[1] or b[1]), children, children)
    return both | either | children.map(lambda a: (f"!({a[0]})", not a[1]))


@given(st.recursive(st.integers(0, 6).map(lambda n: (f"k <= {n}", n >= 3)), _logic, max_leaves=8))
def test_any_logic_evaluates_as_python_does(tree):
    assert parse_expression(tree[0]).holds({"k": 3}) == tree[1]


@given(st.text("kc01.e!&|%in=<>()\"', -^*`", max_size=20))
def test_any_text_is_an_expression_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert parse_expression(text).holds({"k": 3}) in (True, False)


@given(
    st.lists(
        st.sampled_from(
            [
                "a ",
                "b ",
                '"-a" ',
                "i ",
                "c ",
                "o",
                "r,log ",
                "(1, 5)",
                "(x)",
                "()",
                "| a > 2",
                "\n",
                "#",
                "[global]",
            ]
        ),
        max_size=12,
    )
)
def test_any_parameter_file_is_read_or_refused(pieces):
    Path("p.txt").write_text('z "" c (1)\n' + "".join(pieces))
    with contextlib.suppress(InputError):
        assert read_parameters(Path("p.txt")).space.dimensions[0].name == "z"


def test_the_example_respects_conditions_forbidden_combinations_and_digits():
    scenario = read_scenario(EXAMPLES / "irace" / "scenario.txt")
    assert (scenario.max_runs, scenario.starts) == (
        200,
        [{"method": "greedy", "step": 0.005, "moves": 1}],
    )
    for values in propose(scenario.space, [], [], 300, "random", 1):
        assert ("cooling" in values) == (values["method"] == "annealing")
        assert not (values["moves"] > 3 and values["step"] > 1)
        assert values["step"] == round(values["step"], 3)
    assert scenario.runner.arguments(scenario.starts[0]) == [
        "--method",
        "greedy",
        "--step=0.005",
        "--moves",
        "1",
    ]


@pytest.mark.parametrize(
    ("file", "line", "message"),
    [
        ("scenario.txt", "maxTime = 100", "line 1: the option maxTime is not supported"),
        ("scenario.txt", "maxExperimnts = 100", "Did you mean 'maxExperiments'"),
        ("scenario.txt", 'seed = system("touch ran")', r"system\(\) is not supported"),
        ("scenario.txt", 'source("other.R")', "not run as R"),
        ("parameters.txt", 'a "" i (1, "moves")', "line 1.*not supported"),
        ("parameters.txt", 'a "" i (1, 3) | metod == 1', "Did you mean 'method'"),
        ("parameters.txt", 'a "" i (1, 3) | a == 1', "depend on each other"),
        ("parameters.txt", 'a "" i (1, 3) | ' + "(" * 10_000, "nesting"),
    ],
    ids=lambda item: item[:20],
)
def test_refusals(file, line, message):
    shutil.copytree(EXAMPLES / "irace", "job")
    Path("job", file).write_text(f"{line}\n{Path('job', file).read_text()}")
    with pytest.raises(InputError, match=message):
        read_scenario(Path("job/scenario.txt"))


def test_options_without_effect_are_named():
    shutil.copytree(EXAMPLES / "irace", "job")
    Path("job/scenario.txt").write_text(
        Path("job/scenario.txt").read_text() + 'logFile <- "a#b"  # c\ncapping = 0\n', "utf-16"
    )
    assert read_scenario(Path("job/scenario.txt")).passed_over == ["logFile"]


def runner(script, tmp_path):
    Path("runner").write_text(f"#!/bin/sh\n{script}\n")
    Path("runner").chmod(0o755)
    return TargetRunner(tmp_path / "runner", tmp_path, {"a": "--a="})


def test_the_runner_gets_iraces_arguments_and_no_shell(tmp_path):
    run = runner('printf "%s\\n" "$@" > arguments; echo log; echo Inf', tmp_path)
    assert run(7, 2, 99, Instance("i", ("my instance",)), {"a": "$(touch${IFS}ran);x"}) == math.inf
    assert Path("arguments").read_text().splitlines() == [
        "7",
        "2",
        "99",
        "my instance",
        "--a=$(touch${IFS}ran);x",
    ]
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("script", "message"),
    [("echo oops >&2; exit 3", "exited with 3: oops"), ("echo done", "printed 'done'")],
)
def test_a_failing_runner(script, message, tmp_path):
    with pytest.raises(InputError, match=message):
        runner(script, tmp_path)(1, 1, 1, Instance("i", ("i",)), {})


def test_editing_the_tuned_program_changes_the_key(tmp_path):
    Path("solver").write_text("1")
    before = runner("./solver", tmp_path).fingerprint()
    Path("solver").write_text("2")
    assert runner("./solver", tmp_path).fingerprint() != before


def test_one_infinite_cost_rejects_a_configuration():
    tuner = Tuner(read_scenario(EXAMPLES / "irace" / "scenario.txt").space, [], 300, rejects=True)
    best = tuner.tune(
        lambda pairs: [
            math.inf if c.values["moves"] == 1 and b == 0 else c.values["moves"] for c, b in pairs
        ]
    )
    assert math.inf not in best.costs.values()
    assert tuner.steps[0].dropped > 0
