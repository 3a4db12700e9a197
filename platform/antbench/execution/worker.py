"""The Ray actor that runs trials."""

import os
import pickle
import time
from pathlib import Path

from antbench.execution.runner import Rules, TrialRunner
from antbench.trials.trial import Trial
from antbench.trials.versions import versions
from antbench_core.user_code.tracebacks import describe_error
from antbench_solvers.interface.running import Outcome

OVERRUN_SECONDS = 0.5  # a batch that takes longer hands its remaining trials back


class Worker:
    def __init__(self, home: str | None, rules: Rules) -> None:
        # Ray's daemons run with a private home; users' code gets the real one.
        os.environ["HOME"] = home or os.environ.get("ANTBENCH_HOME") or str(Path.home())
        self.runner = TrialRunner(rules, in_a_worker=True)

    def introduce(self) -> tuple[str, dict[str, str]]:
        import ray

        return ray.util.get_node_ip_address(), versions()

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
            outcomes.append(self.runner.run(trial))
            if time.monotonic() > deadline:
                break
        return pickle.dumps(outcomes)
