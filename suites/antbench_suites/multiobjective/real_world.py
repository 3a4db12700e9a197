"""The RE suite of Tanabe and Ishibuchi (2020), without RE42, CRE32 and the noisy RE91.

In a name, the first digit is the number of objectives. A CRE problem has the constraints of its
design. An RE problem has the sum of their violations as its last objective instead.
"""

from antbench_core.indicators import Scale
from antbench_suites.formula.parser import compile_formulas
from antbench_suites.multiobjective import designs
from antbench_suites.multiobjective.common import front_problem
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.suite import Suite

_BUDGET = 10_000
_DESIGNS = {
    "re21": designs.FOUR_BAR_TRUSS,
    "re22": designs.CONCRETE_BEAM,
    "re23": designs.PRESSURE_VESSEL,
    "re24": designs.HATCH_COVER,
    "re25": designs.COIL_SPRING,
    "re31": designs.TWO_BAR_TRUSS,
    "re32": designs.WELDED_BEAM,
    "re33": designs.DISC_BRAKE,
    "re34": designs.CRASHWORTHINESS,
    "re35": designs.SPEED_REDUCER,
    "re36": designs.GEAR_TRAIN,
    "re37": designs.ROCKET_INJECTOR,
    "re41": designs.SIDE_IMPACT,
    "re61": designs.WATER_RESOURCES,
    "cre21": designs.TWO_BAR_TRUSS,
    "cre22": designs.WELDED_BEAM,
    "cre23": designs.DISC_BRAKE,
    "cre24": designs.SPEED_REDUCER,
    "cre25": designs.GEAR_TRAIN,
    "cre31": designs.SIDE_IMPACT,
    "cre51": designs.WATER_RESOURCES,
}
# The ideal and the nadir point. The published ones leave out much of some published fronts, so
# these are from `benchmarks/fronts.py scales`.
_ENDS: dict[str, tuple[tuple[float, ...], tuple[float, ...]]] = {
    # ENDS
}


def _build(name: str) -> Problem:
    design = _DESIGNS[name]
    objectives, constraints = dict(design.objectives), dict(design.constraints)
    if constraints and not name.startswith("c"):
        objectives["violation"] = " + ".join(f"max(0, {g})" for g in constraints.values())
        constraints = {}
    model = compile_formulas(
        design.variables,
        list(objectives.values()),
        [f"{g} <= 0" for g in constraints.values()],
        in_plain_floats=True,
    )
    m = len(objectives)
    scale = Scale(*_ENDS.get(name, ((0.0,) * m, (1.0,) * m)), "the best known front")
    return front_problem(f"re/{name}", design.variables, model, scale).updated(
        objectives=tuple(objectives),
        constraints=tuple(constraints),
        source=design.title,
        budget=_BUDGET,
    )


SUITES = [
    Suite(
        name="re",
        revision=1,
        summary="Real-world designs with two to six objectives, some with constraints and mixed "
        "variables (Tanabe and Ishibuchi 2020)",
        problems=list(_DESIGNS),
        build=_build,
    )
]
