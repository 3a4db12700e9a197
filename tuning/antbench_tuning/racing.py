"""Iterated racing: a model proposes, F-races eliminate, and a final settles the winner.

Several races are in flight, so that none waits for its slowest run. Results are taken in the order
in which their runs started, a fixed number of runs later, so timing changes nothing. The budget
decides only when the final starts: a job that is resumed, or given more, retraces its steps from
stored results.
"""

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from optuna.trial import FrozenTrial
from threadpoolctl import ThreadpoolController

from antbench_core import limits
from antbench_core.errors import InputError
from antbench_tuning import schedule
from antbench_tuning.candidate import Candidate, CandidateRun, CandidateRunner, Result
from antbench_tuning.capping import IMPUTED, Capping
from antbench_tuning.model import SurrogateModel, give_scores, merit
from antbench_tuning.proposing import Proposer
from antbench_tuning.race import Race, is_sound
from antbench_tuning.samplers import seeded
from antbench_tuning.schedule import Terms
from antbench_tuning.space import Space, Values
from antbench_tuning.study import RacingStudy

DEFAULT_WIDTH = 8
RUNS_A_WORKER = 4  # in flight, so that one slow run leaves no worker idle
REFIT_RUNS = 16
_RECENT_GROUPS = 40
_PACE_RUNS = 30
_LEAST_SECONDS = 0.01  # charged for a run, as in irace, so that a budget of time always ends


@dataclass(frozen=True, kw_only=True)
class RaceStep:
    """Reports the state of a race after one step, for progress lines and plots."""

    iteration: int
    blocks: int
    alive: tuple[Candidate, ...]
    dropped: int
    leader: Candidate
    runs: int


class Tuner:
    """Races candidates until its budget is spent, and names the winner.

    `starts` are the defaults, which are in the first race. The result depends on the terms and the
    width, and never on the order in which runs end.
    """

    def __init__(self, space: Space, starts: Sequence[Values], terms: Terms) -> None:
        terms.check_budget(len(starts))
        self.space = space
        self.starts = starts
        self.terms = terms
        self.candidates: list[Candidate] = []
        self.elites: list[Candidate] = []
        self.steps: list[RaceStep] = []
        self.runs = 0
        self.seconds = 0.0
        self._pace = 0.0  # the seconds that a run has taken of late
        rng = np.random.default_rng(terms.seed)
        self.model = SurrogateModel(space, terms.compare, rng, starts[0] if starts else None)
        self._proposer = Proposer(self.model, rng)
        self.study = RacingStudy(space, self._proposer, terms.sampler, terms.seed)
        self._capping = Capping()
        self._waiting: deque[tuple[Race, CandidateRun]] = deque()
        self._in_flight: deque[tuple[Race, CandidateRun]] = deque()
        self._asked: set[tuple[Candidate, int]] = set()
        self._runs_on: Counter[int] = Counter()  # by block
        self._changed: dict[Candidate, None] = {}  # since the model's last update
        self._races = 0
        self._open: list[Race] = []  # those that wait for results
        self._new_group = 0  # the first group of blocks that no race has used
        self._fitted_at = 0
        self._is_used_up = False
        self._finals = 0  # the rounds of the final that have begun

    @property
    def _runs_left(self) -> float:
        """That are not yet asked for. With a budget of time, an estimate."""
        seconds_left = self.terms.max_seconds - self.seconds
        affordable = self.runs + seconds_left / self._pace if self._pace else math.inf
        return min(self.terms.max_runs, affordable, limits.TRIALS) - len(self._asked)

    @property
    def _is_late(self) -> bool:
        """Whether another race would eat into the final's share."""
        share = 1 - schedule.FINAL_SHARE
        promised = self.seconds + (len(self._asked) - self.runs) * self._pace
        runs = len(self._asked) + 3 * schedule.NEWCOMERS
        most_runs = min(self.terms.max_runs, limits.TRIALS)
        return runs > share * most_runs or promised > share * self.terms.max_seconds

    def _sound(self) -> list[Candidate]:
        return [item for item in self.model.known if is_sound(item, rejects=self.terms.rejects)]

    def _refit(self, *, steps: int) -> None:
        self.model.update(list(self._changed), steps=steps)
        self._changed.clear()
        self._fitted_at = self.runs
        self.elites = self._sound()[: schedule.ELITES]

    def _refit_if_due(self) -> None:
        interval = max(min(REFIT_RUNS, self.runs // 2), self.runs // 50, 1)
        if self.runs - self._fitted_at >= interval:
            self._refit(steps=2)

    def _enter(self, newcomers: list[Candidate]) -> list[Candidate]:
        self.candidates += newcomers
        self.model.admit(newcomers)
        return newcomers

    def _ask(self, race: Race) -> None:
        """Queues the runs of its next step. A step that has none to wait for ends at once."""
        while race.stages and race.alive and not race.awaited:
            for block in race.blocks:
                missing = [item for item in race.alive if (item, block) not in self._asked]
                rivals = tuple(missing) if self.terms.costs_are_relative else ()
                self._asked.update((item, block) for item in missing)
                self._waiting.extend(
                    (race, CandidateRun(item, block, rivals=rivals)) for item in missing
                )
                race.awaited += len(missing)
                self._runs_on[block] += len(missing)
            if not race.awaited:
                race.end_step(self.terms.compare, rejects=self.terms.rejects)
        self._open = [other for other in dict.fromkeys([*self._open, race]) if other.awaited]
        alive = [item for other in self._open for item in other.alive]
        self.study.keep_running(dict.fromkeys(alive + self.elites))

    def _new_blocks(self, count: int) -> list[int]:
        first = self._new_group
        self._new_group += math.ceil(count / self.terms.group)
        return self.terms.blocks_of(range(first, self._new_group))

    def _search_blocks(self, count: int) -> list[int]:
        """New ones, lest the job fit a few instances, and then old ones that few have run."""
        if self.terms.costs_are_relative or not self._new_group:
            return self._new_blocks(count)
        groups = list(range(self._new_group)[-_RECENT_GROUPS:])
        groups.sort(key=lambda group: self._runs_on[self.terms.blocks_of([group])[0]])
        old = self.terms.blocks_of(groups[: count // self.terms.group - schedule.NEW_GROUPS])
        fresh = self._new_blocks(schedule.NEW_GROUPS * self.terms.group)
        # With capping, new blocks come last: for the few that are left by then.
        return list(dict.fromkeys(old + fresh if self.terms.caps else fresh + old))

    def _open_race(self) -> None:
        self._refit_if_due()
        self._races += 1
        stages = schedule.search_stages(len(self._asked), self.terms.group)
        starts = []
        wanted = schedule.NEWCOMERS
        if self._races == 1:
            starts = self.study.enqueue(self._proposer.take(self.starts, len(self.starts)), 1)
            stages = schedule.first_stages(self.terms.group)
            fitting = int(self._runs_left / self.terms.group / 3) - len(starts)
            wanted = min(schedule.FIRST_NEWCOMERS, max(fitting, schedule.FEWEST_NEWCOMERS))
        fresh = self.study.ask(wanted, self._races)
        self._is_used_up = not fresh
        if not (self.candidates or starts or fresh):
            raise InputError("found no setting that the forbidden combinations allow.")
        alive = self.elites + self._enter(starts + fresh)
        self._ask(Race(self._races, alive, self._search_blocks(stages[-1].blocks), stages))

    def _open_final(self) -> None:
        """A round among the best so far and the model's favourites, on blocks that chose none.

        Each round picks again, so a candidate that leads on thin evidence is put to the test.
        """
        self._refit(steps=1 if self._finals else 4)
        runs = self._runs_left / (len(schedule.FINALS) - self._finals)
        size, untried = schedule.FINALS[self._finals]
        self._finals += 1
        self._races += 1
        if self._is_used_up:
            runs = min(runs, max(len(self._asked) / 4, 20))
        size = int(max(min(size, runs // self.terms.group), 2))
        untried = 0 if self.terms.sampler else min(untried, size // 3)
        favourites = self._proposer.finalists(untried) if untried else []
        newcomers = self._enter(self.study.enqueue(favourites, self._races))
        alive = newcomers + self._sound()[: size - len(newcomers)]
        if len(alive) > 1 and self._runs_left >= len(alive) * self.terms.group:
            is_last = self._finals == len(schedule.FINALS)
            stage = schedule.final_stage(runs, len(alive), self.terms.group, is_last=is_last)
            blocks = self._new_blocks(stage.blocks)
            self._ask(Race(self._races, alive, blocks, [stage], is_final=True))

    def _has_room(self, run: CandidateRun) -> bool:
        if run.rivals and run.candidate is not run.rivals[0]:
            return True  # a block that has begun is finished
        started = self.runs + len(self._in_flight)
        expected = self.seconds + len(self._in_flight) * self._pace
        fits = started + (len(run.rivals) or 1) <= self.terms.max_runs
        return fits and expected < self.terms.max_seconds

    def _next(self) -> tuple[Race, CandidateRun] | None:
        while not self._waiting and self._finals < len(schedule.FINALS):
            unknown = 0 if self._is_used_up else self.runs / (60 if self._finals else 4)
            if not self._races or not (self._finals or self._is_late or self._is_used_up):
                self._open_race()
            elif len(self._in_flight) > unknown:
                return None  # too much is still unknown to pick finalists
            else:
                self._open_final()
        if not self._waiting or not self._has_room(self._waiting[0][1]):
            return None
        race, run = self._waiting.popleft()
        if self.terms.caps and not race.is_final and not run.rivals:
            run = run._replace(cap=self._capping.cap(run, self.elites))
        return race, run

    def _take(self, run: CandidateRun, result: Result) -> None:
        candidate = run.candidate
        cost = math.inf if math.isnan(result.cost) else float(result.cost)
        if result.is_capped:
            candidate.capped.add(run.block)
            cost *= IMPUTED
        if not candidate.costs:
            candidate.entered = self.runs
        candidate.costs[run.block] = cost
        self.study.report(candidate, run.block, cost)
        self.runs += 1
        candidate.left = self.runs
        seconds = max(result.seconds, _LEAST_SECONDS)
        self.seconds += seconds
        self._pace += (seconds - self._pace) / min(self.runs, _PACE_RUNS)
        self._changed[candidate] = None
        if self.terms.caps:
            self._capping.record(run, result)

    def _end_step(self, race: Race) -> RaceStep:
        if race.is_final:
            self._refit(steps=1)
        self._refit_if_due()
        blocks = len(race.blocks)
        dropped = race.end_step(self.terms.compare, rejects=self.terms.rejects)
        step = RaceStep(
            iteration=race.number,
            blocks=blocks,
            alive=tuple(race.alive),
            dropped=dropped,
            leader=[*self.elites, *race.alive, self.candidates[0]][0],
            runs=self.runs,
        )
        self.steps.append(step)
        self._ask(race)
        return step

    def _window(self, width: int) -> int:
        """Under a budget of time it opens slowly: at first nothing says how long a run takes."""
        is_timed = self.terms.max_seconds < math.inf or self.terms.caps
        return min(RUNS_A_WORKER * width, 2 + self.runs if is_timed else 2**62)

    def _race(
        self, runner: CandidateRunner, on_step: Callable[[RaceStep], None], width: int
    ) -> None:
        while True:
            while len(self._in_flight) < self._window(width) and (entry := self._next()):
                self._in_flight.append(entry)
                runner.start(entry[1])
            if not self._in_flight:
                return
            race, run = self._in_flight.popleft()
            self._take(run, runner.result(run))
            race.awaited -= 1
            if not race.awaited:
                on_step(self._end_step(race))

    def trials(self) -> list[FrozenTrial]:
        """Returns the trials of the job's study, as they stand now."""
        return self.study.trials(self.candidates, self.elites[0] if self.elites else None)

    def tune(
        self,
        runner: CandidateRunner,
        on_step: Callable[[RaceStep], None] = lambda step: None,
        *,
        width: int = DEFAULT_WIDTH,
    ) -> Candidate:
        """Returns the winner. `width` is the number of workers to keep busy."""
        # One thread, since the bits must not depend on the cores.
        with ThreadpoolController().limit(limits=1), seeded(self.study.sampler, self.terms.seed):
            self._race(runner, on_step, width)
            self._refit(steps=1)
            self.candidates = [candidate for candidate in self.candidates if candidate.costs]
            give_scores(self.candidates)
            self.elites = self.elites or sorted(self.candidates, key=merit)[:1]
            self.study.keep_running(self.elites)
            self.elites[0].has_lost = False
            self.study.keep_running(())
        return self.elites[0]
