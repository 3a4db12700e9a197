"""The Ray actor that runs trials."""

import os
import pickle
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numba
from numba.np.ufunc import parallel
from threadpoolctl import threadpool_limits

from antbench.execution.environment import set_variables
from antbench.execution.packing import Unpacker
from antbench.execution.relay import send_home
from antbench.execution.runner import Rules, TrialRunner
from antbench.journals.resumable import Post
from antbench.trials.versions import versions
from antbench_core.user_code.tracebacks import describe_error
from antbench_solvers.interface.running import Outcome

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def _keep_to_one_thread() -> None:
    """There is an actor for each core, and sums over threads would depend on the machine."""
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    numba.config.reload_config()
    parallel.NUM_THREADS = 1  # which numba read when it was imported
    threadpool_limits(limits=1)


class Actor:
    def __init__(self, variables: Mapping[str, str | None]) -> None:
        # Ray's daemons run with a private home; users' code gets the real one.
        os.environ["HOME"] = os.environ.get("ANTBENCH_HOME") or str(Path.home())
        set_variables(variables)
        _keep_to_one_thread()

    def introduce(self) -> bytes:
        import ray

        return pickle.dumps((ray.util.get_node_ip_address(), versions()))


class Worker(Actor):
    def __init__(self, variables: Mapping[str, str | None], rules: Rules) -> None:
        super().__init__(variables)
        self._runner = TrialRunner(rules, in_a_worker=True)
        self._send_home = partial(send_home, rules.command)
        self._unpacker = Unpacker()
        self._last_batch_seconds = 0.0

    def _outcomes(
        self, batch: bytes, overrun: float, journals: dict[bytes, bytes]
    ) -> list[Outcome]:
        try:
            trials = self._unpacker.unpack(batch)
        except Exception as error:
            return [Outcome(failure=f"the worker cannot load it: {describe_error(error)}")]
        outcomes = []
        deadline = time.monotonic() + overrun
        for trial in trials:
            outcomes.append(
                self._runner.run(trial, journals.get(trial.key, b"") if journals else b"")
            )
            if time.monotonic() > deadline:
                break
        return outcomes

    def run(
        self,
        batch: bytes,
        overrun: float,
        patience: float,
        journals: dict[bytes, bytes],
        interval: float,
    ) -> bytes:
        """The outcomes of the batch's trials, or of those that began within `overrun` seconds.

        None if it was queued behind a batch that outlasted `patience`: the driver takes it back.
        `journals` are from earlier attempts, and new lines go home every `interval` at most.
        """
        started = time.monotonic()
        self._runner.post = Post(self._send_home, interval)
        is_wanted = self._last_batch_seconds <= patience
        outcomes = self._outcomes(batch, overrun, journals) if is_wanted else []
        self._last_batch_seconds = time.monotonic() - started
        return pickle.dumps(outcomes)
