import enum
import json
import math
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import antbench
from antbench_core.errors import InputError

TWO = {"rate": (0, 1), "depth": {"values": [1, 2]}}


@pytest.mark.parametrize(
    "function",
    [
        lambda rate, **rest: rate + rest["depth"],
        lambda **all: all["rate"] + all["depth"],
        lambda depth=9, scale=1, **rest: scale * (depth + rest["rate"]),
        lambda rate, /, *, depth: rate + depth,
        lambda depth, rate, /: rate / depth + 2.25,
        lambda *arguments, **keywords: sum(arguments[0]),
        lambda x, scale=1: x[0] + x[1],
    ],
)
def test_every_variable_reaches_the_function(function):
    assert antbench.problem("p", minimize=function, variables=TWO).evaluate([0.5, 2]) == 2.5


@pytest.mark.parametrize(
    ("function", "constraints", "message"),
    [
        (lambda rate: 0, [], "no function takes the variable 'depth'"),
        (lambda rate=1, tree_size=3: 0, ["rate <= 1"], "no function takes the variable 'depth'"),
        (lambda rate, *rest: 0, [], "no function takes the variable 'depth'"),
        (lambda rate, Depth=3: 0, [lambda x: 0], "'Depth' would keep its default"),
        (lambda rat=1, dept=3: 0, [], "'rat' would keep its default"),
        (lambda: 0, [], "takes none of the variables"),
    ],
)
def test_a_variable_that_would_be_dropped_is_refused(function, constraints, message):
    with pytest.raises(InputError, match=message):
        antbench.problem("p", minimize=function, constraints=constraints, variables=TWO)


@pytest.mark.parametrize("constraint", ["depth >= 2", lambda depth: 2 - depth])
def test_a_variable_may_be_for_a_constraint_alone(constraint):
    problem = antbench.problem(
        "p", minimize=lambda rate: rate, constraints=constraint, variables=TWO
    )
    assert antbench.solve(problem, budget=50).variables["depth"] == 2


class Metal(enum.Enum):
    TIN = 1
    GOLD = 2


LISTS = [
    [True, False],
    [0.5, 1, 2],
    [1, 2.0, 2.5],
    [1, 1.0, True],
    [None, 3, "auto"],
    [2**63 + 1, 2**63 + 2],
    [1, math.inf],
    [(1, 2), (3,), [1, 2]],
    [{"a": 1}, {"a": 2}],
    [np.int32(1), np.float32(0.1)],
    [Fraction(1, 2), Fraction(1, 4)],
    [Fraction(1, 3), Decimal("0.1")],
    [Metal.TIN, Metal.GOLD],
    [math.sin, lambda x: x, lambda x: -x],
    [np.zeros(2), np.ones(2)],
]


@pytest.mark.parametrize("values", LISTS, ids=lambda values: type(values[-1]).__name__)
def test_a_value_arrives_as_it_was_listed(values):
    seen = []
    variables = {"v": {"choices": values}, "r": (0, 1)}
    for function in (lambda v, r: seen.append(v) or r, lambda x: seen.append(x[0]) or x[1]):
        seen.clear()
        problem = antbench.problem("p", minimize=function, variables=variables)
        solution = antbench.solve(problem, solver="random", budget=40)
        assert {id(value) for value in seen} == {id(value) for value in values}
        assert any(solution.variables["v"] is value for value in values)


@pytest.mark.parametrize("values", LISTS, ids=lambda values: type(values[-1]).__name__)
def test_and_so_in_a_trial_whose_record_is_plain(values):
    kinds = [type(value).__name__ for value in values]
    given = antbench.problem(
        "p", minimize=lambda v: kinds.index(type(v).__name__), variables={"v": {"choices": values}}
    )
    problem = given.for_trials()
    stored = json.loads(json.dumps(problem.variables[0].values, allow_nan=False))
    assert [problem.evaluate([value]) for value in stored] == list(map(kinds.index, kinds))


def test_an_array_with_integers_is_still_an_array():
    def objective(x):
        count, _ = x
        assert (type(count), type(x[:1][0]), type(x.tolist()[0])) == (int, int, int)
        assert (type(2 * x), type(x @ x)) == (np.ndarray, np.float64)
        x[0] = 0.5
        return len(range(count)) + x[0]

    variables = {"n": {"low": 1, "high": 5, "step": 1}, "r": (0, 1)}
    assert antbench.problem("p", minimize=objective, variables=variables).evaluate([3, 0]) == 3.5


def test_a_formula_does_not_take_a_position_for_a_number():
    variables = {"n": {"choices": [8, "auto"]}}
    with pytest.raises(InputError, match="not all numbers"):
        antbench.problem("p", minimize="2 * n", variables=variables)
    assert antbench.problem("p", minimize="(n == 'auto')", variables=variables).evaluate([8]) == 0


def test_bounds_that_look_like_two_corners_are_questioned():
    for corners in (([-5, -5], [5, 5]), ([0, 0], [5, 10])):
        with pytest.warns(UserWarning, match=r"not \(lower, upper\)"):
            antbench.minimize(sum, corners, budget=5)
    with pytest.raises(InputError, match=r"zip\(lower, upper\)"):
        antbench.minimize(sum, ([0, 0, 0], [1, 1, 1]))
    with warnings.catch_warnings(action="error"):
        antbench.minimize(sum, [(0, 5), (2, 2)], budget=5)


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("value", [math.inf, -math.inf, math.nan])
def test_a_run_without_a_finite_value_is_no_success(sense, value):
    problem = antbench.problem("p", bounds=[(0, 1)], optimum=0, **{sense: lambda x: value})
    solution = antbench.solve(problem, solver="random", budget=5)
    assert not solution.success
    assert "finite" in solution.message or "NaN" in solution.message


@pytest.mark.parametrize(("sense", "optimum"), [("minimize", 0.25), ("maximize", 0.75)])
def test_a_beaten_optimum_is_told(sense, optimum):
    problem = antbench.problem("p", bounds=[(0, 1)], optimum=optimum, **{sense: "x1"})
    assert f"beat the stated optimum {optimum} by 0.25" in antbench.solve(problem).message


A = np.array([[0.9, 0.2, 0.4], [0.1, 0.8, 0.3], [0.2, 0.3, 0.7]])
B = np.array([0.5, 0.6, 0.65])


def system(a, b):
    return antbench.problem("p", minimize="x1", fre={"A": a, "b": b}).fre


@given(
    columns=st.permutations(range(3)),
    rows=st.permutations(range(3)),
    form=st.sampled_from(["x{}", "X_{}", "x[{}]", "{}", "col {}"]),
)
def test_a_matrix_is_read_by_its_labels(columns, rows, form):
    table = pd.DataFrame(A, ["u", "v", "w"], [form.format(number) for number in (1, 2, 3)])
    table = table.iloc[:, columns]
    right = pd.Series(B, table.index, name="b").iloc[rows]
    table.to_csv("A.csv")
    right.to_csv("b.csv")
    for found in (system("A.csv", "b.csv"), system(table, right)):
        assert (found.a.tolist(), found.b.tolist()) == (A.tolist(), B.tolist())


@pytest.mark.parametrize("header", ["x1,x1,x2", "x1,x2,x4"])
def test_a_header_that_names_other_variables_is_refused(header):
    np.savetxt("A.csv", A, delimiter=",", header=header, comments="")
    with pytest.raises(InputError, match="must be x1 to x3, each once"):
        system("A.csv", B)
