"""Optuna's part: proposing candidates from the scores so far."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import optuna

from antbench_tuning.candidate import Candidate
from antbench_tuning.space import Space, Values

SAMPLERS: dict[str, Callable[[int], Any]] = {
    "tpe": lambda seed: optuna.samplers.TPESampler(
        seed=seed, multivariate=True, group=True, constant_liar=False
    ),
    "random": lambda seed: optuna.samplers.RandomSampler(seed=seed),
    "qmc": lambda seed: optuna.samplers.QMCSampler(
        seed=seed, scramble=True, warn_independent_sampling=False
    ),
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


def as_study(space: Space, candidates: Sequence[Candidate], **options: Any) -> Any:
    """Scores change with the evidence and a trial's value cannot, so a study is built anew."""
    study = optuna.create_study(direction="minimize", **options)
    for candidate in candidates:
        params = {}
        shapes = {}
        for dimension in space.dimensions:
            if dimension.name not in candidate.values:
                continue
            value = dimension.for_optuna(candidate.values[dimension.name])
            if value is not None:
                params[dimension.name] = value
                shapes[dimension.name] = dimension.distribution
        study.add_trial(
            optuna.trial.create_trial(
                params=params,
                distributions=shapes,
                value=candidate.score,
                user_attrs={"candidate": candidate.number, "blocks": len(candidate.costs)},
            )
        )
    return study


def propose(
    space: Space,
    history: Sequence[Candidate],
    taken: list[Values],
    count: int,
    sampler: str,
    seed: int,
) -> list[Values]:
    """Up to `count` allowed settings that are not taken.

    Fewer means that the space is nearly used up.
    """
    found: list[Values] = []
    with quiet_optuna():
        study = as_study(space, history, sampler=SAMPLERS[sampler](seed))
        for attempt in range(50 * count):
            if attempt == 3 * count:  # the model keeps proposing what is known or forbidden
                study = as_study(space, [], sampler=SAMPLERS["random"](seed))
            values = space.suggest(study.ask())
            if space.allows(values) and values not in taken and values not in found:
                found.append(values)
            if len(found) == count:
                break
    return found
