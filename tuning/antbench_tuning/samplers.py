"""Optuna's samplers, by name or as a user's object, made to repeat when a job resumes."""

import copy
import importlib.util
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import optuna
from optuna import samplers
from optuna.samplers._lazy_random_state import LazyRandomState

from antbench_core.errors import InputError
from antbench_core.names import fold, match_name

MODEL = "model"  # the name of our own sampler
_BY_NAME: dict[str, Callable[[], samplers.BaseSampler]] = {
    "tpe": partial(samplers.TPESampler, multivariate=True, group=True),
    "random": samplers.RandomSampler,
    "qmc": partial(samplers.QMCSampler, scramble=True),
    "cmaes": samplers.CmaEsSampler,
    "gp": samplers.GPSampler,
    "nsgaii": samplers.NSGAIISampler,
    "nsgaiii": samplers.NSGAIIISampler,
    "bruteforce": samplers.BruteForceSampler,
}


@contextmanager
def quiet_optuna() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        optuna.logging.set_verbosity(level)


def find_sampler(given: object) -> samplers.BaseSampler | None:
    """Takes a sampler or its name, such as cmaes or CmaEsSampler. It returns None for our own."""
    if isinstance(given, str):
        name = re.sub(r"-|sampler$", "", fold(given))
        if name == "grid":
            raise InputError("a GridSampler needs its grid: give the object, or use bruteforce.")
        name = match_name(name, [MODEL, *_BY_NAME], "sampler")
        if name == MODEL:
            return None
        with quiet_optuna():
            given = _BY_NAME[name]()
    if not isinstance(given, samplers.BaseSampler):
        raise InputError(
            "sampler: expected a name, or an object such as optuna.samplers.TPESampler(), "
            f"not {given!r:.60}."
        )
    if isinstance(given, samplers.GPSampler) and not importlib.util.find_spec("torch"):
        raise InputError("Optuna's GPSampler needs PyTorch: pip install torch")
    return given


def _is_state(value: object) -> bool:
    """Whether it is a generator, or one of the objects in which Optuna's samplers remember."""
    is_generator = isinstance(value, np.random.Generator | np.random.RandomState)
    return is_generator or type(value).__module__.startswith("optuna.")


def _seed_unseeded(part: Any, rng: np.random.Generator, seen: set[int]) -> None:
    """Optuna has no public way to give a sampler a seed after it was made."""
    seen.add(id(part))
    if isinstance(part, LazyRandomState) and part._rng is None:
        part.rng.seed(int(rng.integers(2**32)))
    if isinstance(part, samplers.QMCSampler) and part._seed >= 2**32:  # drawn, and not given
        part._seed = int(rng.integers(2**32))
    for value in list(getattr(part, "__dict__", {}).values()):
        if id(value) not in seen and (_is_state(value) or isinstance(value, samplers.BaseSampler)):
            _seed_unseeded(value, rng, seen)


@contextmanager
def seeded(sampler: samplers.BaseSampler, seed: int) -> Iterator[None]:
    """Gives the sampler that seed unless it has one, and afterwards puts its state back.

    So the same object gives the same job again, as it must after an interruption in a notebook.
    """
    state = {name: value for name, value in vars(sampler).items() if _is_state(value)}
    before = {name: value for name, value in vars(sampler).items() if name[0] == "_"} | state
    vars(sampler).update(copy.deepcopy(state))
    _seed_unseeded(sampler, np.random.default_rng([seed, 1]), set())
    try:
        yield
    finally:
        vars(sampler).update(before)
