import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from antbench_core.errors import InputError
from antbench_suites.catalog import find_suite, get_problem
from antbench_suites.fre.generators import random_system
from antbench_suites.fre.suites import records
from antbench_suites.problems.fre_system import FreSystem
from antbench_suites.problems.t_norms import TNorm
from strategies import T_NORMS, fre_systems
from support import EXAMPLES


def test_worked_examples_of_the_ant_colony_paper():
    problem = get_problem(EXAMPLES / "fre" / "relation.toml")
    system = problem.fre
    assert system.upper.tolist() == [1, 0.5, 0.3, 0.1, 0.7, 1]
    assert [list(np.flatnonzero(row) + 1) for row in system.serves] == [
        [1, 5, 6],
        [1, 2],
        [3, 6],
        [2, 4, 5],
        [1, 6],
    ]
    assert system.count_paths() == 72
    assert system.cell_lower([4, 0, 5, 4, 0]).tolist() == [0.6, 0, 0, 0, 0.7, 0.3]
    assert system.thresholds[0].tolist() == [0.7, 0, 0, 0, 0.7, 0.7]
    assert problem.evaluate([0.8, 0.3, 0.2, 0, 0.7, 1]) == pytest.approx(0.958)


def test_worked_examples_of_the_genetic_algorithm_paper():
    a = [
        [0.9, 0.4, 0.6, 0.7, 0.4, 0.4],
        [0.5, 0.1, 0.2, 0.3, 0.5, 0.2],
        [0.2, 0.8, 0.4, 0.4, 0.6, 0.9],
        [0.9, 0.7, 0.3, 0.8, 0.8, 0.5],
        [0, 0, 0.1, 0.2, 0, 0.7],
    ]
    system = FreSystem(a, [0.7, 0.5, 0.6, 0.8, 0], TNorm("sugeno-weber", 1))
    assert system.upper == pytest.approx([0.7895, 0.7778, 0.8182, 0.6667, 1, 0.1765], abs=5e-5)
    assert np.prod((system.first_simplification()[:4] > 0).sum(axis=1)) == 36
    assert system.cell_lower([0, 4, 4, 4, 0]) == pytest.approx([0.7895, 0, 0, 0, 1, 0], abs=5e-5)
    assert system.second_simplification().tolist() == [
        [0.9, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0.5, 0],
        [0, 0.8, 0, 0, 0.6, 0],
        [0, 0, 0, 0, 0.8, 0],
        [0, 0, 0.1, 0.2, 0, 0.7],
    ]
    assert system.thresholds.max(axis=0) == pytest.approx([0.7895, 0.7778, 0, 0, 1, 0], abs=5e-5)


def test_an_infeasible_system_names_its_rows():
    with pytest.raises(InputError, match=r"row\(s\) 2, 3 "):
        FreSystem([[0.9, 0.9], [0.2, 0.3], [0.9, 0.1]], [0.4, 0.5, 0.8], TNorm("min"))


@pytest.mark.parametrize("name", records())
def test_shipped_problems_match_their_records(name):
    record = records()[name]
    problem = get_problem(name)
    assert problem.fre.count_paths() == record["paths"]
    assert len(problem.fre.minimal_solutions(100)) == record["minimal_solutions"]
    assert problem.fre.compose(record["reference_x"]) == pytest.approx(record["b"], abs=1e-9)
    assert abs(problem.error(record["reference_x"])) < 1e-10
    if record["published_optimum"] is not None and not name.endswith("b6"):
        assert problem.optimum == pytest.approx(record["published_optimum"], rel=1e-4, abs=2e-4)


def test_there_are_34_problems():
    assert [
        len(find_suite(name)) for name in ("fre-aco", "fre-sugeno-weber", "fre-min", "fre-product")
    ] == [
        10,
        8,
        8,
        8,
    ]


@given(fre_systems())
def test_minimal_solutions_are_those_of_brute_force(system):
    paths = itertools.product(*(np.flatnonzero(row) for row in system.serves))
    corners = {tuple(system.cell_lower(path).round(8)) for path in paths}
    minimal = {c for c in corners if not any(o != c and all(np.less_equal(o, c)) for o in corners)}
    found = system.minimal_solutions(10_000)
    assert {tuple(x.round(8)) for x in found} == minimal
    assert all(np.allclose(system.compose(x), system.b) for x in found)


@given(fre_systems())
def test_simplification_keeps_the_cells(system):
    for simpler in (system.first_simplification(), system.second_simplification()):
        other = FreSystem(simpler, system.b, system.t_norm)
        assert np.allclose(other.upper, system.upper)
        assert np.allclose(other.thresholds, system.thresholds)


@given(st.integers(0, 10**6), st.sampled_from(T_NORMS), st.integers(1, 6))
def test_the_papers_generator_gives_feasible_systems(seed, t_norm, rows):
    system = random_system(np.random.default_rng(seed), rows, 6, t_norm)
    assert np.allclose(system.compose(system.upper), system.b)
    assert 0 <= system.a.min() <= system.a.max() <= 1


def test_generated_problems_have_many_cells_and_a_feasible_optimum():
    problem = get_problem("fre-generated/sphere", dim=16, instance=3)
    assert len(problem.fre.minimal_solutions(1000)) == 4**4
    assert np.allclose(problem.fre.compose(problem.model.data), problem.fre.b)
    assert problem.error(problem.model.data) == 0
    assert (
        problem.fingerprint == get_problem("fre-generated/sphere", dim=16, instance=3).fingerprint
    )
    assert (
        problem.fingerprint != get_problem("fre-generated/sphere", dim=16, instance=4).fingerprint
    )
