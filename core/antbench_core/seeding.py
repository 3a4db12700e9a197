"""The global generators of `random` and NumPy."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


def seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Code that draws from them stays repeatable, and leaves them as they were."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    seed_globals(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
