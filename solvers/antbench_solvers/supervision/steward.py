"""Makes a run's evaluations in Python, with all that a costly or unreliable problem needs.

Whatever it decides about the result goes by the order of the evaluations, and not by their timing
or by where their answers came from. A limit in seconds is the exception.
"""

import math
import time
from collections import deque

import numpy as np

from antbench_core.compiling import Entry, Vector
from antbench_solvers.evaluation.scoring import commit, spend
from antbench_solvers.evaluation.state import Run
from antbench_solvers.supervision import noise
from antbench_solvers.supervision.account import Account, Ending, Oversight
from antbench_solvers.supervision.answers import CONSTRAINTS_ALONE, Answer, Design
from antbench_solvers.supervision.calculator import Calculator, needs_a_child
from antbench_solvers.supervision.desk import Desk
from antbench_solvers.supervision.failures import Failures
from antbench_suites.problems.problem import Problem

WITNESSES = 2

_MOST_REPEATS = 10_000  # designs in a row that were simulated before
_NAP_SECONDS = 0.01  # of quick evaluations that go by unseen
_SEARCHING_SHARE = 0.9  # of a time limit, after which noise is looked for
_SCALES_FROM = 10  # evaluations


@Entry
def _enter(run: Run) -> bool:
    """Returns whether the point is the best so far."""
    cost = run.best_cost
    violation = run.best_violation
    spend(run)
    run.score = commit(run, run.point, run.out)
    return run.best_violation < violation or (run.score < math.inf and not run.best_cost >= cost)


def clock() -> float:
    """It stands still while code is compiled."""
    return time.perf_counter() - Entry.seconds_loading


def is_needed(problem: Problem) -> bool:
    return problem.is_users_python or problem.on_error == "skip" or bool(problem.has_noise)


class Steward:
    def __init__(
        self, problem: Problem, run: Run, oversight: Oversight, *, seed: int, of_a_user: bool
    ) -> None:
        """`of_a_user` is whether the solver is."""
        self._problem = problem
        self._run = run
        self._oversight = oversight
        skips = problem.on_error == "skip"
        calculator = Calculator(
            problem,
            seed,
            in_a_child=needs_a_child(problem),
            reports_inputs=oversight.journal is not None,
            spares_generators=of_a_user,
        )
        self._failures = Failures(skips=skips)
        self.account = Account(failures=self._failures.reasons, is_noisy=bool(problem.has_noise))
        self.desk = Desk(
            calculator,
            oversight.journal,
            oversight.workers,
            self.account,
            simulated=problem.is_simulated,
            retries_failures=not skips,
        )
        self.witnesses: list[Vector] = []  # the first points, each with its outputs
        self.probes = 0  # evaluations that looked at noise, which the run has not counted
        self._first_outputs: list[Vector] = []
        self._simulated: dict[bytes, tuple[Vector, float]] | None = None
        if problem.is_simulated:
            self._simulated = {}
        self._repeats = 0
        self._announced: deque[bytes] = deque()
        is_long_enough = run.budget >= noise.LEAST_BUDGET or bool(problem.has_noise)
        self._suspects_noise = problem.may_vary and is_long_enough
        self._started = self._last_seen = clock()
        self._seen_at = 0
        journal = oversight.journal
        wants_each = journal is not None and bool(journal.entries or not journal.least_seconds)
        is_plain = not (problem.may_vary or problem.is_simulated or problem.has_noise is False)
        is_guarded = skips or problem.timeout is not None
        is_followed = wants_each or bool(oversight.workers or oversight.on_improvement)
        self._may_nap = is_plain and not is_guarded and not is_followed
        self._calls = self._evaluate, self._inspect, self._foresee  # alive for their ids
        run.assign("steward", id(self._calls[0]))
        run.assign("steward_due", 0)
        run.assign("inspector", id(self._calls[1]) if skips or problem.timeout else 0)
        run.assign("foresight", id(self._calls[2]) if oversight.workers else 0)

    @property
    def _limit(self) -> int:
        """The last evaluation that the solver is sure to get."""
        reserve = noise.reserve_of(self._run.budget) if self._suspects_noise else self.probes
        return self._run.budget - reserve

    def _end(self, ending: Ending | None) -> None:
        self.account.ending = self.account.ending or ending
        self._run.assign("done", True)

    def _is_past(self, share: float) -> bool:
        return clock() - self._started >= share * self._oversight.max_seconds

    def _meanwhile(self) -> None:
        if self._is_past(1):
            self.desk.withdraw()
        if self._oversight.on_progress:
            self._oversight.on_progress()

    def _foresee(self) -> None:
        point = self._run.point + 0.0
        key = point.tobytes()
        if self._simulated is not None and (key in self._simulated or key in self._announced):
            return
        self._announced.append(key)
        self.account.announced += 1
        self.desk.expect(Design(self._run.evaluations + len(self._announced), point))

    def _inspect(self) -> None:
        answer = self.desk.calculator(Design(CONSTRAINTS_ALONE, self._run.point.copy()))
        if self._problem.on_error != "skip":
            self._failures.note(answer)
        self._run.out[:] = answer.out

    def _repeat(self, out: Vector, score: float) -> None:
        """A design that was simulated before costs nothing."""
        self._run.out[:] = out
        self._run.assign("score", score)
        self._repeats += 1
        if self._repeats >= _MOST_REPEATS:
            self._end(Ending.NOTHING_NEW)

    def _enter(self, design: Design, answer: Answer) -> bool:
        run = self._run
        self._failures.note(answer)
        run.point[:] = design.point
        run.out[:] = answer.out
        is_best = _enter.unchecked(run)
        if is_best:
            self.account.outputs = answer.named
        if len(self._first_outputs) < _SCALES_FROM and not answer.failure:
            self._first_outputs.append(answer.out)
            if len(self.witnesses) < WITNESSES:
                self.witnesses.append(np.concatenate([design.point, answer.out]))
        return is_best

    def _evaluate(self) -> None:
        run = self._run
        design = Design(run.evaluations + 1, run.point.copy())
        key = (design.point + 0.0).tobytes()
        if self._simulated and key in self._simulated:
            self._repeat(*self._simulated[key])
            return
        self._repeats = 0
        if self._announced and self._announced.popleft() != key:  # the solver changed its mind
            self._announced.clear()
            self.desk.withdraw()
        if run.evaluations and self._is_past(1) and not self.desk.has_logged(design):
            run.out.fill(math.nan)
            run.assign("score", math.inf)
            self._end(Ending.TIME)
            return
        self.desk.send_up_to(self._limit)
        replayed = self.account.replayed
        answer = self.desk.answer(design, self._meanwhile)
        is_best = self._enter(design, answer)
        if self._simulated is not None:
            self._simulated[key] = answer.out, run.score
        if is_best and self._oversight.on_improvement and self._oversight.on_improvement():
            self._end(Ending.CALLBACK)
            return
        is_late = self.account.replayed == replayed and self._is_past(_SEARCHING_SHARE)
        if self._suspects_noise and (run.evaluations >= self._limit or is_late):
            self._look_for_noise(Ending.TIME if run.evaluations < self._limit else None)
        if run.evaluations >= self._limit:
            self._end(None)
        self._meanwhile()
        if self._may_nap:
            self._nap()

    def _nap(self) -> None:
        """Leaves the next evaluations to compiled code, if they are quick."""
        now = clock()
        evaluations = self._run.evaluations
        each = (now - self._last_seen) / (evaluations - self._seen_at)
        self._last_seen = now
        self._seen_at = evaluations
        if evaluations >= WITNESSES and each < _NAP_SECONDS / 10:
            unseen = min(evaluations, int(_NAP_SECONDS / max(each, 1e-9)))
            self._run.assign("steward_due", evaluations + unseen)

    def _may_probe(self) -> bool:
        has_budget = self._run.evaluations + self.probes < self._run.budget
        has_time = not self._is_past(1) or self.probes < 2
        return has_budget and has_time and self.probes < noise.reserve_of(self._run.budget)

    def _probe(self, point: Vector) -> Vector | None:
        if not self._may_probe():
            return None
        answer = self.desk.answer(Design(-self.probes - 1, point), self._meanwhile)
        self.probes += 1
        self._failures.note(answer)
        return None if np.isnan(answer.out).any() else answer.out

    def _look_for_noise(self, ending: Ending | None) -> None:
        """If there is any, the run ends with an estimate at its best point."""
        run = self._run
        self._suspects_noise = False
        journal = self._oversight.journal
        if not math.isfinite(run.best_cost):
            return
        if journal and journal.quiet_after and not self._problem.has_noise:
            self.probes = min(journal.quiet_after, run.budget - run.evaluations)
            return
        point = run.best_point.copy()
        scales = np.nan_to_num(np.median(np.abs(self._first_outputs), axis=0), posinf=0)
        check = noise.NoiseCheck(self._problem, self._probe)
        if not check.finds_noise(point, run.best_out.copy(), scales):
            if journal:
                journal.note_quiet(self.probes)
            return
        self.account.is_noisy = True
        self.desk.withdraw()
        spare = min(run.budget - run.evaluations, noise.reserve_of(run.budget))
        for probe in range(self.probes, spare):
            self.desk.expect(Design(-probe - 1, point))
        self.desk.send_up_to(0)
        if estimate := check.estimate(point, self._may_probe):
            noise.put_in_place(run, estimate)
            self.account.draws = estimate.draws
            self.account.standard_error = estimate.standard_error
        self._end(ending)

    def finish(self) -> None:
        """After the solver has returned."""
        if self.account.ending is Ending.TIME:
            self.take_leftovers(wait=True)
        is_cut_short = self.account.ending in (Ending.TIME, Ending.CALLBACK)
        is_long_enough = self._run.evaluations >= noise.LEAST_BUDGET or self._problem.has_noise
        if self._suspects_noise and is_long_enough and not is_cut_short:
            self._look_for_noise(None)
        self._failures.refuse_if_all_failed()

    def take_leftovers(self, *, wait: bool) -> None:
        for design, answer in self.desk.leftovers(wait=wait):
            may_count = self._problem.on_error == "skip" or not answer.failure
            if design.number > 0 and may_count and not self.account.draws:
                self._enter(design, answer)

    def close(self) -> None:
        self.desk.calculator.close()
