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
    "re21": ((1237.84, 0.0027614), (2886.37, 0.04)),
    "re22": ((5.88, 0.0), (361.412, 180.033)),
    "re23": ((15.9, 0.0), (5859.03, 1288670.0)),
    "re24": ((60.5, 0.0), (481.62, 44.2819)),
    "re25": ((0.037591, 0.0), (0.40397, 2224670.0)),
    "re31": ((0.0, 0.0, 0.0), (500.003, 8246210.0, 19359900.0)),
    "re32": ((0.0102, 0.0, 0.0), (35.4999, 17561.6, 425063000.0)),
    "re33": ((-0.72153, 1.13907, 0.0), (5.3067, 9.04521, 25.0)),
    "re34": ((1661.7078, 6.1428, 0.0394), (1695.2002, 10.74545, 0.264)),
    "re35": ((2352.35, 694.23, 0.0), (6902.13, 1695.96, 397.359)),
    "re36": ((8e-05, 12.0, 0.0), (5.931, 49.0, 0.355721)),
    "re37": ((0.008893, 0.00488, -0.4315), (1.002, 1.0912, 1.0965)),
    "re41": ((15.576, 3.58525, 10.61064, 0.0), (42.768, 4.42725, 13.09138, 9.49529)),
    "re61": (
        (63840.3, 30.0, 285350.0, 183700.0, 7.0, 0.0),
        (74523.7, 1350.0, 2853470.0, 13225900.0, 346921.0, 93888.5),
    ),
    "cre21": ((0.004, 1712.3), (0.1, 100000.0)),
    "cre22": ((1.7249, 0.000439), (35.3189, 0.0144597)),
    "cre23": ((1.274, 1.13907), (5.3067, 4.04299)),
    "cre24": ((2771.92, 694.706), (5845.19, 1300.0)),
    "cre25": ((8e-05, 23.0), (3.25739, 49.0)),
    "cre31": ((23.5857, 3.58525, 10.61064), (42.768, 4.0, 12.52116)),
    "cre51": (
        (63840.3, 40.46, 285350.0, 183750.0, 7.2),
        (73929.9, 1350.0, 2853470.0, 6930340.0, 25000.0),
    ),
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
    scale = Scale(*_ENDS[name], "the best known front")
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
