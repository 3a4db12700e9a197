"""The suites with several objectives, each against an independent implementation."""

import importlib

import numpy as np
import pytest

import antbench
from antbench import InputError
from antbench_core.indicators import nondominated
from antbench_solvers.evaluation.evaluator import Evaluator
from antbench_suites.catalog import SUITES, true_front
from antbench_suites.multiobjective.common import moved_optimum


def sample(problem, size=60):
    """Random designs, with values in place of the indices of discrete variables."""
    rng = np.random.default_rng(1)
    columns = [
        rng.choice(item.values, size) if item.values else rng.uniform(item.low, item.high, size)
        for item in problem.variables
    ]
    return np.array(columns, dtype=float).T


def objectives(problem, points):
    return np.array([problem.objective_values(x) for x in points])


def of_pymoo(name, problem):
    from pymoo.problems import get_problem

    sizes = {} if name.startswith("zdt") else {"n_obj": len(problem.maximize)}
    return get_problem(name, n_var=problem.dim, **sizes)


CASES = [
    *(f"zdt/{name}" for name in SUITES["zdt"].problems),
    *(
        f"{suite}/{name}:objectives={count}"
        for suite in ("dtlz", "wfg")
        for name in SUITES[suite].problems
        for count in (2, 3, 5)
    ),
]


@pytest.mark.parametrize("name", CASES)
def test_values_and_bounds_are_pymoos(name):
    problem = antbench.get_problem(name)
    theirs = of_pymoo(name.split("/")[1].split(":")[0], problem)
    assert [item.low for item in problem.variables] == list(theirs.xl)
    assert [item.high for item in problem.variables] == list(theirs.xu)
    points = np.vstack([sample(problem), theirs.xl, theirs.xu])
    assert objectives(problem, points) == pytest.approx(theirs.evaluate(points), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_the_true_front_spans_the_scale(name):
    problem = antbench.get_problem(name)
    front = true_front(problem.name, len(problem.maximize))
    if front is None:
        assert "true front" not in problem.scale.source or "part" in problem.scale.source
        return
    scaled = problem.scale.scaled(front)
    assert scaled.min(axis=0) == pytest.approx(0, abs=2e-3)
    assert scaled.max(axis=0) == pytest.approx(1, abs=2e-3)
    assert nondominated(front).mean() > 0.95
    found = problem.scale.scaled(objectives(problem, sample(problem, 200)))
    assert not (found[:, None] < scaled - 1e-9).all(axis=2).any()


@pytest.mark.parametrize(
    "name", [f"{suite}/{name}" for suite in ("zdt", "dtlz") for name in SUITES[suite].problems]
)
def test_an_instance_moves_the_optimum_and_keeps_the_front(name):
    published, moved = (antbench.get_problem(name, instance=number) for number in (0, 3))
    positions = len(published.maximize) - 1
    low, high = published.variables[-1].low, published.variables[-1].high
    optimum = low + (high - low) * moved_optimum(name.split("/")[1], moved.dim - positions, 3)
    is_central = (name[-1] in "12345" and name.startswith("dtlz")) or name.endswith("zdt4")
    usual = [(low + high) / 2 if is_central else low] * optimum.size
    for position in np.random.default_rng(0).random((5, positions)):
        on_the_front = published.objective_values([*position, *usual])
        assert moved.objective_values([*position, *optimum]) == pytest.approx(on_the_front)
        assert sum(moved.objective_values([*position, *usual])) > sum(on_the_front) + 0.1
    assert "--instances" in published.note
    assert not moved.note


def test_sizes_that_a_problem_cannot_have_are_refused():
    for name, dim in [("wfg/wfg2", 9), ("wfg/wfg4:objectives=6", 10), ("dtlz/dtlz2", 2)]:
        with pytest.raises(InputError, match="variables"):
            antbench.get_problem(name, dim=dim)


def test_biobj_has_cocos_values_and_cocos_hypervolume(tmp_path):
    import cocoex

    from antbench_core.indicators import HYPERVOLUME

    options = "dimensions: 3 function_indices: 1,7,23,41,55"
    observer = cocoex.Observer("bbob-biobj", "result_folder: logs")
    volumes = {}
    for theirs in cocoex.Suite("bbob-biobj", "instances: 2", options):
        ours = antbench.get_problem(f"bbob-biobj/f{theirs.id_function}", dim=3, instance=2)
        points = sample(ours, 2000)
        theirs.observe_with(observer)
        values = np.array([theirs(x) for x in points])
        assert (objectives(ours, points) == values).all()
        volumes[theirs.id_function] = HYPERVOLUME.of(values, ours.scale)
    assert sum(volume > 0 for volume in volumes.values()) >= 4
    for number, volume in volumes.items():
        (log,) = tmp_path.rglob(f"*_f{number:02}_d03_hyp.dat")
        text = log.read_text()
        best = float(text.split("reference value = ")[1].split()[0])
        gap = float(text.splitlines()[-1].split()[1])
        assert volume == pytest.approx(max(0, best - gap), abs=1e-12)


def test_biobj_has_instances_beyond_the_published_ones(capfd):
    problem = antbench.get_problem("bbob-biobj/f2", dim=2, instance=40)
    assert (np.array(problem.scale.nadir) > problem.scale.ideal).all()
    assert capfd.readouterr() == ("", "")


def of_jmetal(name, points):
    from jmetal.problem.multiobjective import re

    theirs = getattr(re, name.upper())()
    values = []
    for x in points:
        solution = theirs.create_solution()
        solution.variables = list(x)
        values.append(theirs.evaluate(solution).objectives)
    return np.array(values)


@pytest.mark.parametrize("number", [21, 22, 23, 24, 25, 31, 32, 33, 34, 35, 36, 37])
def test_the_designs_are_those_of_jmetalpy(number):
    problem = antbench.get_problem(f"re/re{number}")
    points = sample(problem, 200)
    # jMetalPy's disc brake has pi where the paper has 3.14.
    within = 1e-3 if number == 33 else 1e-9
    theirs = of_jmetal(f"re{number}", points)
    assert objectives(problem, points) == pytest.approx(theirs, rel=within, abs=within)


@pytest.mark.parametrize(
    ("name", "module", "kind"), [("cre31", "carside", "Carside"), ("cre51", "wrm", "WRM")]
)
def test_the_designs_that_jmetalpy_has_wrong_are_those_of_pymoo(name, module, kind):
    problem = antbench.get_problem(f"re/{name}")
    theirs = getattr(importlib.import_module(f"pymoo.problems.multi.{module}"), kind)()
    points = sample(problem, 500)
    values, limits = theirs.evaluate(points)
    assert objectives(problem, points) == pytest.approx(values, rel=1e-9)
    ours = np.array([problem.constraint_values(x) for x in points])
    if name == "cre31":  # pymoo divides each by its limit
        assert ours == pytest.approx(limits * [1, 0.32, 0.32, 0.32, 32, 32, 32, 4, 9.9, 15.7])
    else:  # its last two differ from the authors' own, and hold wherever the others do
        assert ours[:, :5] == pytest.approx(limits[:, :5])
    assert ((ours <= 0).all(axis=1) == (limits <= 0).all(axis=1)).all()


@pytest.mark.parametrize("name", [name for name in SUITES["re"].problems if name[0] == "c"])
def test_a_constrained_design_has_the_violations_that_its_other_form_adds_up(name):
    problem = antbench.get_problem(f"re/{name}")
    other = next(
        item
        for item in (antbench.get_problem(f"re/{name}") for name in SUITES["re"].problems)
        if item.source == problem.source and not item.constraints
    )
    for x in sample(problem, 20):
        violation = np.clip(problem.constraint_values(x), 0, None).sum()
        assert [*problem.objective_values(x), violation] == pytest.approx(other.objective_values(x))


def test_a_solver_is_shown_no_scale():
    evaluate = Evaluator(antbench.get_problem("re/re21"), budget=1)
    outputs = evaluate.outputs([2, 2, 2, 2])
    assert outputs.terms == pytest.approx(outputs.objectives)
