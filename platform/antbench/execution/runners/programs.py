"""A runner that is a program. It prints `cost = VALUE` as often as it improves."""

import math
import os
import re
import signal
import subprocess
import tty
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from decimal import Decimal, InvalidOperation
from typing import Any

from antbench.execution.runners.attempt import Attempt, Cost
from antbench.trial import Ending
from antbench_core.files.numbers import printed_number
from antbench_core.processes.limited import Ended, Limits, Stop, wait_within
from antbench_core.processes.program_code import ProgramCode
from antbench_core.processes.programs import last_output
from antbench_core.processes.tree import ProcessTree

_COLOUR = re.compile(rb"\x1b\[[0-9;?]*[A-Za-z]")
_COST = re.compile(rb"^[ \t]*(?:c[ \t]+)?cost[ \t]*=[ \t]*(\S*)", re.M | re.I)
_ANSWER = re.compile(rb"^(?:s )?(SATISFIABLE|UNSATISFIABLE|UNKNOWN|INDETERMINATE)\s*$", re.M)
_OUT_OF_MEMORY = re.compile(rb"bad_alloc|MemoryError|out of memory|Cannot allocate memory", re.I)
# The exit codes of the SAT and MaxSAT competitions.
_ANSWER_OF_CODE = {10: Ending.SATISFIABLE, 20: Ending.UNSATISFIABLE, 30: None}
_KEPT_FOR_A_MESSAGE = 2000  # bytes
_KEPT_FOR_A_CHECKER = 64 * 2**20
_LONGEST_LINE = 2**20
_FRESH_SAMPLE = 0.005  # seconds


def _rounding(text: str) -> float:
    """Half a unit of the last digit that was printed."""
    with suppress(InvalidOperation, TypeError, OverflowError):
        return 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)
    return 0.0


class _Output:
    """Reads a program's output as it arrives, and stamps each cost with the CPU time so far."""

    def __init__(self, tree: ProcessTree, kept: int) -> None:
        self._tree = tree
        self._kept = kept
        self._partial = b""
        self.text = bytearray()
        self.errors = b""
        self.costs: list[Cost] = []
        self.answer = b""
        self.fault = ""

    def read_errors(self, data: bytes) -> None:
        self.errors = (self.errors + data)[-_KEPT_FOR_A_MESSAGE:]

    def read(self, data: bytes) -> None:
        self.text += data
        del self.text[: -self._kept]
        lines, _, partial = (self._partial + data).replace(b"\r", b"\n").rpartition(b"\n")
        self._partial = partial[:_LONGEST_LINE]
        self._read_lines(lines)

    def finish(self) -> None:
        """Call this only if it ended by itself. Otherwise its last number may be cut short."""
        self._read_lines(self._partial)

    def _read_lines(self, lines: bytes) -> None:
        lines = _COLOUR.sub(b"", lines)
        self.answer = [self.answer, *_ANSWER.findall(lines)][-1]
        if not (found := _COST.findall(lines)):
            return
        self._tree.sample(unless_within=_FRESH_SAMPLE)
        seconds = self._tree.cpu_seconds()
        for word in found:
            text = word.decode(errors="replace").rstrip(",;")
            value = printed_number(text)
            if value is None or not value > -math.inf:
                self.fault = self.fault or f"it printed a cost that is not a number: {text[:60]!r}"
            elif value < math.inf:
                self.costs.append(Cost(seconds, value, _rounding(text)))


def _terminal(stack: ExitStack) -> tuple[int, int]:
    """Returns our end and the program's. Into a pipe, C and Python would write their lines late."""
    try:
        ours, theirs = os.openpty()
        tty.setraw(theirs)
    except OSError:
        ours, theirs = os.pipe()
    stack.callback(os.close, ours)
    return ours, theirs


def _attempt(output: _Output, ended: Ended, limits: Limits) -> Attempt:
    has_ended_itself = ended.code >= 0 and not ended.was_killed
    if has_ended_itself:
        output.finish()
    if ended.code == -signal.SIGXCPU and limits.seconds < math.inf:  # its own limit
        ended = ended._replace(stop=Stop.TIME)
    answer = _ANSWER_OF_CODE.get(ended.code)
    if ended.code == 0 and output.answer.endswith(b"SATISFIABLE"):
        answer = Ending(output.answer.decode().lower())
    if answer or (ended.code in _ANSWER_OF_CODE and output.costs):
        ended = ended._replace(code=0)
    elif ended.code and limits.memory < math.inf and _OUT_OF_MEMORY.search(output.errors):
        ended = ended._replace(stop=Stop.MEMORY)
    costs = output.costs
    if answer and not costs and not ended.stop:
        costs = [Cost(ended.cpu_seconds, 0.0)]
    is_nearly_out_of_time = limits.is_told and ended.cpu_seconds > 0.9 * limits.seconds
    text = _COLOUR.sub(b"", output.text)
    return Attempt(
        ended=ended,
        costs=[] if output.fault else costs,
        solution=text.decode(errors="replace"),
        answer=answer,
        gave_up=output.answer in (b"UNKNOWN", b"INDETERMINATE") or is_nearly_out_of_time,
        error=output.fault,
        last_output=last_output(text, output.errors),
    )


def run_program(
    program: ProgramCode,
    words: Sequence[str],
    values: Mapping[str, str],
    limits: Limits,
    *,
    keeps_output: bool,
) -> Attempt:
    """Runs it once. If it `keeps_output`, the attempt's solution is all that it printed."""
    tree = ProcessTree()
    output = _Output(tree, _KEPT_FOR_A_CHECKER if keeps_output else _KEPT_FOR_A_MESSAGE)
    with ExitStack() as stack:
        ours, theirs = _terminal(stack)
        try:
            started = program.start(
                words, values, tree.variables, stdout=theirs, stderr=subprocess.PIPE
            )
            process: Any = stack.enter_context(started)
        finally:
            os.close(theirs)
        tree.adopt(process.pid)
        readers = {ours: output.read, process.stderr.fileno(): output.read_errors}
        ended = wait_within(process.pid, tree, readers, limits)
        process.returncode = ended.code
    return _attempt(output, ended, limits)
