"""Trials that should take about as long as each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from antbench.trials.trial import Trial


class SeriesKey(NamedTuple):
    label: str
    problem: str
    dim: int

    @classmethod
    def of(cls, trial: Trial) -> "SeriesKey":
        return cls(trial.label, trial.problem.name, trial.problem.dim)


@dataclass(frozen=True, kw_only=True)
class Series:
    """The runs of one solver on all instances of one problem. They are made as they are drawn."""

    key: SeriesKey
    trials: Iterator[Trial]
    size: int  # it may turn out to have fewer
    weight: float = 0.0  # a guess at how long a trial takes, beside those of other series

    @classmethod
    def of_one(cls, trial: Trial) -> "Series":
        return cls(key=SeriesKey.of(trial), trials=iter([trial]), size=1)
