import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import antbench
from antbench_solvers.ants.archive import Archive
from antbench_solvers.fre.aco import deposit_pheromone
from antbench_suites.fre.suites import records
from compiled import call
from strategies import fre_systems

PRINTED = [name for name in records() if "rebuilt" not in name]


@pytest.mark.parametrize("name", PRINTED)
def test_fre_aco_solves_the_printed_problems(name):
    runs = [
        antbench.solve(antbench.get_problem(name), solver="fre-aco", budget=347, seed=seed)
        for seed in range(30)
    ]
    assert {run.nfev for run in runs} == {347}
    assert np.median([run.error for run in runs]) < 1e-4


@pytest.mark.parametrize("name", records())
def test_fre_exact_finds_the_reference_optimum(name):
    assert abs(antbench.solve(name, solver="fre-exact", budget=30_000).error) < 1e-8


def test_fre_exact_refuses_too_many_cells():
    with pytest.raises(antbench.InputError, match="too many minimal solutions"):
        antbench.solve("fre-generated/sphere", dim=40, solver="fre-exact")


def on_system(system, objective):
    fre = {"A": system.a, "b": system.b, "t_norm": system.t_norm.name}
    fre |= {"lambda": system.t_norm.lam} if system.t_norm.name == "sugeno-weber" else {}
    return antbench.problem("p", minimize=objective, fre=fre)


@pytest.mark.parametrize(
    "solver",
    ["fre-aco", "fre-ga", "fre-ga-lu-fang", "fre-ga-hassanzadeh", "fre-exact", "random", "auto"],
)
@given(fre_systems(), st.integers(0, 100))
def test_every_evaluated_point_solves_the_system(solver, system, seed):
    points = []
    problem = on_system(system, lambda x: points.append(x) or np.sin(5 * x).sum())
    assert (
        antbench.solve(problem, solver=solver, budget=200, seed=seed).feasible_evaluations
        == len(points)
        == 200
    )
    assert (
        abs(system.t_norm(system.a, np.array(points)[:, None]).max(axis=2) - system.b).max() < 1e-9
    )
    assert 0 <= np.min(points) <= np.max(points) <= 1


def deposit(scores, rounds=3):
    archive = Archive(np.zeros((2, 1)), np.array(scores), np.arange(2))
    pheromone = np.ones(3)
    log_scale = 0.0
    for _ in range(rounds):
        log_scale = call(
            deposit_pheromone,
            pheromone,
            log_scale,
            archive,
            np.array([[0], [1]]),
            np.log(2.0),
            0.25,
            False,
        )
    return pheromone, log_scale


def test_the_deposit_is_equations_13_and_14():
    expected = np.ones(3)
    for _ in range(3):
        expected = 0.75 * (expected + 2 * np.array([np.exp(1.5), np.exp(-0.5), 0]))
    pheromone, log_scale = deposit([-1.5, 0.5])
    assert pheromone * np.exp(log_scale) == pytest.approx(expected)


@pytest.mark.parametrize("scores", [[-1e6, 0.0], [1e6, 2e6], [-np.inf, 0.0], [np.inf, np.inf]])
def test_the_deposit_neither_overflows_nor_vanishes(scores):
    pheromone, _ = deposit(scores, rounds=3000)
    assert np.isfinite(pheromone).all()
    assert pheromone.sum() > 0


def test_the_rank_deposit_ignores_the_offset():
    system = antbench.get_problem("fre-generated/sphere", dim=12).fre

    def best(solver, offset):
        return antbench.solve(
            on_system(system, lambda x: x @ x + offset), solver=solver, budget=200
        ).x.tolist()

    assert best("fre-aco:deposit=rank", 0) == best("fre-aco:deposit=rank", 50)
    assert best("fre-aco", 0) != best("fre-aco", 50)
