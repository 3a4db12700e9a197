"""Starting a user's program, without a shell, so that it never outlives this process."""

import errno
import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any

from antbench_core.errors import InputError
from antbench_core.processes.groups import (
    SimulationError,
    ending_of,
    start_reaper,
    supervised,
    too_slow,
    wait_for_shutdown,
)
from antbench_core.processes.reaper import end_session
from antbench_core.user_code.audit import suspended

_LONGEST_OUTPUT = 16 * 2**20  # bytes; of more, the end is read
_LONGEST_EXCERPT = 400


def _end_of(file: IO[bytes]) -> str:
    skipped = max(0, file.seek(0, os.SEEK_END) - _LONGEST_OUTPUT)
    file.seek(skipped)
    if skipped:
        file.readline()
    return file.read().decode("utf-8-sig", errors="replace")


def excerpt(output: str) -> str:
    return " ".join(output[-4 * _LONGEST_EXCERPT :].split())[-_LONGEST_EXCERPT:]


def last_output(output: bytes, error_output: bytes) -> str:
    """Returns the end of what a program printed, in sentences for a message."""
    streams = {"Its last output": output, "Its last error output": error_output}
    texts = {name: excerpt(data.decode(errors="replace")) for name, data in streams.items()}
    sentences = [f"{name}: {text!r}." for name, text in texts.items() if text]
    return " ".join(sentences) or "It printed nothing."


def _popen(command: Sequence[str], may_lack_shebang: bool, **options: Any) -> subprocess.Popen[Any]:
    try:
        options.setdefault("stdin", subprocess.DEVNULL)
        return subprocess.Popen(command, start_new_session=True, **options)
    except OSError as error:
        if error.errno == errno.ENOEXEC and may_lack_shebang:
            return _popen(["/bin/sh", *command], False, **options)
        hint = " A script needs execute permission, a #! line, and no Windows line endings."
        hint *= Path(options.get("cwd") or "", command[0]).is_file()
        raise InputError(f"{command[0]} cannot be started: {error.strerror}.{hint}") from None


@contextmanager
def started(
    command: Sequence[str],
    *,
    temporary: str = "",
    may_lack_shebang: bool = False,
    ends_children: bool = True,
    is_unseen: bool = False,
    **options: Any,
) -> Iterator[subprocess.Popen[Any]]:
    """Starts a program with Popen's `options`, and ends it when the block or this process ends.

    The `temporary` folder is removed if this process is killed. A script that `may_lack_shebang`
    is then given to /bin/sh. Raises `InputError` if the program cannot be started. The start of
    one that `is_unseen` is not taken for an act of the Python code that is being watched.
    """
    start_reaper()
    with suspended() if is_unseen else nullcontext():
        program = _popen(command, may_lack_shebang, **options)
    with program, supervised(program.pid, temporary, ends_children=ends_children):
        yield program


def _wait(program: "subprocess.Popen[bytes]", timeout: float | None) -> None:
    """By a timer, since `wait(timeout)` polls, and notices the end late."""
    if timeout is None:
        program.wait()
        return
    expired = threading.Event()

    def expire() -> None:
        expired.set()
        end_session(program.pid)

    timer = threading.Timer(timeout, expire)
    timer.start()
    try:
        program.wait()
    finally:
        timer.cancel()
    if expired.is_set():
        raise too_slow(timeout)


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True)
    else:
        shutil.copy2(source, target)


def output_of(command: Sequence[str], *, files: dict[str, Path], timeout: float | None) -> str:
    """Runs a program in a new folder, and returns what it prints.

    `files` maps paths inside that folder to the files and folders that are copied there.
    """
    with (
        suspended(),
        tempfile.TemporaryDirectory("", "antbench-design-", ignore_cleanup_errors=True) as folder,
        tempfile.TemporaryFile() as output,  # a pipe would stay open with a program's children
        tempfile.TemporaryFile() as error_output,
    ):
        for name, source in files.items():
            _copy(source, Path(folder, name))
        streams: dict[str, Any] = {"stdout": output, "stderr": error_output}
        environment = os.environ | {"PWD": folder}
        with started(command, temporary=folder, cwd=folder, env=environment, **streams) as program:
            _wait(program, timeout)
        if program.returncode:
            wait_for_shutdown(program.returncode)
            said = excerpt(_end_of(error_output)) or excerpt(_end_of(output))
            ending = f"the program {ending_of(program.returncode)}"
            raise SimulationError(f"{ending}: {said}" if said else ending)
        return _end_of(output)
