"""Random feasible systems."""

import numpy as np

from antbench_core.errors import InputError
from antbench_suites.problems.fre_system import FreSystem
from antbench_suites.problems.t_norms import TNorm


def random_system(rng: np.random.Generator, rows: int, columns: int, t_norm: TNorm) -> FreSystem:
    """Algorithm 4 of Ghodousian et al. (2017), for any t-norm and with entries capped at 1."""
    if rows > columns:
        raise InputError(
            "the generator gives each row a column of its own: "
            f"{rows} rows exceed {columns} columns."
        )
    b = rng.random(rows)
    a = rng.random((rows, columns))
    for row, column in enumerate(rng.permutation(columns)[:rows]):
        entry = rng.uniform(b[row], 1.0)
        level = t_norm.smallest_reaching(entry, b[row])
        a[:, column] *= t_norm.largest_below(level, b)
        a[row, column] = entry
    return FreSystem(a, b, t_norm)


def system_with_many_cells(
    rng: np.random.Generator, rows: int, columns: int, t_norm: TNorm
) -> FreSystem:
    """Each column is tight in one row alone, so a row has columns / rows candidates."""
    upper = rng.uniform(0.7, 1.0, columns)
    b = rng.uniform(0.2, 0.6, rows)
    tight = t_norm.largest_below(upper, b[:, None])
    owned = rng.permutation(columns) % rows == np.arange(rows)[:, None]
    slack = np.minimum(tight, b[:, None]) * rng.uniform(0.0, 0.95, (rows, columns))
    return FreSystem(np.where(owned, tight, slack), b, t_norm)
