"""The coil spring (Liao 2011, Tables 6.4 and 6.5)."""

from antbench_suites.engineering.design import design_problem
from antbench_suites.formula.parser import compile_formulas
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.variables import discrete, grid, real

WIRES = (
    0.009, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.014, 0.015, 0.0162, 0.0173, 0.018,
    0.02, 0.023, 0.025, 0.028, 0.032, 0.035, 0.041, 0.047, 0.054, 0.063, 0.072, 0.08, 0.092,
    0.105, 0.12, 0.135, 0.148, 0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283,
    0.307, 0.331, 0.362, 0.394, 0.4375, 0.5,
)  # fmt: skip
_STIFFNESS = "(11.5e6*d^4/(8*N*D^3))"
_CONSTRAINTS = {
    "shear stress": "8*((4*D/d - 1)/(4*D/d - 4) + 0.615*d/D)*1000*D/(pi*d^3) <= 189000",
    "free length": f"1000/{_STIFFNESS} + 1.05*(N + 2)*d <= 14",
    "wire diameter": "0.2 <= d",
    "coil diameter": "D <= 3",
    "spring index": "3 <= D/d",
    "preload deflection": f"300/{_STIFFNESS} <= 6",
    # An identity, which rounding would otherwise violate at some points.
    "combined deflection": "0 <= 0",
    "working deflection": f"1.25 <= 700/{_STIFFNESS}",
}


def build() -> Problem:
    variables = (grid("N", 1, 70, 1), real("D", 0.6, 3), discrete("d", "ordered", WIRES))
    model = compile_formulas(
        variables, ["pi^2*D*d^2*(N + 2)/4"], list(_CONSTRAINTS.values()), in_plain_floats=True
    )
    return design_problem(
        "coil-spring", variables, model, tuple(_CONSTRAINTS), optimum=2.658559166, printed="2.65856"
    )
