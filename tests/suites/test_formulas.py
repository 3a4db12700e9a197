import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import antbench
from antbench import InputError


def value_of(formula, x=(0.7, -1.3)):
    return antbench.problem("p", minimize=formula, variables={"x": [-5, 5], "y": [-5, 5]}).evaluate(
        x
    )


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-x^2", -0.49),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1-2-3", -4),
        ("8/4/2", 1),
        ("LN(e) + log(e) + Log10(1e3)", 5),
        ("max(x, y, 0.9) - min(x, y)", 2.2),
        ("if(x > y, 1, sqrt(y))", 1),
        ("(x != y) + (x == y) + (y <= x)", 2),
        ("X × 2 − y", 2.7),
        ("mod(y, 1)", 0.7),
        ("atan2(0, y)", math.pi),
        ("floor(y) + ceil(x) + round(x) + sign(y)", -1),
        ("y^3 + y^4 + x^2.5", (-1.3) ** 3 + 1.3**4 + 0.7**2.5),
        ("+".join(["x"] * 20_000), 14_000),
    ],
    ids=lambda item: str(item)[:20],
)
def test_values(formula, expected):
    assert value_of(formula) == pytest.approx(expected)


@pytest.mark.parametrize(
    "name",
    ["sqrt", "exp", "log2", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"],
)
def test_functions(name):
    assert value_of(f"{name}(x)") == pytest.approx(getattr(math, name)(0.7))


leaves = st.sampled_from([("x", 0.7), ("y", -1.3), ("2", 2.0), ("0.5", 0.5)])


def grow(children):
    operations = {"+": np.add, "-": np.subtract, "*": np.multiply}
    binary = st.builds(
        lambda s, a, b: (f"({a[0]}){s}({b[0]})", operations[s](a[1], b[1])),
        st.sampled_from("+-*"),
        children,
        children,
    )
    return (
        binary
        | children.map(lambda a: (f"sin({a[0]})", math.sin(a[1])))
        | children.map(lambda a: (f"-({a[0]})^2", -(a[1] ** 2)))
    )


@given(st.recursive(leaves, grow, max_leaves=8))
def test_any_tree_evaluates_as_python_does(tree):
    assert value_of(tree[0]) == pytest.approx(tree[1], abs=1e-12)


@given(st.text("xy019.e+-*/^(), <=\"'sinmaxf_[]é²", max_size=25))
def test_any_text_is_a_formula_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert isinstance(value_of(text), float)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + __import__('os')", "position 5.*unknown function"),
        ("x.real", "position 2"),
        ("2x", "position 2.*operator"),
        ("sinn(x)", "Did you mean 'sin'"),
        ("x + z", "position 5.*unknown name 'z'"),
        ("(x", r"expected '\)'"),
        ("9^9^9^9", "not a finite number"),
        ("1/0", "not a finite number"),
        ("sin(x, y)", "takes 1"),
        ("E*x", "written e"),
        ("(" * 10_000 + "x" + ")" * 10_000, "limit of 100"),
        ("-" * 5000 + "x", "limit of 100"),
        ("x+" * 60_000, "limit of 100,000"),
    ],
    ids=lambda item: item[:20],
)
def test_refusals(formula, message):
    with pytest.raises(InputError, match=message):
        value_of(formula)


def test_constraints():
    rules = ["x <= 1", "x >= 1", "0 <= x <= 2", "x == 3", "x = 2.5"]
    problem = antbench.problem(
        "p", minimize="x", constraints=rules, variables={"x": [0, 5]}, equality_tolerance=0.1
    )
    assert problem.constraint_values([3]) == pytest.approx([2, -2, 1, -0.1, 0.4])
