"""One run for a front, and a dialogue that starts from one."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import antbench
from antbench import InputError
from support import EXAMPLES
from support import antbench as command

BOX = [(-1, 3), (-1, 1)]
BEAM = EXAMPLES / "problems/beam.toml"


def bowls(x):
    return x[0] ** 2 + x[1] ** 2, (x[0] - 2) ** 2 + x[1] ** 2


def counted(calls, function=bowls):
    return lambda x: calls.append(tuple(x)) or function(x)


def test_it_finds_the_known_front_within_its_budget():
    calls = []
    front = antbench.pareto(counted(calls), BOX, budget=300)
    assert len(calls) <= front.nfev == 300
    assert front.success and front.message == "finished"
    assert front.fun.tolist() == [list(bowls(x)) for x in front.x]
    assert np.median(np.abs(front.x[:, 1])) < 0.01
    assert front.x[[0, -1], 0] == pytest.approx([0, 2], abs=0.05)
    assert np.diff(front.x[:, 0]).max() < 0.1
    assert list(front.frame) == ["f1", "f2", "x1", "x2", "evaluation"]
    assert len(front.figure().axes) == 1
    assert "<svg" in front._repr_html_() or "image/svg" in front._repr_html_()
    assert (antbench.pareto(bowls, BOX, budget=300).x == front.x).all()


def test_directions_constraints_whole_numbers_and_a_list_of_functions():
    from scipy.optimize import LinearConstraint

    functions = [lambda x, top: top - (x[0] - 2) ** 2 - x[1] ** 2, lambda x, top: x[0] ** 2]
    limit = LinearConstraint([[1, 0]], lb=1)
    front = antbench.pareto(
        functions, BOX, limit, maximize=[True, False], args=9, integrality=True, budget=99
    )
    assert front.x.tolist() == [[2, 0], [1, 0]]
    assert front.fun.tolist() == [[9, 4], [8, 1]]


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda x: 1.0, {}, "use minimize"),
        (lambda x: [1.0] * (2 + (x[0] > 1)), {}, "numbers, and . before"),
        (lambda x: "ab", {}, "the function"),
        (bowls, {"maximize": [True] * 3}, "each of the 2"),
        ("zdt/zdt1", {}, "use solve"),
        (lambda x: 1 / 0, {"solver": "nsga"}, "Did you mean"),
        (lambda x: 1 / 0, {"budget": "lots"}, "budget"),
    ],
)
def test_bad_input_is_refused(function, options, message):
    with pytest.raises(InputError, match=message):
        antbench.pareto(function, BOX, **{"budget": 50} | options)


def test_no_feasible_point_and_no_value_give_an_empty_front():
    never = antbench.pareto(bowls, BOX, [lambda x: 5 - x[0]], budget=50)
    assert (never.x.shape, never.fun.shape, never.success) == ((0, 2), (0, 2), False)
    assert "found no feasible point" in never.message
    assert never.frame.empty and never.figure()
    undefined = antbench.pareto(lambda x: (math.nan, x[0]), BOX, budget=50)
    assert "no feasible point had a finite value" in undefined.message


def test_failed_designs_are_skipped_or_end_the_run_with_its_front():
    def fragile(x):
        if 0.8 < x[0] < 1.6:
            raise RuntimeError("no mesh")
        return bowls(x)

    front = antbench.pareto(fragile, BOX, budget=300, on_error="skip")
    assert 0 < sum(front.failures.values()) < 150
    assert "no mesh" in front.message
    assert (front.x[:, 0] < 0.8).sum() > 10 < (front.x[:, 0] > 1.6).sum()
    with pytest.raises(RuntimeError) as caught:
        antbench.pareto(fragile, BOX, x0=[0, 0], budget=300)
    assert caught.value.solution.fun[0].tolist() == [0, 4]


def test_noise_is_noticed():
    front = antbench.pareto(lambda x: np.add(bowls(x), np.random.normal(size=2)), BOX, budget=100)
    assert "lucky draws" in front.message
    assert front.nfev == 100


def test_an_interrupted_run_resumes_without_repeating_a_design():
    def interrupted(x):
        with Path("calls").open("a") as log:
            log.write(".")
        if Path("calls").stat().st_size == 60:
            raise KeyboardInterrupt
        return bowls(x)

    with pytest.raises(KeyboardInterrupt):
        antbench.pareto(interrupted, BOX, budget=150, checkpoint="run.jsonl")
    resumed = antbench.pareto(interrupted, BOX, budget=150, checkpoint="run.jsonl")
    assert Path("calls").stat().st_size <= 152  # with the interrupted call, and a check
    assert (resumed.x == antbench.pareto(bowls, BOX, budget=150).x).all()
    with pytest.raises(InputError, match="another run"):
        antbench.minimize(lambda x: x[0], BOX, checkpoint="run.jsonl")


@pytest.mark.system
@pytest.mark.parametrize("solver", ["auto", "nsga2:population=10"])
def test_workers_change_nothing(shared_ray, solver, recwarn):
    options = {"solver": solver, "budget": 120}
    alone = antbench.pareto(lambda x: (x[0] ** 2, x[1] - x[0]), BOX, **options)
    together = antbench.pareto(lambda x: (x[0] ** 2, x[1] - x[0]), BOX, workers=2, **options)
    assert (together.x == alone.x).all()
    assert not [item for item in recwarn if "idle" in str(item.message)]


@pytest.mark.system
def test_the_command_prints_writes_and_draws_a_front_that_a_dialogue_starts_from():
    line = f"solve {BEAM} --front --budget 200 --checkpoint log.jsonl"
    assert "These are 20 of" in command(f"{line} --output f.csv --output f.png").stdout
    table = pd.read_csv("f.csv", dtype=str).map(float)
    assert (
        json.loads(command(f"{line} --json").stdout)["x"]
        == table[["width", "depth"]].to_numpy().tolist()
    )
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")
    assert "Add --front" in command(f"solve {BEAM} --output f.csv", code=2).stderr
    told = command(f"satisfice {BEAM} --front f.csv --levels 1,1 --budget 50").stderr
    assert "51 in all" in told


def test_a_dialogue_takes_its_ranges_from_any_stored_front_without_evaluating(without_tracking):
    calls = []

    def cost(a, kind):
        calls.append(a)
        return a + (kind == "7") / 5

    variables = {"a": [0, 1], "kind": {"choices": ["7", "=x"]}}
    keys = {"maximize": {"a": "sqrt(a) + (kind == '7')/4"}, "variables": variables, "noisy": False}
    problem = antbench.problem("p", minimize=cost, **keys)
    front = antbench.solve(problem, front=True, budget=150, checkpoint="log.jsonl")
    from antbench.cli.solve import _write_front

    _write_front(front, Path("f.csv"))
    results = antbench.run(
        problems=problem, solvers="auto", front=True, budget=150, runs=1, workers=0, name="s"
    )
    for source in (front, front.frame, "f.csv", "log.jsonl", "s", results):
        calls.clear()
        dialogue = antbench.Satisficing(problem, front=source, budget=5)
        points = (
            results.fronts.iloc[:, 6:8].to_numpy()
            if source is results or (isinstance(source, str) and source == "s")
            else front.fun
        )
        assert dialogue.ranges == list(zip(points.min(axis=0), points.max(axis=0), strict=True))
        assert not calls
        shortfalls = (
            (points - [dialogue.goals[0][1], dialogue.goals[1][1]])
            / np.ptp(points, axis=0)
            * [1, -1]
        )
        assert dialogue.solve([1, 1]).minimax <= shortfalls.max(axis=1).min() + 2e-4
        assert len(calls) == 6

    changed = antbench.problem("p", minimize={"cost": "2*a + 1"}, **keys)
    with pytest.raises(InputError, match="not of p as it is now"):
        antbench.Satisficing(changed, front="f.csv", budget=5).solve([1, 1])
    with pytest.raises(InputError, match="no column weight"):
        antbench.Satisficing(BEAM, front="f.csv")


def test_a_solver_for_fronts_is_checked_on_fronts():
    def second_only(evaluate, rng):
        while True:
            _ = evaluate.outputs(rng.uniform(evaluate.lower, evaluate.upper)).objectives[1]

    def unseeded(evaluate, rng):
        second_only(evaluate, np.random.default_rng())

    assert all(item.passed for item in antbench.check(second_only, front=True))
    assert not all(item.passed for item in antbench.check(unseeded, front=True))
    assert all(item.passed for item in antbench.check("pymoo:algorithm=GDE3,population=20"))


@pytest.mark.parametrize(("solver", "is_warned_of"), [("cma-es", True), ("nsga2", False)])
def test_a_solver_of_one_objective_is_warned_of(solver, is_warned_of, capsys):
    antbench.solve("re/re21", solver=solver, budget=50)
    assert ("are by-products" in capsys.readouterr().err) == is_warned_of
