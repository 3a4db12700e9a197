"""Named locks between the workers of one machine. The system frees them when a worker dies."""

import errno
import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from antbench_core.hashing import digest


@cache
def _descriptor() -> int:
    """Each name has a byte of one empty file, so no lock leaves anything behind."""
    path = os.path.join(tempfile.gettempdir(), f"antbench-{os.getuid()}.locks")
    return os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)


def _set(name: str, kind: int) -> None:
    fcntl.lockf(_descriptor(), kind, 1, int(digest(name)[:15], 16))


def acquire(name: str, *, shared: bool = False) -> bool:
    """False if waiting for it would never end."""
    try:
        _set(name, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
    except OSError as error:
        if error.errno != errno.EDEADLK:
            raise
        return False
    return True


def release(name: str) -> None:
    _set(name, fcntl.LOCK_UN)


@contextmanager
def holding(name: str) -> Iterator[None]:
    acquire(name)
    try:
        yield
    finally:
        release(name)


@contextmanager
def turn(name: str, *, alone: bool) -> Iterator[None]:
    """With others, or alone. One who waits to be alone keeps newcomers waiting too."""
    with holding(f"the queue for {name}"):
        acquire(name, shared=not alone)
    try:
        yield
    finally:
        release(name)
