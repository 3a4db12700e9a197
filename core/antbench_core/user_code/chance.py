"""Whether a function could give two values at one point, as far as its code shows."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from antbench_core.user_code.contents import Contents
from antbench_core.user_code.places import is_our_module
from antbench_core.user_code.syntax import imported_names, statements

_STEADY_PACKAGES = {
    *("builtins", "abc", "collections", "copyreg", "dataclasses", "enum", "typing", "types"),
    *("functools", "itertools", "operator", "math", "cmath", "numpy", "scipy", "statistics"),
    *("numba", "_functools", "_operator", "os", "posix", "posixpath", "io", "_io", "sys"),
    *("pathlib", "csv", "json", "re"),
}
_UNSTEADY_NAMES = {"default_rng", "rvs", "system", "popen", "fork"}
_MOST_OBJECTS = 100_000


class _Found(BaseException):
    """`Contents` takes any Exception for an object that cannot be looked into."""


def _is_unsteady(name: object) -> bool:
    return name in _UNSTEADY_NAMES or "random" in str(name).lower()


class _Search(Contents):
    """Ends at the first sign of a generator, a clock, a program or an unknown library."""

    def _is_own(self, module: Any) -> bool:
        if super()._is_own(module):
            return True
        if _is_unsteady(module):
            raise _Found
        return False

    def _children(self, value: Any) -> list[object]:
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return []
        if len(self._seen) > _MOST_OBJECTS:
            raise _Found
        if isinstance(value, CodeType) and any(map(_is_unsteady, value.co_names)):
            raise _Found
        if not isinstance(value, ModuleType):
            self._is_own(type(value).__module__)
        return super()._children(value)


def may_vary(functions: Iterable[object], sources: Mapping[str, str] = {}) -> bool:
    """`sources`, by file name, has the user's modules that a function may import as it runs."""
    own = {Path(name).parts[0].removesuffix(".py") for name in sources}
    try:
        packages = _Search(functions).packages
        for text in sources.values() if packages & own else ():
            _Search([compile(text, "", "exec")])
            packages |= {name.partition(".")[0] for name in imported_names(statements(text))}
    except (_Found, SyntaxError):
        return True
    return not all(
        name in _STEADY_PACKAGES or is_our_module(name) for name in packages - own - {""}
    )
