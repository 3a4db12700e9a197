"""The Ray actor that runs trials."""

import faulthandler
import os
import pickle
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from antbench.console import redact
from antbench.trials.trial import Trial
from antbench.trials.versions import versions
from antbench_core.user_code.tracebacks import describe_error
from antbench_solvers.interface.running import Outcome

OVERRUN_SECONDS = 0.5  # a batch that takes longer hands its remaining trials back
GRACE_SECONDS = 2.0


class _TimedOut(BaseException):
    pass


def timeout_message(timeout: float) -> str:
    return f"stopped by the trial timeout of {timeout:g} s"


def _raise_timeout(*_: object) -> None:
    raise _TimedOut


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    """A signal stops Python and our compiled loops. Code that ignores it ends with its process."""
    if seconds is None:
        yield
        return
    signal.signal(signal.SIGALRM, _raise_timeout)
    faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        faulthandler.cancel_dump_traceback_later()


class Worker:
    def __init__(self, home: str | None, timeout: float | None) -> None:
        # Ray's daemons run with a private home; users' code gets the real one.
        os.environ["HOME"] = home or os.environ.get("ANTBENCH_HOME") or str(Path.home())
        self.timeout = timeout
        self.prepared: set[tuple[str, str]] = set()

    def introduce(self) -> tuple[str, dict[str, str]]:
        import ray

        return ray.util.get_node_ip_address(), versions()

    def _attempt(self, trial: Trial) -> Outcome:
        try:
            if (pair := (trial.configuration.solver.name, trial.problem.name)) not in self.prepared:
                trial.prepare()
                self.prepared.add(pair)
            with _time_limit(self.timeout):
                return trial.execute()
        except _TimedOut:
            return Outcome(failure=timeout_message(self.timeout or 0), seconds=self.timeout or 0)
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            return Outcome(failure=redact(describe_error(error)))

    def run(self, batch: bytes) -> bytes:
        """The outcomes of the first trials of the batch: at least one, and usually all."""
        try:
            trials: list[Trial] = pickle.loads(batch)
        except Exception as error:
            return pickle.dumps(
                [Outcome(failure=f"the worker cannot load it: {describe_error(error)}")]
            )
        outcomes = []
        deadline = time.monotonic() + OVERRUN_SECONDS
        for trial in trials:
            outcomes.append(self._attempt(trial))
            if time.monotonic() > deadline:
                break
        return pickle.dumps(outcomes)
