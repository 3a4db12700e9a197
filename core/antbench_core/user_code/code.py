"""Users' code as trials need it: named by a hash, clean at each start, watched, and portable."""

import math
import os
import time
import uuid
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, Self

from antbench_core.user_code import audit
from antbench_core.user_code.inputs import CLOCK_TICK, Inputs, first_change, shown, source_state
from antbench_core.user_code.places import library_version, users_search_path
from antbench_core.user_code.scope import Scope
from antbench_core.user_code.syntax import imported_names, statements
from antbench_core.user_code.watch import Watch, changed_since

_KEPT_IN_A_WORKER = 16
_received: OrderedDict[str, "Code"] = OrderedDict()


def _receive(kind: type["Code"], fields: dict[str, Any]) -> "Code":
    """Each batch brings the code again, but a worker need not import it again."""
    code = _received.pop(fields["_token"], None)
    if code is None:
        code = kind.__new__(kind)
        vars(code).update(fields)
    _received[code._token] = code
    if len(_received) > _KEPT_IN_A_WORKER:
        _received.popitem(last=False)
    return code


class Code(ABC):
    """Holds some objects of a user's, its `members`, with all that they need to run.

    It can be pickled for a worker. Its `fingerprint` goes into the key of a trial, and its `inputs`
    are stored beside the trial. Call `renew` before each run, so that no run sees what an earlier
    one left.
    """

    fingerprint: str  # of the members' own code. What they import and read is in `inputs`.
    packages: set[str]  # what that code imports
    quoted: set[str]  # text in it that may name a file
    first_helpers: frozenset[str] = frozenset()  # inputs that its very import has
    started = math.inf  # when the command began
    needs_scope = True  # whether a run has to enter its scope

    _OF_THIS_PROCESS: tuple[str, ...] = ("scope", "members", "_named", "_versions", "_of_helpers")

    def __init__(self) -> None:
        self.search_path = users_search_path()
        self._token = uuid.uuid4().hex

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {key: item for key, item in vars(self).items() if key not in self._OF_THIS_PROCESS}
        return _receive, (type(self), fields)

    @abstractmethod
    def _new_scope(self) -> Scope: ...

    @abstractmethod
    def _load(self) -> list[Any]: ...

    @abstractmethod
    def as_it_is_now(self) -> Self:
        """Returns the code for a command that is about to start.

        The user may have edited it since.
        """

    @abstractmethod
    def sources(self) -> dict[str, str]:
        """Returns the text of the code by file name, for people to read."""

    def _keyed_paths(self) -> set[str]:
        """The sources that `fingerprint` stands for."""
        return set()

    @cached_property
    def scope(self) -> Scope:
        return self._new_scope()

    @cached_property
    def members(self) -> list[Any]:
        return self._load()

    def function(self, index: int, adapt: Callable[[Any], Any] = lambda member: member) -> Any:
        """Returns that member as a function that runs in its scope.

        `adapt` picks what is called.
        """
        if Scope.current is self.scope:
            return adapt(self.members[index])

        def in_scope(*arguments: Any, **keywords: Any) -> Any:
            member = self.members[index]
            with self.scope:
                return adapt(member)(*arguments, **keywords)

        return in_scope

    def forget(self) -> None:
        """The next use starts from the files, and from nothing that earlier calls have left."""
        self.scope.forget()
        for name in ("members", "_named", "_versions"):
            vars(self).pop(name, None)

    def renew(self) -> None:
        """Prepares for a run: the code is then as if it had never been called."""
        if self.scope.has_changed():
            self.forget()
        _ = self.members
        self.scope.watch = Watch(self.scope.folder)
        with audit.suspended():
            self.scope.watch.may_read(self._named)

    @cached_property
    def _named(self) -> list[str]:
        """Files that a compiled library may open unseen. One that trials write is none."""
        homes = filter(None, [self.scope.folder])
        paths = [os.path.join(home, text) for home in homes for text in sorted(self.quoted)]
        paths += sorted(self.quoted)
        return [
            path
            for path in paths
            if os.path.isfile(path) and not path.endswith(".py")
            if not changed_since(path, self.started)
        ]

    def mark_start(self) -> None:
        """A command begins. What an earlier import saw may be out of date by now."""
        self.forget()
        self.started = time.time() + 2 * CLOCK_TICK
        self._token = uuid.uuid4().hex  # a worker may outlive the command

    @cached_property
    def _versions(self) -> dict[str, str | None]:
        return {}

    def _libraries(self, packages: Iterable[str]) -> Inputs:
        own = {name.partition(".")[0] for name in (*self.scope.modules, *self.scope.stand_ins)}
        found = {}
        for package in sorted(set(packages) - own - {""}):
            if package not in self._versions:
                self._versions[package] = library_version(package)
            if version := self._versions[package]:
                found[f"library {package}"] = version
        return found

    @cached_property
    def _of_helpers(self) -> dict[str, set[str]]:
        return {}

    def inputs(self) -> Inputs:
        """Returns all that the code has imported, and what it has read since `renew`."""
        scope = self.scope
        packages = self.packages | scope.packages
        found = {}
        with audit.suspended():
            for path in scope.source_paths():
                if path in self._keyed_paths():
                    continue
                source = scope.sources[path]
                found[scope.loading.name_of("code", path)] = source_state(source)
                if path not in self._of_helpers:
                    names = imported_names(statements(source))
                    self._of_helpers[path] = {name.partition(".")[0] for name in names}
                packages |= self._of_helpers[path]
            found |= scope.watch.inputs(outputs=scope.loading.written)
            found |= scope.loading.inputs(outputs=scope.watch.written)
            return dict(sorted(found.items())) | self._libraries(packages)

    def change_since(self, inputs: Mapping[str, str], *, ran_elsewhere: bool) -> str | None:
        """Says why a run with those inputs no longer stands for this code.

        It is None if it does.
        """
        if change := first_change(inputs, self.scope.folder, ran_elsewhere=ran_elsewhere):
            return change
        if new := sorted(self.first_helpers - inputs.keys()):
            return f"{shown(new[0])} came to be imported"
        return None
