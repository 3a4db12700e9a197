"""A runner that is a Python function, called as runner(settings, instance, seed)."""

import inspect
import math
import os
import pickle
import resource
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

from antbench.execution.runners.attempt import Attempt, Cost
from antbench_core.errors import InputError
from antbench_core.processes.child import fork
from antbench_core.processes.groups import start_reaper, supervised
from antbench_core.processes.limited import Ended, Limits, Stop, wait_within
from antbench_core.processes.tree import ProcessTree
from antbench_core.user_code.audit import suspended
from antbench_core.user_code.code import Code
from antbench_core.user_code.files import REFERENCE, FileCode, Reference
from antbench_core.user_code.live import LiveCode
from antbench_core.user_code.returned import as_number
from antbench_core.user_code.tracebacks import describe_error, format_traceback

_FORKING_SECONDS = 0.1  # to start and end a fork of a large process


def code_and_function(given: object) -> tuple[Code, Any]:
    if isinstance(given, str) and (match := REFERENCE.fullmatch(given)):
        code = FileCode([Reference(Path(match["file"]), match["name"])])
        return code, code.members[0]
    if not callable(given):
        raise InputError(f"expected a function, FILE.py:name or a command, not {given!r:.60}.")
    return LiveCode([given]), given


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def takes_cutoff(function: Any, *, has_cutoff: bool) -> bool:
    """Raises `InputError` if the function cannot be called as a runner."""
    try:
        signature = inspect.signature(function)
        takes = has_cutoff and "cutoff" in signature.parameters
        signature.bind({}, 0, 0, **({"cutoff": 1} if takes else {}))
    except ValueError:  # compiled code may have no signature
        return False
    except TypeError as error:
        raise InputError(
            f"the runner is called as runner(settings, instance, seed): {error}."
        ) from None
    return takes


def _number(value: Any) -> float:
    with suppress(InputError):
        if not math.isnan(number := as_number(value, "the runner")):
            return number
    raise InputError(f"the runner must return a cost or (cost, seconds), not {value!r:.80}.")


def cost_and_seconds(returned: Any) -> tuple[float, float | None]:
    if isinstance(returned, tuple) and len(returned) == 2:
        return _number(returned[0]), _number(returned[1])
    return _number(returned), None


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _read(returned: Any, seconds: float, limits: Limits, *, has_checker: bool) -> Attempt:
    solution = None
    if has_checker:
        if not (isinstance(returned, tuple) and len(returned) == 2):
            raise InputError(
                f"with a checker it must return (cost, solution), not {returned!r:.80}."
            )
        returned, solution = returned
    if returned is None and limits.seconds < math.inf:  # only its time counts
        returned = 0.0
    cost, stated = cost_and_seconds(returned)
    if stated is not None and not 0 <= stated < math.inf:
        raise InputError(f"the runner returned {stated:g} after the cost, which is no time.")
    seconds = seconds if stated is None else stated
    stop = Stop.TIME if seconds >= limits.seconds else None
    ended = Ended(0, seconds, stop, was_killed=seconds > limits.seconds + limits.grace)
    costs = [Cost(seconds, cost, rounding=1e-6 * abs(cost))] if cost < math.inf else []
    return Attempt(
        ended=ended, costs=costs, solution=solution, gave_up=not costs, is_stated=stated is not None
    )


def _called(call: Callable[[], Any], limits: Limits, *, has_checker: bool) -> Attempt:
    before = _cpu_seconds()
    try:
        return _read(call(), _cpu_seconds() - before, limits, has_checker=has_checker)
    except (Exception, SystemExit) as error:
        if type(error).__name__ == "BdbQuit":
            raise
        stop = Stop.MEMORY if isinstance(error, MemoryError) and limits.memory < math.inf else None
        ended = Ended(1, _cpu_seconds() - before, stop, was_killed=False)
        return Attempt(ended=ended, error=describe_error(error), traceback=format_traceback(error))


def _in_a_fork(call: Callable[[], Attempt], code: Code, limits: Limits) -> Attempt:
    start_reaper()
    tree = ProcessTree()
    reading, writing = os.pipe()

    def answer() -> None:
        os.environ.update(tree.variables)
        attempt = replace(call(), inputs=code.inputs())
        with suspended(), os.fdopen(writing, "wb") as pipe:
            try:
                pickled = pickle.dumps(attempt)
            except Exception as error:
                reason = f"its solution cannot be pickled: {error}"
                pickled = pickle.dumps(Attempt(ended=attempt.ended, error=reason))
            pipe.write(pickled)

    chunks: list[bytes] = []
    try:
        try:
            pid = fork(answer)
        finally:
            os.close(writing)
        with suspended(), supervised(pid):
            tree.adopt(pid)
            inherited = psutil.Process(pid).memory_info().rss if limits.memory < math.inf else 0
            inherited = min(inherited, psutil.Process().memory_info().rss) if inherited else 0
            ended = wait_within(pid, tree, {reading: chunks.append}, limits, inherited=inherited)
    finally:
        os.close(reading)
    if ended.code or ended.stop is Stop.MEMORY or not chunks:
        return Attempt(ended=ended)
    attempt: Attempt = pickle.loads(b"".join(chunks))
    # The function's own clock leaves out the fork's start, but also any process left running.
    if attempt.is_stated or ended.cpu_seconds < attempt.ended.cpu_seconds + _FORKING_SECONDS:
        return attempt
    costs = [cost._replace(seconds=ended.cpu_seconds) for cost in attempt.costs]
    return replace(attempt, ended=ended._replace(code=attempt.ended.code), costs=costs)


def run_function(
    call: Callable[[], Any], code: Code, limits: Limits, *, has_checker: bool
) -> Attempt:
    """With any limit, the call is made in a fork, since nothing else stops compiled code."""

    def attempt() -> Attempt:
        return _called(call, limits, has_checker=has_checker)

    is_limited = min(limits.seconds, limits.memory) < math.inf
    return _in_a_fork(attempt, code, limits) if is_limited else attempt()
