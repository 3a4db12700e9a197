"""The problems on which `auto`'s search for fronts was designed. No reported figure uses them."""

from functools import cache

import numpy as np

import antbench
from antbench_suites.problems.problem import Problem

_OF_SUITES = [
    *(f"zdt/zdt{number}" for number in (1, 3, 6)),
    *(f"dtlz/dtlz{number}" for number in (2, 4, 7)),
]
_OF_PYMOO = ["osy", "mw3", "dascmop1", "zcat3"]
# ZCAT's harder levels are multimodal or deceptive: the number, the objectives and the options.
_OF_ZCAT = {
    "zcat-3": (3, 2, {"level": 3}),
    "zcat-9": (9, 2, {"level": 4, "bias": True}),
    "zcat-14": (14, 2, {"level": 5}),
    "zcat-5": (5, 3, {"level": 6}),
    "zcat-7": (7, 2, {"level": 2, "complicated_pareto_set": True}),
}
# The numbers of two functions of CEC 2005, and the dimension.
_PAIRS = [(1, 2, 10), (3, 6, 10), (1, 10, 10), (9, 14, 5), (3, 11, 5), (2, 12, 20), (13, 16, 3)]
_PAIRS += [(10, 11, 10), (9, 13, 10), (1, 14, 10), (10, 12, 5)]
NAMES = [
    *_OF_SUITES,
    *_OF_PYMOO,
    *_OF_ZCAT,
    *(f"pair-{a}-{b}-{dim}" for a, b, dim in _PAIRS),
    *("morpso/example", "mixed"),
]


def _on_the_unit_box(number: int, dim: int, instance: int):
    problem = antbench.get_problem(f"cec2005/f{number}", dim=dim, instance=instance)
    low, high = np.array([(item.low, item.high) for item in problem.variables]).T
    return lambda u: problem.error(low + (high - low) * np.asarray(u))


def _mixed() -> Problem:
    """A shaft: its mass against its twist, with a choice of metals and of stock sizes."""
    return antbench.problem(
        "mixed",
        variables={
            "metal": {"choices": [1, 2, 3, 4]},
            "d": {"low": 10, "high": 80, "step": 2},
            "bore": [0, 0.95],
            "span": [0.5, 2],
            "ribs": {"low": 0, "high": 9, "step": 1},
        },
        minimize=[
            "if(metal == 2, 2.7, 3 + 1.5*metal)*d^2*(1 - bore^2)*span + 60*ribs",
            "1e8/(if(metal == 3, 110, 20 + 9*metal)*d^4*(1 - bore^4))*(1 + 3/span)/(1 + ribs/20)",
        ],
        constraints=["d*(1 - bore) >= 4 - ribs/4", "5e6/(d^3*(1 - bore^4)) <= 150 + 40*metal"],
    )


@cache
def design_problem(name: str) -> Problem:
    if name.startswith("pair"):
        a, b, dim = map(int, name.split("-")[1:])
        functions = [_on_the_unit_box(a, dim, 1), _on_the_unit_box(b, dim, 2)]
        problem = antbench.problem(name, minimize=functions, bounds=[(0, 1)] * dim, noisy=False)
    elif name in _OF_PYMOO:
        from pymoo.problems import get_problem

        options = {"difficulty": 1} if name.startswith("das") else {}
        options |= {"n_var": 16} if name.startswith("zcat") else {}
        problem = antbench.problem_from(get_problem(name, **options), name=name, noisy=False)
    elif name in _OF_ZCAT:
        from pymoo.problems import get_problem

        number, objectives, options = _OF_ZCAT[name]
        source = get_problem(f"zcat{number}", n_var=20, n_obj=objectives, **options)
        problem = antbench.problem_from(source, name=name, noisy=False)
    elif name == "mixed":
        problem = _mixed()
    else:
        problem = antbench.get_problem(name, instance=1 if name in _OF_SUITES else None)
    return problem.with_front()
