"""One call of a program: without a shell, in a folder of its own, with a time limit."""

import errno
import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from antbench_core.errors import InputError
from antbench_core.processes.groups import (
    SimulationError,
    end_group,
    ending_of,
    kept,
    let_a_shutdown_arrive,
    start_keeper,
    too_slow,
)
from antbench_core.user_code.events import unheard

_LONGEST_OUTPUT = 16 * 2**20  # bytes; of more, the end is read
_LONGEST_COMPLAINT = 400


def _end_of(file: IO[bytes]) -> str:
    skipped = max(0, file.seek(0, os.SEEK_END) - _LONGEST_OUTPUT)
    file.seek(skipped)
    if skipped:
        file.readline()
    return file.read().decode("utf-8-sig", errors="replace")


def last_words(output: str) -> str:
    return " ".join(output[-4 * _LONGEST_COMPLAINT :].split())[-_LONGEST_COMPLAINT:]


def _start(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    try:
        return subprocess.Popen(command, start_new_session=True, **options)
    except OSError as error:
        hint = ""
        if error.errno in (errno.ENOEXEC, errno.ENOENT) and Path(command[0]).is_file():
            hint = " A script needs a #! line, and no Windows line endings."
        raise InputError(f"{command[0]} cannot be started: {error.strerror}.{hint}") from None


def _wait(program: "subprocess.Popen[bytes]", timeout: float | None) -> None:
    """By a timer, since `wait(timeout)` polls, and notices the end late."""
    if timeout is None:
        program.wait()
        return
    expired = threading.Event()

    def expire() -> None:
        expired.set()
        end_group(program.pid)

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
    """What it prints. `files` are copied to its folder: by their paths there, their sources."""
    start_keeper()
    with (
        unheard(),
        tempfile.TemporaryDirectory("", "antbench-design-", ignore_cleanup_errors=True) as folder,
        tempfile.TemporaryFile() as output,  # a pipe would stay open with a program's children
        tempfile.TemporaryFile() as complaints,
    ):
        for name, source in files.items():
            _copy(source, Path(folder, name))
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": complaints}
        environment = os.environ | {"PWD": folder}
        with (
            _start(command, cwd=folder, env=environment, **streams) as program,
            kept(program.pid, folder),
        ):
            _wait(program, timeout)
        if program.returncode:
            let_a_shutdown_arrive(program.returncode)
            said = last_words(_end_of(complaints)) or last_words(_end_of(output))
            ending = f"the program {ending_of(program.returncode)}"
            raise SimulationError(f"{ending}: {said}" if said else ending)
        return _end_of(output)
