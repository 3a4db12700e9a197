"""The Optuna study of a job. It asks the sampler for candidates, and is told how they fare.

A trial is a candidate, and the step of an intermediate value is a block. The trial runs for as long
as its candidate is in a race or is an elite. Then it is pruned if the candidate lost its last
race, and is complete otherwise. The first race prunes none. A trial's value is the candidate's
score, which changes as the model learns.
"""

import copy
import math
from collections.abc import Collection, Container, Iterable, Sequence
from contextlib import suppress
from typing import Any

import optuna
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage, InMemoryStorage
from optuna.trial import FrozenTrial, TrialState

from antbench_core.errors import InputError
from antbench_core.seeding import seeded_globals
from antbench_core.user_code.tracebacks import describe_error
from antbench_tuning.candidate import Candidate
from antbench_tuning.model import scores_of
from antbench_tuning.proposing import ModelSampler, Proposer
from antbench_tuning.samplers import quiet_optuna
from antbench_tuning.space import Space, Values

_ASKS = 5  # for each candidate wanted
_ASKS_IN_VAIN = 300  # before a sampler counts as having nothing new
_FORBIDDEN_SCORE = 1.0


class _Storage(InMemoryStorage):
    """Shows samplers every trial that has a score as complete, with that score as its value.

    Most samplers learn only from complete trials, and would otherwise see neither the losers nor
    the elites. `get_trial` gives a trial as it really is.
    """

    def __init__(self) -> None:
        super().__init__()
        self._scored: dict[int, FrozenTrial] = {}

    def show_scores(self, scores: dict[int, float]) -> None:
        for number, score in scores.items():
            trial = self._scored[number] = copy.copy(self.get_trial(number))
            trial.state, trial.value = TrialState.COMPLETE, score
            trial.datetime_complete = trial.datetime_complete or trial.datetime_start

    def get_all_trials(
        self, study_id: int, deepcopy: bool = True, states: Container[TrialState] | None = None
    ) -> list[FrozenTrial]:
        if not self._scored or states == (TrialState.WAITING,):
            return super().get_all_trials(study_id, deepcopy, states)
        trials = super().get_all_trials(study_id, deepcopy=False)
        trials = [self._scored.get(trial.number, trial) for trial in trials]
        trials = [trial for trial in trials if states is None or trial.state in states]
        return copy.deepcopy(trials) if deepcopy else trials

    get_best_trial = BaseStorage.get_best_trial

    def check_trial_is_updatable(self, trial_id: int, trial_state: TrialState) -> None:
        """Any is, since later evidence can make an elite of a candidate that had left."""

    def reopen(self, number: int) -> None:
        trial = self.get_trial(number)
        trial.state, trial.datetime_complete = TrialState.RUNNING, None


class _Study(optuna.Study):
    def stop(self) -> None:
        """A sampler calls this when it has nothing new, which `ask` finds out by itself."""


def _key(values: Values) -> frozenset[tuple[str, object]]:
    return frozenset(values.items())


class RacingStudy:
    """Makes the candidates of a job, each as a trial of an Optuna study in memory.

    Without a `sampler`, it takes our own. No two candidates have the same settings, and none is
    forbidden. The storage has one study, so the id of a trial is its number.
    """

    def __init__(
        self, space: Space, proposer: Proposer, sampler: BaseSampler | None, seed: int
    ) -> None:
        self.sampler = sampler or ModelSampler(space, proposer)
        self._space = space
        self._proposer = proposer
        self._seed = seed
        self._storage = _Storage()
        with quiet_optuna():
            name = optuna.create_study(storage=self._storage, sampler=self.sampler).study_name
        self._study = _Study(name, self._storage, self.sampler)
        self._trials: dict[Candidate, optuna.Trial] = {}
        self._running: dict[Candidate, None] = {}
        self._repeats: dict[int, Values | None] = {}  # trials that became no candidate

    def _new_candidate(self, trial: optuna.Trial, values: Values, race: int) -> Candidate:
        candidate = Candidate(len(self._trials), values, race)
        self._trials[candidate] = trial
        self._running[candidate] = None
        return candidate

    def enqueue(self, settings: Iterable[Values], race: int) -> list[Candidate]:
        """Makes candidates of settings that the sampler did not choose."""
        candidates = []
        for values in settings:
            params, shapes = self._space.for_sampler(values)
            self._study.enqueue_trial(params)
            with quiet_optuna():
                candidates.append(self._new_candidate(self._study.ask(shapes), values, race))
        return candidates

    def _show_scores(self) -> None:
        rated = [candidate for candidate in self._trials if candidate.is_rated]
        scores = dict(zip(rated, scores_of(rated), strict=True))
        by_values = {_key(candidate.values): score for candidate, score in scores.items()}
        by_trial = {self._trials[candidate].number: score for candidate, score in scores.items()}
        for number, values in self._repeats.items():
            if values is None or _key(values) in by_values:
                by_trial[number] = _FORBIDDEN_SCORE if values is None else by_values[_key(values)]
        self._storage.show_scores(by_trial)

    def _ask_users_sampler(self, count: int, race: int) -> list[Candidate]:
        self._show_scores()
        candidates: list[Candidate] = []
        for asks in range(1, max(_ASKS * count, _ASKS_IN_VAIN) + 1):
            trial = self._study.ask()
            values = self._space.suggest(trial)
            if values is not None and self._proposer.take([values], 1):
                candidates.append(self._new_candidate(trial, values, race))
            else:
                self._repeats[trial.number] = values
                self._study.tell(trial, state=TrialState.PRUNED)
            if len(candidates) == count or (candidates and asks >= _ASKS * count):
                break
        return candidates

    def ask(self, count: int, race: int) -> list[Candidate]:
        """Returns up to `count` new candidates, and none if the sampler has nothing new."""
        if isinstance(self.sampler, ModelSampler):
            trials = [self._study.ask() for _ in range(self.sampler.plan(count))]
            return [
                self._new_candidate(trial, self.sampler.suggest(trial), race) for trial in trials
            ]
        try:
            with quiet_optuna(), seeded_globals((self._seed + 1000 * race) % 2**32):
                return self._ask_users_sampler(count, race)
        except InputError:
            raise
        except Exception as error:
            name = type(self.sampler).__name__
            raise InputError(f"the sampler {name} failed: {describe_error(error)}") from error

    def report(self, candidate: Candidate, block: int, cost: float) -> None:
        self._trials[candidate].report(cost, block)

    def keep_running(self, alive: Collection[Candidate]) -> None:
        """Ends the trials of all other candidates."""
        for candidate in alive:
            if candidate not in self._running:
                self._storage.reopen(self._trials[candidate].number)
        if leaving := [candidate for candidate in self._running if candidate not in alive]:
            with quiet_optuna():
                for candidate in leaving:
                    trial = self._trials[candidate]
                    if candidate.has_lost or not candidate.costs:
                        self._study.tell(trial, state=TrialState.PRUNED)
                    else:
                        self._study.tell(trial, candidate.score)
        self._running = dict.fromkeys(alive)

    def trials(
        self, candidates: Sequence[Candidate], leader: Candidate | None
    ) -> list[FrozenTrial]:
        """Returns their trials as users get them: with the values that ran and the latest scores.

        No trial ties with that of the `leader`, so that it is Optuna's best.
        """
        rated = [candidate for candidate in candidates if candidate.costs]
        scores = dict(zip(rated, scores_of(rated), strict=True))
        above_leader = math.nextafter(scores[leader], 2) if leader in scores and leader else 0.0
        shapes = self._space.distributions([candidate.values for candidate in candidates])
        trials: list[FrozenTrial] = []
        for candidate in candidates:
            trial = copy.copy(self._storage.get_trial(self._trials[candidate].number))
            trial.number = len(trials)
            trial.params = dict(candidate.values)
            trial.distributions = {name: shapes[name] for name in candidate.values}
            trial.user_attrs = {"candidate": candidate.number, "blocks": len(candidate.costs)}
            trial.value = scores.get(candidate) if trial.state.is_finished() else None
            if trial.state == TrialState.COMPLETE and candidate is not leader:
                trial.value = max(scores[candidate], above_leader)
            trials.append(trial)
        return trials


def importances(trials: Sequence[FrozenTrial]) -> dict[str, Any]:
    """Returns Optuna's importance of each parameter, or nothing if the trials are too few."""
    with quiet_optuna(), suppress(ValueError, RuntimeError):
        study = optuna.create_study()
        study.add_trials(trial for trial in trials if trial.state == TrialState.COMPLETE)
        return optuna.importance.get_param_importances(study)
    return {}
