import math

import numpy as np
import pytest
from scipy import optimize

import antbench
from antbench_solvers.evaluation.evaluator import Evaluator
from antbench_solvers.local.cma import cma


def test_our_cma_es_needs_about_as_many_evaluations_as_pycma():
    problem = antbench.get_problem("classic/rotated-ellipsoid", dim=10)
    ours = []
    for seed in range(5):
        evaluate = Evaluator(problem, 50_000)
        rng = np.random.default_rng(seed)
        x = rng.uniform(-3, 7, 10)
        cma(
            evaluate,
            rng,
            x,
            math.inf,
            np.arange(10),
            sigma=0.3,
            population=10,
            tolerance=0.0,
            allowance=50_000,
        )
        ours.append(evaluate.evaluations)
    theirs = [antbench.solve(problem, solver="cma-es", seed=seed).nfev for seed in range(5)]
    assert 0.75 < np.median(ours) / np.median(theirs) < 1.25


def test_auto_is_the_default_and_solves_rosenbrock():
    result = antbench.minimize(optimize.rosen, optimize.Bounds([-2] * 5, [2] * 5))
    assert result.x == pytest.approx(np.ones(5), abs=1e-6)


def test_auto_finds_an_optimum_on_the_bounds():
    assert antbench.solve("cec2005/f5", dim=10, instance=1).error <= 1e-8


def test_auto_needs_no_matrix_in_many_dimensions():
    assert antbench.solve("soco/f1", dim=400, budget=200_000).error <= 1e-14


@pytest.mark.parametrize("instance", range(1, 4))
def test_auto_finds_the_planted_cell(instance):
    assert antbench.solve("fre-generated/sphere", dim=24, instance=instance).error < 1e-12


def test_auto_on_discrete_variables_alone_matches_brute_force():
    table = np.random.default_rng(0).random((6, 6, 6))
    variables = {
        "a": {"low": 0, "high": 5, "step": 1},
        "b": {"choices": list(range(6))},
        "c": {"values": list(range(6))},
    }
    problem = antbench.problem("p", minimize=lambda a, b, c: table[a, b, c], variables=variables)
    assert antbench.solve(problem).fun == table.min()
