"""Trials as bytes. A solver and a problem are pickled once for all their runs, at both ends."""

import pickle
from collections.abc import Sequence
from dataclasses import fields
from functools import lru_cache

from antbench.trials.trial import Trial
from antbench_core.user_code.copying import dumps
from antbench_solvers.interface.solver import Configuration
from antbench_suites.problems.problem import Problem

_OWN_FIELDS = [item.name for item in fields(Trial) if item.name not in ("configuration", "problem")]
_KEPT_PAIRS = 8


def _pickle_pair(configuration: Configuration, problem: Problem) -> bytes:
    return dumps((configuration, problem))


class Packer:
    def __init__(self) -> None:
        self._pickled_pair = lru_cache(maxsize=_KEPT_PAIRS)(_pickle_pair)

    def pack(self, trials: Sequence[Trial]) -> bytes:
        if any(type(trial) is not Trial for trial in trials):  # their fields may hold users' code
            return dumps(list(trials))
        return pickle.dumps([self._parts(trial) for trial in trials])

    def _parts(self, trial: Trial) -> tuple[bytes, dict[str, object]]:
        own = {name: getattr(trial, name) for name in _OWN_FIELDS}
        return self._pickled_pair(trial.configuration, trial.problem), own


class Unpacker:
    def __init__(self) -> None:
        self._pair = lru_cache(maxsize=_KEPT_PAIRS)(pickle.loads)

    def unpack(self, packed: bytes) -> list[Trial]:
        trials = []
        for item in pickle.loads(packed):
            if not isinstance(item, Trial):
                configuration, problem = self._pair(item[0])
                item = Trial(configuration=configuration, problem=problem, **item[1])
            trials.append(item)
        return trials
