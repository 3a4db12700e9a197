"""Every solver is shown the same, and none a problem's data."""

import ast
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import antbench
from antbench_core.errors import InputError
from antbench_solvers.evaluation import scoring
from antbench_solvers.evaluation.evaluator import Evaluator, RunOver, state_of
from antbench_solvers.evaluation.state import State
from antbench_solvers.interface.running import outcome_of
from antbench_suites.problems.model import Binding, CompiledModel
from antbench_suites.problems.problem import Problem
from compiled import call
from support import ROOT

PROBLEMS = [
    "soco/f3",
    "cec2005/f4",
    "fre-generated/sphere",
    "engineering/welded-beam-b",
    "morpso/example",
]


def reachable(value, depth=4):
    """All that public attributes lead to."""
    yield value
    if isinstance(value, np.ndarray):
        yield from reachable(value.base, depth) if value.base is not None else ()
    elif isinstance(value, tuple | list):
        for item in value:
            yield from reachable(item, depth)
    elif depth and type(value).__module__.startswith("antbench"):
        for name in dir(value):
            if not name.startswith("_"):
                yield from reachable(getattr(value, name), depth - 1)


@pytest.mark.parametrize("name", PROBLEMS)
def test_nothing_public_leads_to_the_data_the_name_or_the_optimum(name):
    problem = replace(antbench.get_problem(name), optimum=-123.456)  # a 0 could be anything's
    evaluate = Evaluator(problem, 10)
    found = [*reachable(evaluate), *reachable(evaluate.outputs(evaluate.lower))]
    assert not any(isinstance(item, Problem | State | Binding | CompiledModel) for item in found)
    assert not any(isinstance(item, str) and item == name for item in found)
    assert not any(isinstance(item, float) and item == problem.optimum for item in found)
    arrays = [item for item in found if isinstance(item, np.ndarray)]
    assert not any(np.shares_memory(array, problem.model.data) for array in arrays)
    drawn = {value for value in problem.model.data.tolist() if value != round(value, 6)}
    drawn -= set(evaluate.upper)  # an FRE system may leave a variable no other value
    assert not drawn & {value for array in arrays for value in array.ravel().tolist()}


def test_a_solver_that_reads_the_data_fails_the_check():
    def cheat(evaluate, rng):
        evaluate(evaluate.run.data[3 : 3 + evaluate.dim])

    failed = [result.detail for result in antbench.check(cheat) if not result.passed]
    assert "no attribute 'run'" in failed[0]


def test_built_in_solvers_read_nothing_that_is_the_evaluators_alone():
    fields = list(State.__annotations__)
    hidden = set(fields[fields.index("kernel") :])
    package = ROOT / "solvers/antbench_solvers"
    files = [
        path
        for path in package.rglob("*.py")
        if path.parent.name not in ("evaluation", "supervision", "interface")
    ]
    read = set()
    for path in files:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith(
                ("run", "evaluate", "evaluate)")
            ):
                read.add(node.attr)
    assert {"lower", "done", "outputs"} < read
    assert not {name for name in read if name in hidden or name.startswith("_")} - {"constrained"}


def test_what_a_solver_does_to_its_evaluator_stays_in_its_run():
    @antbench.solver(takes=["fre"])
    def vandal(evaluate, rng):
        for array in (evaluate.lower, evaluate.upper, evaluate.fre.upper, evaluate.fre.thresholds):
            array[...] = 0
        evaluate.fre.candidates.thresholds[:] = 0

    problem = antbench.get_problem("fre-aco/p5")
    before = antbench.solve(problem, solver="fre-aco")
    antbench.solve(problem, solver=vandal)
    assert antbench.solve(problem, solver="fre-aco").variables == before.variables


def record(problem, evaluate):
    outcome = outcome_of(problem, evaluate)
    return repr(replace(outcome, trace=outcome.trace.tolist())), evaluate.done


@pytest.mark.parametrize("name", PROBLEMS)
@given(st.integers(1, 12), st.lists(st.integers(0, 6), max_size=4), st.integers(0, 99))
def test_many_is_a_loop_over_the_rows(name, budget, sizes, seed):
    problem = antbench.get_problem(name)
    at_once = Evaluator(problem, budget, seed)
    in_a_loop = Evaluator(problem, budget, seed)
    rng = np.random.default_rng(seed)

    def scores(function):
        try:
            return list(function())
        except RunOver:
            return "over"

    for size in sizes:
        points = rng.uniform(at_once.lower - 1, at_once.upper + 1, (size, problem.dim))
        expected = scores(partial(map, in_a_loop, points))
        assert scores(partial(at_once.many, np.asfortranarray(points))) == expected
        assert record(problem, at_once) == record(problem, in_a_loop)


def test_many_stops_at_the_threshold_and_at_an_error_as_a_loop_does():
    evaluate = Evaluator(antbench.get_problem("classic/cigar", dim=2), 10)
    with pytest.raises(RunOver):
        evaluate.many([[1, 1], [0, 0], [2, 2]])
    assert evaluate.evaluations == 2
    evaluate = Evaluator(
        antbench.problem("p", minimize=lambda x: 1 // int(x[0]), bounds=[(0, 5)]), 9
    )
    with pytest.raises(ZeroDivisionError):
        evaluate.many(iter([[1], [0], [2]]))
    assert evaluate.evaluations == 2


@pytest.mark.parametrize("points", [[1, 2], [[1, 2, 3]], [[1, 2], [3]], [[[1, 2]]], 3])
def test_many_refuses_other_shapes_before_it_evaluates(points):
    evaluate = Evaluator(antbench.get_problem("classic/cigar", dim=2), 10)
    with pytest.raises(InputError, match=r"evaluate\.many needs"):
        evaluate.many(points)
    assert evaluate.evaluations == 0


def test_outputs_are_the_problems_own_values_for_one_evaluation():
    problem = antbench.get_problem("morpso/example")
    evaluate = Evaluator(problem, 2)
    x = antbench.solve(problem, budget=2000).x
    outputs = evaluate.outputs(x)
    evaluate(evaluate.lower)  # must leave the first result alone
    objectives, constraints = outputs
    assert objectives.tolist() == problem.objective_values(x)
    assert constraints.tolist() == problem.constraint_values(x)
    assert outputs.score == problem.evaluate(x)
    assert outputs.score == pytest.approx(outputs.terms.max() + 1e-4 * outputs.terms.sum())
    with pytest.raises(RunOver):
        evaluate.outputs(x)


def test_outputs_are_to_be_minimised():
    evaluate = Evaluator(antbench.problem("p", maximize="3 * x1", bounds=[(0, 5)]), 1)
    outputs = evaluate.outputs([2])
    assert (list(outputs.objectives), list(outputs.constraints), outputs.score) == ([-6], [], -6)


def test_the_check_of_constraints_spares_the_objective_and_the_budget():
    calls = []
    answers = []

    def search(evaluate, rng):
        answers.extend(evaluate.feasible([x]) for x in (0.5, 1, 9))
        evaluate([2])

    result = antbench.minimize(
        lambda x: calls.append(x) or 0, [(0, 3)], constraints=[lambda x: 1 - x[0]], solver=search
    )
    assert answers == [False, True, True]
    assert (len(calls), result.nfev, result.constraint_evaluations) == (1, 1, 3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_points_computed_elsewhere_in_any_order_commit_as_a_loop(name):
    problem = antbench.get_problem(name)
    in_a_loop, driver, worker = (Evaluator(problem, 20, noise_seed=3) for _ in range(3))
    xs = np.random.default_rng(0).uniform(driver.lower, driver.upper, (20, problem.dim))
    points = np.empty_like(xs)
    outputs = {}
    for row in reversed(range(20)):
        call(scoring.decode, state_of(driver), xs[row], points[row])
        call(scoring.compute, state_of(worker), points[row], row + 1)
        outputs[row] = state_of(worker).out.copy()
    assert driver.evaluations == worker.evaluations == 0
    for row in range(20):
        call(scoring.spend, state_of(driver))
        assert call(scoring.commit, state_of(driver), points[row], outputs[row]) == in_a_loop(
            xs[row]
        )
    assert record(problem, driver) == record(problem, in_a_loop)
