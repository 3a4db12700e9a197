"""A solver that is a program. It talks to the evaluator in lines of numbers.

It reads three lines: the dimension, budget and seed; the lower bounds; the upper bounds. Then it
prints a point and reads a line with that point's score, objectives and constraint values, until its
input is closed.
"""

import math
import operator
import os
import select
import subprocess
import time
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from antbench_core.arrays import Vector
from antbench_core.errors import ProgramError
from antbench_core.files.numbers import printed_number
from antbench_core.processes.command_text import command_text, placeholders
from antbench_core.processes.groups import ending_of, wait_for_shutdown
from antbench_core.processes.program_code import ProgramCode
from antbench_core.processes.programs import last_output
from antbench_core.processes.tree import SAMPLING_SECONDS, ProcessTree
from antbench_solvers.evaluation.evaluator import (
    Evaluator,
    RunOver,
    clock_of,
    output_signs,
    seed_of,
    state_of,
)
from antbench_solvers.interface.parameter import Parameter, Placeholder, Setting, placeholder_values
from antbench_solvers.interface.solver import GENERAL, CodeSearch, Solver
from antbench_solvers.numerics.parsing import read_numbers

TIMEOUT = Parameter(30.0, "seconds that the program may take for one point", valid="(0, inf)")

_LARGEST = 1e308  # in place of NaN and infinity, which C++ and Java do not read
_LARGEST_COUNT = 2**31 - 1  # a budget and a seed fit into an int
_CHUNK = 2**16
_KEPT_OUTPUT = 2000  # bytes
_LONGEST_NUMBER = 400  # characters, as %f prints the largest
_DEADLOCK_SECONDS = 2.0
_SECONDS_TO_END = 1.0
_MOST_LATE_CHUNKS = 64


_inputs: set[int] = set()  # of the programs that are running


def _close_inputs() -> None:
    """A fork, as for a guarded objective, would otherwise keep a program from seeing its end."""
    for descriptor in _inputs:
        with suppress(OSError), open(os.devnull, "wb") as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), descriptor, inheritable=False)
    _inputs.clear()


os.register_at_fork(after_in_child=_close_inputs)


def _line_of(numbers: Iterable[float]) -> bytes:
    return (" ".join(map(repr, numbers)) + "\n").encode()


def _finite(number: float) -> float:
    return -_LARGEST if number == -math.inf else number if number < math.inf else _LARGEST


class _Pipes:
    """Holds the three pipes of a program. No call blocks for longer than it is told to."""

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        streams: Any = process.stdin, process.stdout, process.stderr
        self._stdin = streams[0]
        self.input, self._output, self._errors = (stream.fileno() for stream in streams)
        os.set_blocking(self.input, False)
        _inputs.add(self.input)
        self._poller = select.poll()
        self._poller.register(self._output, select.POLLIN)
        self._poller.register(self._errors, select.POLLIN)
        self._unsent = b""
        self.lines: deque[bytes] = deque()
        self.partial = b""  # a line without its end
        self.error_output = b""
        self.has_ended = False

    def send(self, data: bytes) -> None:
        """A program may print many points before it reads, so what does not fit waits here."""
        was_waiting = bool(self._unsent)
        data = self._unsent + data
        try:
            self._unsent = data[os.write(self.input, data) :]
        except BlockingIOError:
            self._unsent = data
        except BrokenPipeError:
            self._unsent = b""
        if self._unsent and not was_waiting:
            self._poller.register(self.input, select.POLLOUT)
        elif was_waiting and not self._unsent:
            self._poller.unregister(self.input)

    def close_input(self) -> None:
        if self._stdin.closed:
            return
        if self._unsent:
            self._unsent = b""
            self._poller.unregister(self.input)
        _inputs.discard(self.input)
        self._stdin.close()

    def receive(self, seconds: float) -> None:
        for descriptor, _ in self._poller.poll(1000 * seconds):
            if descriptor == self.input:
                self.send(b"")
            elif not (data := os.read(descriptor, _CHUNK)):
                self._poller.unregister(descriptor)
                self.has_ended |= descriptor == self._output
            elif descriptor == self._output:
                *lines, self.partial = (self.partial + data).split(b"\n")
                self.lines.extend(lines)
            else:
                self.error_output = (self.error_output + data)[-_KEPT_OUTPUT:]


class _Conversation:
    """Serves one program that has been started, until it or the run ends."""

    def __init__(
        self,
        evaluate: Evaluator,
        process: "subprocess.Popen[bytes]",
        tree: ProcessTree,
        timeout: float,
    ) -> None:
        self._evaluate = evaluate
        self._process = process
        self._tree = tree
        self._timeout = timeout
        self._pipes = _Pipes(process)
        self._last_line = b""
        self._points = 0
        self._point = np.zeros(evaluate.dim)
        self._read_numbers = read_numbers.unchecked

    def close(self) -> None:
        self._pipes.close_input()

    def last_output(self) -> str:
        pipes = self._pipes
        printed = b"\n".join([self._last_line, *pipes.lines, pipes.partial])
        return last_output(printed, pipes.error_output)

    def _error(self, cause: str) -> ProgramError:
        return ProgramError(f"the program {cause}. {self.last_output()}")

    def _let_it_end(self) -> None:
        """Closes its input, and gives it a moment to write its own files."""
        pipes, tree = self._pipes, self._tree
        pipes.close_input()
        end = tree.cpu_seconds() + tree.idle_seconds + _SECONDS_TO_END
        while not pipes.has_ended and tree.cpu_seconds() + tree.idle_seconds < end:
            pipes.receive(SAMPLING_SECONDS)
            if len(pipes.lines) > _CHUNK or len(pipes.partial) > _MOST_LATE_CHUNKS * _CHUNK:
                return  # it has not noticed the end
        if pipes.has_ended:
            self._wait_for_exit()

    def _wait_for_exit(self) -> None:
        tree = self._tree
        end = tree.cpu_seconds() + tree.idle_seconds + _SECONDS_TO_END
        pause = 1e-4
        while self._process.poll() is None and tree.cpu_seconds() + tree.idle_seconds < end:
            self._pipes.receive(0)
            time.sleep(pause)
            pause = min(2 * pause, SAMPLING_SECONDS)
        self._pipes.receive(0)

    def _stalled(self, *, is_reading: bool) -> ProgramError:
        """Output that arrives only as the program ends was in its buffer all along."""
        pipes = self._pipes
        if pipes.partial.strip():
            return self._error("printed a point without ending the line")
        self._let_it_end()
        if any(map(bytes.strip, [*pipes.lines, pipes.partial])):
            while len(pipes.lines) > 1:
                pipes.lines.pop()
            pipes.partial = pipes.partial[:_KEPT_OUTPUT] * (not pipes.lines)
            return self._error(
                "did not flush its output, so its point never arrived. Flush after each line, as "
                "with fflush(stdout)"
            )
        if is_reading:
            return self._error(
                "hangs: it waits for input, but no point has arrived. It gets three lines, and "
                "then one for each point. It must flush its output after each point"
            )
        return self._error(
            f"hangs: it printed no point for {self._timeout:g} s. If it needs longer, raise its "
            "setting timeout"
        )

    def _wait_for_line(self) -> bytes | None:
        """Returns None if the program or the run's time ends first."""
        pipes, tree, evaluate = self._pipes, self._tree, self._evaluate
        tree.sample(unless_within=SAMPLING_SECONDS)
        cpu_before, idle_before = tree.cpu_seconds(), tree.idle_seconds
        while not (pipes.lines or pipes.has_ended):
            pipes.receive(SAMPLING_SECONDS)
            cpu, idle = tree.cpu_seconds() - cpu_before, tree.idle_seconds - idle_before
            if pipes.lines:
                break
            if self._points:
                clock_of(evaluate)()
            if evaluate.done:
                return None
            if len(pipes.partial) > _CHUNK + _LONGEST_NUMBER * evaluate.dim:
                raise self._error("printed far more than a point on one line")
            is_reading = idle > _DEADLOCK_SECONDS and tree.is_reading(pipes.input)
            if is_reading or cpu + idle > self._timeout:
                raise self._stalled(is_reading=is_reading)
            if self._has_exited():  # a process that it has left behind holds the pipe open
                pipes.receive(0)
                pipes.has_ended = True
        return pipes.lines.popleft() if pipes.lines else None

    def _has_exited(self) -> bool:
        flags = os.WEXITED | os.WNOHANG | os.WNOWAIT
        with suppress(AttributeError, ChildProcessError):  # not every system has this call
            return os.waitid(os.P_PID, self._process.pid, flags) is not None
        return False

    def _read_slowly(self, words: list[bytes]) -> None:
        """Reads numbers that only Fortran would print, or says why the line is no point."""
        numbers = [printed_number(word.decode(errors="replace")) for word in words]
        if None not in numbers and len(numbers) == self._point.size:
            self._point[:] = numbers
            return
        self._pipes.lines.clear()
        if None in numbers:
            raise self._error(
                "printed a line that is not a point. A point is numbers with spaces between them, "
                "and other text must go to standard error"
            )
        raise self._error(
            f"printed {len(numbers)} numbers on a line, but a point has {self._point.size}"
        )

    def next_point(self) -> Vector | None:
        """Returns None if the program or the run has ended. Each call reuses the same array."""
        lines = self._pipes.lines
        while True:
            if not lines:
                self._pipes.receive(SAMPLING_SECONDS)
            line = lines.popleft() if lines else self._wait_for_line()
            if line is None:
                return None
            if line and not line.isspace():
                break
        self._last_line = line
        if not self._read_numbers(line, self._point):
            self._read_slowly(line.split())
        self._points += 1
        return self._point

    def introduce(self) -> None:
        evaluate = self._evaluate
        left = min(max(evaluate.budget - evaluate.evaluations, 1), _LARGEST_COUNT)
        seed = (seed_of(evaluate) + evaluate.evaluations) % (_LARGEST_COUNT + 1)
        lines = [evaluate.dim, left, seed], evaluate.lower.tolist(), evaluate.upper.tolist()
        self._pipes.send(b"".join(map(_line_of, lines)))

    def serve(self, point: Vector | None) -> None:
        """Each step here is measurable beside the round trip over the pipes."""
        evaluate, send, next_point = self._evaluate, self._pipes.send, self.next_point
        run = state_of(evaluate)
        signs = output_signs(evaluate)
        is_plain = signs == [1.0]
        out: Any = run.out.data
        while point is not None:
            score = evaluate(point)
            if is_plain and score == out[0] and -_LARGEST < score < _LARGEST:
                text = repr(score).encode()
                send(b"%b %b\n" % (text, text))
            else:
                send(_line_of(map(_finite, [score, *map(operator.mul, signs, out)])))
            point = None if run.done else next_point()

    def finish(self) -> None:
        """Raises `ProgramError` if the program has ended badly while the run was not over."""
        if self._evaluate.done:
            self._let_it_end()
            return
        self._wait_for_exit()
        code = self._process.returncode
        if code is None:
            raise self._error("closed its output, but did not end")
        if code:
            wait_for_shutdown(code)
            when = f"after point {self._points:,}" if self._points else "before its first point"
            raise self._error(f"crashed {when}: it {ending_of(code)}")
        if not self._points:
            raise self._error("ended without printing a whole line with a point")


@dataclass(frozen=True)
class ProgramSearch(CodeSearch):
    """Starts the program once for each run. Its start-up and its end are not on the run's clock."""

    def _search(self, evaluate: Evaluator, settings: Mapping[str, Setting]) -> None:
        program = cast(ProgramCode, self.code)
        is_ours = "timeout" not in placeholders(program.words)
        timeout = float(settings["timeout"] if is_ours else TIMEOUT.default)
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        clock = clock_of(evaluate)
        conversation = None
        with ExitStack() as stack:
            try:
                with clock.paused():
                    tree = ProcessTree()
                    counts = {"ANTBENCH_OBJECTIVES": str(evaluate.objectives)}
                    values = placeholder_values(settings)
                    process = stack.enter_context(
                        program.start(program.words, values, tree.variables | counts, **pipes)
                    )
                    tree.adopt(process.pid)
                    stack.callback(tree.kill)
                    conversation = _Conversation(evaluate, process, tree, timeout)
                    stack.callback(conversation.close)
                    conversation.introduce()
                    first = conversation.next_point()
                    tree.sample()
                    clock.helpers.append(tree.cpu_seconds)
                    stack.callback(clock.helpers.remove, tree.cpu_seconds)
                with suppress(RunOver):
                    conversation.serve(first)
                with clock.paused():
                    conversation.finish()
                    stack.close()
            except BaseException as error:
                if conversation and not isinstance(error, Exception):  # such as a trial's timeout
                    error.add_note(conversation.last_output())
                raise

    def __call__(self, *arguments: Any, **settings: Any) -> None:
        if not arguments[0].done:  # the problem's own first point may have been the only one
            self._search(arguments[0], settings)


def program_solver(words: Sequence[str], folder: Path = Path()) -> Solver:
    """Each placeholder in the command is a parameter."""
    program = ProgramCode(words, folder)
    parameters: dict[str, Parameter] = {
        name: Placeholder("", f"takes the place of {{{name}}}", is_required=is_required)
        for name, is_required in placeholders(words).items()
    }
    parameters.setdefault("timeout", TIMEOUT)
    return Solver(
        name=command_text(words),
        search=ProgramSearch(program),
        parameters=parameters,
        takes=GENERAL | {"fre"},
        summary="A program that talks in lines of numbers.",
        origin=program.fingerprint,
    )
