"""A trial is one run of one solver on one problem, with its seed, its key and its label."""

import enum
import json
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, Protocol

from antbench_core.hashing import digest_of_text
from antbench_core.user_code.code import Code
from antbench_core.user_code.inputs import Inputs
from antbench_solvers.interface.running import Outcome, Run, prepare
from antbench_solvers.interface.solver import Configuration
from antbench_suites.problems.problem import Problem
from antbench_suites.problems.variables import plain

compact_json = json.JSONEncoder(separators=(",", ":"), default=plain).encode

SHARED_KEY_BYTES = 10
TRIAL_TIMEOUT = "stopped by the trial timeout"  # how the message of such a failure starts


class Ending(enum.StrEnum):
    """Says how the run of a runner ended. The first four have a cost."""

    FINISHED = "finished"
    SATISFIABLE = "satisfiable"
    UNSATISFIABLE = "unsatisfiable"
    CUTOFF = "cutoff"
    TIMEOUT = "timeout"
    OUT_OF_MEMORY = "out of memory"
    CRASH = "crash"
    WRONG_ANSWER = "wrong answer"


BY_ITSELF = (Ending.FINISHED, Ending.SATISFIABLE, Ending.UNSATISFIABLE)
AT_A_LIMIT = (Ending.TIMEOUT, Ending.OUT_OF_MEMORY)
# These failures are results. To try them again until they succeed would flatter a runner.
LASTING_FAILURES = (*AT_A_LIMIT, Ending.WRONG_ANSWER)


def is_a_result(outcome: "Outcome | EncodedOutcome") -> bool:
    """Whether the trial is done, so that the same command does not run it again."""
    return not outcome.failure or outcome.ending in LASTING_FAILURES


class Slot(NamedTuple):
    """Names a place in a sweep's results. A rerun puts a new trial in the same slot."""

    label: str
    problem: str
    dim: int
    instance: int
    run: int


def trial_seed(sweep_seed: int, *, problem: str, dim: int, instance: int, run: int) -> int:
    """Returns a seed that is the same for every solver, so that runs are paired."""
    return int.from_bytes(digest_of_text(f"{sweep_seed} {dim} {instance} {run} {problem}")) % 2**31


class Work(Protocol):
    """Does what a trial asks for. Its outcome can be read even if `execute` was cut short."""

    def execute(self) -> None: ...

    @property
    def outcome(self) -> Outcome: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """Describes one run of one solver on one problem.

    Its result depends only on what goes into its `key`. The label and the parent say where the
    result is shown, and change nothing else. Subclasses do other kinds of `work`.
    """

    configuration: Configuration
    problem: Problem
    run: int
    sweep_seed: int
    budget: int  # evaluations; 0 if they are not limited
    label: str
    parent: int | None = None  # the entry of the summary run that it appears under in MLflow
    budget_seconds: float | None = None  # of CPU time

    @cached_property
    def seed(self) -> int:
        problem = self.problem
        return trial_seed(
            self.sweep_seed,
            problem=problem.name,
            dim=problem.dim,
            instance=problem.instance,
            run=self.run,
        )

    @property
    def slot(self) -> Slot:
        problem = self.problem
        return Slot(self.label, problem.name, problem.dim, problem.instance, self.run)

    def key_with(self, configuration: str, problem: str) -> bytes:
        """Makes the key from the fingerprints of the configuration and of the problem."""
        budget = f"{self.budget_seconds!r}s" if self.budget_seconds else self.budget
        identity = f"{configuration} {problem} {budget} {self.run} {self.seed}"
        return digest_of_text(identity)

    @cached_property
    def key(self) -> bytes:
        return self.key_with(self.configuration.fingerprint, self.problem.fingerprint)

    @property
    def shared_key(self) -> bytes:
        """If it is not empty, any stored trial whose key starts with it has this trial's result."""
        return b""

    @property
    def entry(self) -> tuple[bytes, str]:
        """Identifies the trial within a sweep, which may hold one result under several labels."""
        return self.key, self.label

    @property
    def codes(self) -> list[Code]:
        """Lists the user's code that the trial runs."""
        return [*self.configuration.solver.codes, *self.problem.codes]

    @property
    def exclusion_key(self) -> Hashable:
        """Two trials for which this is equal, and not None, must not run at the same time."""
        return None

    def prepare(self) -> None:
        prepare(self.configuration, self.problem)

    def work(self) -> Work:
        return Run(
            self.configuration,
            self.problem,
            self.budget,
            self.seed,
            budget_seconds=self.budget_seconds,
        )

    def execute(self) -> Outcome:
        work = self.work()
        work.execute()
        return work.outcome


class Call:
    """Wraps a function as `Work` that has an outcome only at its end."""

    def __init__(self, function: Callable[[], Outcome]) -> None:
        self._function = function
        self.outcome = Outcome()

    def execute(self) -> None:
        self.outcome = self._function()


class EncodedOutcome(NamedTuple):
    """Holds an outcome as the ledger stores it. Workers make it, since the driver has no time.

    The fields before `message` are columns of the ledger as they are.
    """

    status: str
    best_f: float
    error: float
    violation: float
    evaluations: int
    feasible_evaluations: int
    constraint_evaluations: int
    seconds: float
    x: str
    objectives: str
    constraints: str
    trace: bytes
    witnesses: bytes | None
    traceback: str | None
    times: bytes | None
    cpu_seconds: float
    processor: str | None
    ending: str | None
    front: bytes | None
    designs: bytes | None
    message: str
    inputs: Sequence[Inputs]
    remark: str

    @property
    def failure(self) -> str:
        return "" if self.status == "ok" else self.message

    @classmethod
    def of(cls, outcome: "Outcome | EncodedOutcome") -> "EncodedOutcome":
        if isinstance(outcome, EncodedOutcome):
            return outcome
        history = outcome.front_history
        return cls(
            status="failed" if outcome.failure else "ok",
            best_f=outcome.best_f,
            error=outcome.error,
            violation=outcome.violation,
            evaluations=outcome.evaluations,
            feasible_evaluations=outcome.feasible_evaluations,
            constraint_evaluations=outcome.constraint_evaluations,
            seconds=outcome.seconds,
            x=compact_json(outcome.x),
            objectives=compact_json(outcome.objectives),
            constraints=compact_json(outcome.constraints),
            trace=outcome.trace.astype("<f8").tobytes(),
            witnesses=outcome.samples.astype("<f8").tobytes() if outcome.inputs else None,
            traceback=outcome.traceback or None,
            times=outcome.times[: len(outcome.trace)].astype("<f8").tobytes(),
            cpu_seconds=outcome.cpu_seconds,
            processor=outcome.processor or None,
            ending=outcome.ending or None,
            front=history.to_bytes() if history else None,
            designs=history.designs_as_bytes() if history else None,
            message=outcome.failure or outcome.note,
            inputs=outcome.inputs or (),
            remark=outcome.remark,
        )


class FinishedTrial(NamedTuple):
    """Joins a trial, its outcome, and the address of the node on which it ran."""

    trial: Trial
    outcome: Outcome | EncodedOutcome
    node: str

    @property
    def full_outcome(self) -> Outcome:
        """Only the subclasses of `Trial` are sure to have one."""
        assert isinstance(self.outcome, Outcome)
        return self.outcome


class SeriesKey(NamedTuple):
    """Names a series, whose trials should all take about the same time."""

    label: str
    problem: str
    dim: int

    @classmethod
    def of(cls, trial: Trial) -> "SeriesKey":
        return cls(trial.label, trial.problem.name, trial.problem.dim)


class Timing(NamedTuple):
    """Says how long some trials of one series took. `trial` is the first of them."""

    trial: Trial
    trials: int
    mean_seconds: float


def timings_of(finished: Iterable[FinishedTrial]) -> Iterator[Timing]:
    """Trials mostly come in stretches of one series, which are quicker to count together."""
    for _, stretch in groupby(finished, attrgetter("trial.label", "trial.problem")):
        trials, outcomes, _ = zip(*stretch, strict=True)
        yield Timing(trials[0], len(trials), sum(item.seconds for item in outcomes) / len(trials))


@dataclass(frozen=True, kw_only=True)
class Series:
    """Holds the runs of one solver on all instances of one problem.

    They are made as they are drawn.
    """

    key: SeriesKey
    trials: Iterator[Trial]
    size: int  # it may turn out to have fewer
    weight: float = 0.0  # a guess at how long a trial takes, beside those of other series


class TrialPlan(Protocol):
    """Describes more trials than would fit in memory. Each call makes them anew."""

    def trials(self, problems: Container[str] | None = None) -> Iterator[Trial]:
        """Yields every trial, or those on the problems of these names, in the cheapest order."""

    def series(self) -> list[Series]:
        """Returns the same trials in groups, whose keys all differ."""
