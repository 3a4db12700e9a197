"""Locks on files. The system releases one when its holder ends, however it ends."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from antbench.errors import PlatformError

_ATTEMPTS = 5  # `is_held` takes the lock for an instant


class Taken(Exception):
    """Its argument says who holds the lock."""


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise PlatformError(f"cannot write to the store {path.parent}: {error.strerror}.") from None
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def waiting_for(path: Path) -> Iterator[None]:
    with _opened(path) as descriptor:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _take(descriptor: int, mode: int) -> None:
    for _ in range(_ATTEMPTS):
        with suppress(OSError):
            fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
            return
        time.sleep(0.02)
    raise Taken(os.read(descriptor, 1000).decode(errors="replace") or "another command")


@contextmanager
def holding(path: Path, activity: str, *, shared: bool = False) -> Iterator[None]:
    """Raises Taken rather than wait."""
    with _opened(path) as descriptor:
        _take(descriptor, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
        with suppress(OSError):  # a full disk is reported by the ledger
            os.ftruncate(descriptor, 0)
            os.write(descriptor, f"process {os.getpid()} ({activity})".encode())
        yield


def is_held(path: Path) -> bool:
    try:
        with path.open("r+" if os.access(path, os.W_OK) else "r") as file:  # NFS asks for that
            _take(file.fileno(), fcntl.LOCK_EX)
    except Taken:
        return True
    except OSError:
        return False
    return False
