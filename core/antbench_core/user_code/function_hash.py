"""A hash of a live Python function, so that a result is never reused after the function changed."""

import functools
import inspect
import pickle
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType

from antbench_core.hashing import digest
from antbench_core.user_code.files import UserFunction
from antbench_core.user_code.tracebacks import is_our_module

_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def is_users(module: ModuleType | None) -> bool:
    """Whether a module is the user's own, rather than installed."""
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    return (
        bool(file) and not str(file).startswith(_INSTALLED) and not is_our_module(module.__name__)
    )


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class FunctionHash:
    """Covers code, defaults, closures, globals and the user's modules. Libraries count by name."""

    def __init__(self, *values: object) -> None:
        self.modules: set[str] = set()  # the user's own, which workers do not have
        self._seen: dict[int, object] = {}
        self.value = digest(*(part for value in values for part in self._parts(value)))

    def _owned(self, value: object) -> bool:
        module = sys.modules.get(getattr(value, "__module__", None) or "")
        if module is not None and is_users(module):
            self.modules.add(module.__name__)
        return is_users(module)

    def _parts(self, value: object) -> Iterator[object]:
        if value is None or isinstance(value, str | bytes | int | float | complex):
            yield value
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            for child in self._children(value):
                yield from self._parts(child)

    def _children(self, value: object) -> list[object]:
        if isinstance(value, UserFunction):
            return [value.file.fingerprint, value.name]
        if isinstance(value, CodeType):
            return [value.co_code, *value.co_names, *value.co_consts]
        if isinstance(value, FunctionType) and self._owned(value):
            used = [
                value.__globals__[name]
                for name in _names(value.__code__)
                if name in value.__globals__
            ]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, *cells, *used]
        if isinstance(value, ModuleType) and is_users(value):
            self.modules.add(value.__name__)
            return [item for name, item in vars(value).items() if not name.startswith("__")]
        if isinstance(value, type) and self._owned(value):
            return [
                *value.__bases__,
                *(item for name, item in vars(value).items() if name != "__module__"),
            ]
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if inspect.ismethod(value):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, dict):
            return ["{", *(part for item in value.items() for part in item), "}"]
        if isinstance(value, list | tuple):
            return ["[", *value, "]"]
        if isinstance(value, set | frozenset):
            return ["{", *sorted(map(repr, value))]
        if hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        if isinstance(value, FunctionType):
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__module__, value.__qualname__, *cells]
        if isinstance(value, type | ModuleType) or inspect.isgetsetdescriptor(value):
            return [value.__name__]
        if self._owned(type(value)) and hasattr(value, "__dict__"):
            return [type(value), vars(value)]
        try:
            return [pickle.dumps(value)]
        except Exception:
            return [uuid.uuid4().hex]  # cannot be told apart, so never reused
