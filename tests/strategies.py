import numpy as np
from hypothesis import strategies as st

from antbench_suites.problems.fre_system import FreSystem
from antbench_suites.problems.t_norms import TNorm

T_NORMS = [
    TNorm("min"),
    TNorm("product"),
    TNorm("lukasiewicz"),
    TNorm("sugeno-weber", 3),
    TNorm("sugeno-weber", -0.5),
]


@st.composite
def fre_systems(draw):
    """Entries on a coarse grid, so that ties, zeros and rows with b = 0 are common."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    t_norm = draw(st.sampled_from(T_NORMS))
    rows = draw(st.integers(1, 4))
    columns = draw(st.integers(1, 5))
    a = rng.integers(0, 11, (rows, columns)) / 10
    x = rng.integers(0, 11, columns) / 10
    if draw(st.booleans()):
        x[0] = 0
        a[0, 1:] = 0
    return FreSystem(a, t_norm(a, x).max(axis=1).round(14).clip(0, 1), t_norm)
