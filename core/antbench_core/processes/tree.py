"""A program and all the processes that it starts: their CPU time, their memory, and their end.

The tree is sampled, since control groups need rights that most users lack.
"""

import math
import os
import platform
import signal
import sys
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from antbench_core.user_code.audit import suspended

SAMPLING_SECONDS = 0.05

_MARK = "ANTBENCH_PROGRAM"  # in the environment, to find a process that has left its session
_SAMPLING_SHARE = 0.01  # of the time, at most, goes to looking for new processes
_LONGEST_GAP = 1.0  # seconds between two samples; after a longer one, we were the ones to pause
_KILL_ROUNDS = 20
_ACTIVE = (b"R", b"D")  # running or waiting for a core, and waiting for a disk
_READ_CALL = {"x86_64": "0", "aarch64": "63"}.get(platform.machine())


def _own_seconds(pid: int) -> float:
    """Linux has an exact clock for each process. Its number is what clock_getcpuclockid gives."""
    if sys.platform == "linux":
        return time.clock_gettime(~pid << 3 | 2)
    return float(sum(psutil.Process(pid).cpu_times()[:2]))


def cpu_seconds_of(pid: int) -> float:
    """Returns the CPU time of a process and of its children that have ended, or 0 if it is gone."""
    with suspended(), suppress(OSError, psutil.Error):
        return _own_seconds(pid) + float(sum(psutil.Process(pid).cpu_times()[2:4]))
    return 0.0


def _of_threads(pid: int, name: str) -> list[bytes]:
    contents = []
    for path in Path(f"/proc/{pid}/task").glob(f"*/{name}"):
        with suppress(OSError):
            contents.append(path.read_bytes())
    return contents


@dataclass(slots=True)
class _Member:
    parent: int
    process: psutil.Process | None = None  # made when it is first needed, since that takes time
    own: float = 0.0
    reported: float = 0.0  # for its children that have ended, by the system
    seen: float = 0.0  # for those, as they were last sampled
    final: float = 0.0  # for itself and those, once it has ended

    @property
    def seconds(self) -> float:
        return max(self.own + max(self.reported, self.seen), self.final)


class ProcessTree:
    """Follows the processes of one program.

    Make it before the program starts, start that as the leader of a new session with `variables`
    in its environment, and then call `adopt`.
    """

    def __init__(self) -> None:
        self.variables = {_MARK: uuid.uuid4().hex}
        self.idle_seconds = 0.0  # in which no process had anything to do
        with suspended():
            self._known = set(psutil.pids())
        self._leader = 0
        self._members: dict[int, _Member] = {}
        self._of_orphans = 0.0
        self._sampled_at = time.monotonic()
        self._sampled_seconds = 0.0
        self._due = self._sampled_at + SAMPLING_SECONDS

    def adopt(self, leader: int) -> None:
        self._leader = leader
        self._members[leader] = _Member(os.getpid())

    def _process(self, pid: int) -> psutil.Process:
        member = self._members[pid]
        member.process = member.process or psutil.Process(pid)
        return member.process

    def _find_new(self) -> bool:
        """Returns whether any process was new to the tree, or could not be placed yet."""
        present = set(psutil.pids())
        has_news = False
        for pid in sorted(present - self._known - self._members.keys()):
            with suppress(OSError, psutil.Error):
                process = psutil.Process(pid)
                parent = process.ppid()
                is_ours = parent in self._members or os.getsid(pid) == self._leader
                variables = self.variables if is_ours else process.environ()
                if variables.get(_MARK) == self.variables[_MARK]:
                    self._members[pid] = _Member(parent, process)
                    has_news = True
                elif not variables and process.exe():  # it is in the middle of starting a program
                    present.remove(pid)
                    has_news = True
        self._known = present
        return has_news

    def _remove(self, pid: int) -> None:
        member = self._members.pop(pid)
        if parent := self._members.get(member.parent):
            parent.seen += member.seconds
        else:
            self._of_orphans += member.seconds

    def _update(self) -> None:
        """Parents come first, so that a child which ends meanwhile is not counted twice."""
        gone = []
        for pid, member in self._members.items():
            try:
                process = self._process(pid)
                with process.oneshot():
                    member.parent = process.ppid()
                    member.reported = sum(process.cpu_times()[2:4])
                member.own = _own_seconds(pid)
            except (OSError, psutil.NoSuchProcess):
                gone.append(pid)
            except psutil.AccessDenied:
                pass
        for pid in reversed(gone):
            self._remove(pid)

    def _is_active(self, pid: int) -> bool:
        if sys.platform != "linux":
            with suppress(psutil.Error):
                return bool(self._process(pid).status() == psutil.STATUS_RUNNING)
        return any(stat.rpartition(b")")[2][1:2] in _ACTIVE for stat in _of_threads(pid, "stat"))

    def _total(self) -> float:
        return self._of_orphans + sum(member.seconds for member in self._members.values())

    def sample(self, *, unless_within: float = 0.0) -> None:
        """Looks for processes that have started or ended, unless that was done so recently."""
        started = time.monotonic()
        gap = started - self._sampled_at
        if gap < unless_within:
            return
        with suspended():
            self._find_new()
            self._update()
            used = self._total() - self._sampled_seconds
            # On a crowded machine a process gets little time too, but it is not idle.
            if used < gap / 2 and not any(map(self._is_active, self._members)):
                self.idle_seconds += max(min(gap, _LONGEST_GAP) - used, 0.0)
        self._sampled_seconds += used
        self._sampled_at = time.monotonic()
        cost = min(self._sampled_at - started, 0.005)
        self._due = self._sampled_at + max(SAMPLING_SECONDS, cost / _SAMPLING_SHARE)

    def cpu_seconds(self) -> float:
        """Returns the CPU time so far of all its processes and threads."""
        if time.monotonic() >= self._due:
            self.sample()
        for pid, member in self._members.items():
            with suppress(OSError, psutil.Error):
                member.own = _own_seconds(pid)
        return self._total()

    def leader_has_ended(self, seconds: float) -> None:
        """Takes the time that the system reported for the leader and the children it waited for."""
        if leader := self._members.get(self._leader):
            leader.final = seconds
        else:
            self._of_orphans = max(self._of_orphans, seconds)
        self.sample()

    def uses_more_than(self, limit: float, *, inherited: int = 0) -> bool:
        """Whether it holds more bytes in memory. A fork begins with some `inherited` ones."""
        if limit == math.inf:
            return False
        resident = shares = 0
        with suspended():
            for pid in self._members:
                with suppress(psutil.Error):
                    resident += self._process(pid).memory_info().rss
            if resident - inherited <= limit:
                return False
            for pid in self._members:  # slower, but pages that several share count once
                with suppress(psutil.Error):
                    memory = self._process(pid).memory_full_info()
                    shares += getattr(memory, "pss", memory.uss)
        return shares > limit

    def is_reading(self, pipe: int) -> bool:
        """Whether a process is known to wait for what we write to that file descriptor."""
        ours = f"pipe:[{os.fstat(pipe).st_ino}]"
        with suspended():
            for pid in self._members:
                for call in (text.decode().split() for text in _of_threads(pid, "syscall")):
                    with suppress(OSError, IndexError, ValueError):
                        file = Path(f"/proc/{pid}/fd/{int(call[1], 16)}")
                        if call[0] == _READ_CALL and str(file.readlink()) == ours:
                            return True
        return False

    def send_signal(self, number: int) -> None:
        with suspended():
            self._find_new()
            for pid in self._members:
                with suppress(psutil.Error):  # psutil makes sure that the id is still this one's
                    self._process(pid).send_signal(number)

    def kill(self) -> None:
        """Kills every process, also those that are started meanwhile."""
        for _ in range(_KILL_ROUNDS):
            self.send_signal(signal.SIGKILL)
            with suspended():
                if not self._find_new():
                    return
            time.sleep(0.002)
