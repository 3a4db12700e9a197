"""The process that copies the ledger to MLflow: `python -m antbench.tracking.writer STORE MAIN`.

MAIN is the store that holds STORE, if that is a detached job's, and otherwise the same. Each line
on stdin is the JSON name of a sweep to follow. `null` means "catch up, then exit". If stdin just
closes, the driver is gone and so is this process. The tracking URI comes in the environment, where
`ps` does not show it.
"""

import json
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from antbench.console import redact
from antbench.storage.locks import waiting_for
from antbench.storage.reading import Reader, Sweep, reading
from antbench.storage.store import Store
from antbench.tracking.backend import describe
from antbench.tracking.connecting import Connection, connect
from antbench.tracking.copying import Copied, SweepCopy
from antbench.tracking.state import TrackingState

FINAL_ATTEMPTS = 3  # in a row, once the driver waits
_GATHERING_SECONDS = 0.3


class Writer:
    def __init__(self, store: Store, main: Store, uri: str, reader: Reader) -> None:
        self._store = store
        self._main = main
        self._uri = uri
        self._reader = reader
        self._connection: Connection | None = None
        self._copies: dict[str, SweepCopy] = {}
        self._states: dict[str, TrackingState] = {}
        self._locks = ExitStack()

    def _state(self, name: str) -> TrackingState:
        if name not in self._states:
            # A killed driver's writer may take a moment to go.
            lock = self._store.tracking_state(name).with_suffix(".lock")
            self._locks.enter_context(waiting_for(lock))
            earlier = TrackingState.load(self._store, name)
            target = redact(self._uri)
            state = earlier if earlier.target == target else TrackingState(target)
            state.notices = []
            self._states[name] = state
        return self._states[name]

    def _copy_batch(self, sweep: Sweep) -> Copied:
        state = self._state(sweep.name)
        try:
            self._connection = self._connection or connect(self._uri, self._main)
            if sweep.name not in self._copies:
                self._copies[sweep.name] = SweepCopy(
                    self._connection, self._store, self._reader, sweep, state
                )
            return self._copies[sweep.name].copy_batch()
        except Exception as error:
            self._connection = None
            self._copies.pop(sweep.name, None)
            state.error = describe(error)
            state.save(self._store, sweep.name)
            return Copied.FAILED

    def run(self, names: list[str], finishing: threading.Event) -> bool:
        """Returns whether it has caught up. `names` may grow meanwhile."""
        with self._locks:
            return self._run(names, finishing)

    def _run(self, names: list[str], finishing: threading.Event) -> bool:
        failures = 0
        while failures < FINAL_ATTEMPTS:
            is_final = finishing.is_set()
            sweeps = [sweep for sweep in self._reader.sweeps() if sweep.name in names]
            copied = {self._copy_batch(sweep) for sweep in sweeps}
            if Copied.A_FULL_BATCH in copied:
                failures = 0
            elif not is_final:
                finishing.wait(2 if Copied.FAILED in copied else _GATHERING_SECONDS)
            elif Copied.THE_REST in copied:
                failures = 0
            elif Copied.FAILED in copied:
                failures += 1
                time.sleep(0.3)
            else:
                for copy in self._copies.values():
                    copy.finish()
                return True
        return False


def _listen(names: list[str], finishing: threading.Event) -> None:
    for line in sys.stdin:
        if (name := json.loads(line)) is None:
            finishing.set()
        else:
            names.append(name)
    if os.getpgrp() == os.getpid():  # our own group, which holds any migration that we started
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def main() -> int:
    store, main_store = (Store(Path(folder)) for folder in sys.argv[1:])
    os.nice(5)  # trials come first; a core is free while the report is made
    names: list[str] = []
    finishing = threading.Event()
    threading.Thread(target=_listen, args=(names, finishing), daemon=True).start()
    with reading(store) as reader:
        writer = Writer(store, main_store, os.environ["MLFLOW_TRACKING_URI"], reader)
        return 0 if writer.run(names, finishing) else 1


if __name__ == "__main__":
    os._exit(main())  # an orderly shutdown would wait for the thread that reads stdin
