"""A hash of all that live objects hold, through any container, wrapper or class."""

import copyreg
import dis
import functools
import hashlib
import marshal
import pickle
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from antbench_core.released_names import released_cell, released_name
from antbench_core.user_code.places import is_users_module, is_users_name
from antbench_core.user_code.syntax import may_be_path

CACHED_FUNCTION = type(functools.cache(len))

_ATOMS = {type(None), bool, int, float, complex, str, bytes}
_NOT_CONTENT = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__"),
    *("__builtins__", "__loader__", "__spec__", "__file__", "__cached__", "__path__"),
    *("__warningregistry__", "__annotations__", "__dataclass_fields__", "_abc_impl"),
}
_MARSHAL_WITHOUT_REFERENCES = 2  # later versions write equal values differently by their identity
_FEW = 16


def is_compiled(value: object) -> bool:
    """Whether it is a function of numba's."""
    return type(value).__module__.startswith("numba.") and hasattr(value, "py_func")


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@functools.lru_cache(maxsize=4096)
def _operands(code: CodeType, *operations: str) -> list[str]:
    steps = (step for inner in _nested(code) for step in dis.get_instructions(inner))
    return sorted({step.argval for step in steps if step.opname in operations})


def _members(namespace: Any) -> list[object]:
    names = sorted(namespace.keys() - _NOT_CONTENT, key=str)
    return [part for name in names for part in (name, namespace[name])]


class Contents:
    """A hash of some objects, in `digest`, and what was met on the way through them.

    The user's own functions, classes and modules count by their content. Those of libraries count
    by their names, and ours by the names under which they were released.
    """

    def __init__(self, values: Iterable[object], own: Collection[str] | None = None) -> None:
        """With `own`, the hash is of the state of those modules, and holds in this process only."""
        self.packages: set[str] = set()  # what the code may import
        self.paths: set[str] = set()  # text that may name a file
        self.definitions: list[Any] = []  # the user's functions and classes
        self._own = own
        self._seen: dict[int, tuple[int, object]] = {}
        self._hasher = hashlib.sha256()
        waiting = list(values)
        while waiting:
            waiting += self._visit(waiting.pop())
        self.digest = self._hasher.hexdigest()[:32]

    def _visit(self, value: Any) -> list[object]:
        kind = type(value)
        if kind in _ATOMS:
            self._hasher.update(marshal.dumps(value, _MARSHAL_WITHOUT_REFERENCES))
            if may_be_path(value):
                self.paths.add(value)
            return []
        if kind is not tuple:  # whether equal tuples are one object is an accident
            if id(value) in self._seen:
                return ["seen", self._seen[id(value)][0]]
            self._seen[id(value)] = len(self._seen), value
        children = self._children(value)
        _, name = released_name(kind.__module__, kind.__name__)
        return [name, len(children), *children]

    def _is_own(self, module: Any) -> bool:
        own = is_users_name(module) if self._own is None else module in self._own
        if not own and isinstance(module, str):
            self.packages.add(module.partition(".")[0])
        return own

    def _children(self, value: Any) -> list[object]:
        kind = type(value)
        if kind in (list, tuple):
            if len(value) > _FEW and set(map(type, value)) <= _ATOMS:
                return [marshal.dumps(value, _MARSHAL_WITHOUT_REFERENCES)]
            return list(value)
        if kind in (dict, MappingProxyType):
            return [tuple(value), tuple(value.values())]
        if kind in (set, frozenset):
            return [*sorted(Contents([item], self._own).digest for item in value)]
        if kind is np.ndarray and not value.dtype.hasobject:
            self._hasher.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            return [str(value.dtype), value.shape]
        if kind in (bytearray, pickle.PickleBuffer):
            return [bytes(value)]
        if kind is CodeType and self._own is not None:
            return [id(value)]
        if kind is CodeType:
            return [value.co_code, value.co_names, value.co_varnames, value.co_consts]
        if kind is FunctionType:
            return self._of_function(value)
        if issubclass(kind, type):
            return self._of_class(value)
        if issubclass(kind, ModuleType):
            return self._of_module(value)
        try:
            return self._of_object(value)
        except Exception:  # it cannot be pickled, or it answers even `isinstance` with an error
            return self._of_opaque(value)

    def _of_function(self, function: FunctionType) -> list[object]:
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it may be empty
                cells.append(cell.cell_contents)
        namespace = function.__globals__
        if not self._is_own(namespace.get("__name__")):
            is_made_by_a_call = "<locals>" in function.__code__.co_qualname
            name = released_name(function.__module__, function.__qualname__)
            return [*name, *(released_cell(name, cell) for cell in cells * is_made_by_a_call)]
        self.definitions.append(function)
        code = function.__code__
        self.packages |= {name.partition(".")[0] for name in _operands(code, "IMPORT_NAME")}
        names = _operands(code, "LOAD_GLOBAL", "LOAD_NAME")
        used = {name: namespace[name] for name in names if name in namespace}
        defaults = function.__defaults__, function.__kwdefaults__
        return [code, defaults, *cells, *_members(used), *_members(vars(function))]

    def _of_class(self, kind: type) -> list[object]:
        if not self._is_own(kind.__module__):
            return [*released_name(kind.__module__, kind.__qualname__)]
        self.definitions.append(kind)
        return [kind.__name__, kind.__bases__, *_members(vars(kind))]

    def _of_module(self, module: ModuleType) -> list[object]:
        name = module.__name__
        has_no_file = getattr(module, "__spec__", None) is None and self._own is None
        is_own = is_users_module(name, module) and self._own is None
        return _members(vars(module)) if self._is_own(name) or is_own or has_no_file else [name]

    def _of_object(self, value: Any) -> list[object]:
        if is_compiled(value):
            return [value.py_func, repr(sorted(getattr(value, "targetoptions", {}).items()))]
        if isinstance(value, CACHED_FUNCTION):
            # What it remembers is state, but a copy of it starts empty.
            return [value.__wrapped__, self._own is not None and value.cache_info().currsize]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if hasattr(type(value), "_antbench_content"):  # one of ours that has more than its content
            value = value._antbench_content()
        reducer = copyreg.dispatch_table.get(type(value))
        parts: Any = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(parts, str):
            self._is_own(getattr(value, "__module__", None))
            return [parts, getattr(value, "__wrapped__", None)]
        return [list(part) if issubclass(type(part), Iterator) else part for part in parts]

    def _of_opaque(self, value: Any) -> list[object]:
        if issubclass(type(value), Iterator) and not hasattr(type(value), "fileno"):
            return [uuid.uuid4().hex]  # how far a generator has come cannot be seen
        if self._is_own(type(value).__module__):
            with suppress(AttributeError):
                return [type(value), object.__getattribute__(value, "__dict__")]
            return [type(value)]
        return []
