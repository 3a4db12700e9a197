"""Users' Python files: found with what they need, hashed, and carried to the workers."""

import ast
import atexit
import importlib.util
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from antbench_core.errors import InputError
from antbench_core.files.text import read_bytes, read_text
from antbench_core.hashing import digest
from antbench_core.names import match_name
from antbench_core.user_code.tracebacks import describe_error

REFERENCE = re.compile(r"(?P<file>.+?\.py)\s*:\s*(?P<name>[^\W\d]\w*)", re.IGNORECASE)
_RELATIVE_PATH = re.compile(r"(?!.*\.\.)(\./)?\w[\w ./-]{0,200}")


_modules: dict[str, ModuleType] = {}
_helpers: set[str] = set()


def _content(path: Path) -> bytes:
    return read_text(path).encode() if path.suffix.lower() == ".py" else read_bytes(path)


def _mentioned(source: bytes, path: Path, root: Path) -> Iterator[Path]:
    """Modules that the source imports, and files that it names in a string. They may not exist."""
    try:
        tree = ast.parse(source, str(path))
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path}: not valid Python: {error}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            base = path.parent if getattr(node, "level", 0) else root
            for alias in node.names:
                parts = [
                    *filter(None, (getattr(node, "module", None) or "").split(".")),
                    *alias.name.split("."),
                ]
                for depth in range(1, len(parts) + 1):
                    yield base.joinpath(*parts[:depth], "__init__.py")
                    yield base.joinpath(*parts[: depth - 1], f"{parts[depth - 1]}.py")
        elif (
            isinstance(node, ast.Constant)
            and isinstance(node.value, str)
            and _RELATIVE_PATH.fullmatch(node.value)
        ):
            yield path.parent / node.value


@dataclass(frozen=True)
class UserFile:
    """A Python file with the modules and data files from its folder that it mentions."""

    path: Path
    contents: dict[str, bytes]

    @classmethod
    def collect(cls, path: Path) -> "UserFile":
        path = path.absolute()
        contents: dict[str, bytes] = {}
        waiting = [path]
        while waiting:
            current = waiting.pop()
            name = current.relative_to(path.parent).as_posix()
            if name not in contents:
                contents[name] = _content(current)
                if current.suffix.lower() == ".py":
                    waiting += filter(
                        Path.is_file, _mentioned(contents[name], current, path.parent)
                    )
        return cls(path, contents)

    @cached_property
    def fingerprint(self) -> str:
        return digest(
            self.path.name, *(part for item in sorted(self.contents.items()) for part in item)
        )

    def _folder(self) -> Path:
        """The user's own folder if this machine has it unchanged; otherwise a copy."""
        with suppress(InputError):
            if all(
                _content(self.path.parent / name) == content
                for name, content in self.contents.items()
            ):
                return self.path.parent
        folder = Path(tempfile.mkdtemp(prefix="antbench-code-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        for name, content in self.contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return folder

    def _import(self) -> ModuleType:
        folder = self._folder()
        # Another file's helpers, or older versions of these, may have the same names.
        while _helpers:
            sys.modules.pop(_helpers.pop(), None)
        local = {
            name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            for name in self.contents
        }
        _helpers.update(local - set(sys.modules))
        module = ModuleType(f"antbench_user_{self.fingerprint}")
        module.__file__ = str(folder / self.path.name)
        sys.modules[module.__name__] = module
        sys.path.append(str(folder))
        importlib.invalidate_caches()
        writes_bytecode = sys.dont_write_bytecode
        sys.dont_write_bytecode = True  # a quick edit can outrun a .pyc
        try:
            exec(
                compile(self.contents[self.path.name].decode(), module.__file__, "exec"),
                vars(module),
            )
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{self.path}: importing it failed: {describe_error(error)}"
            ) from error
        finally:
            sys.dont_write_bytecode = writes_bytecode
            sys.path.remove(str(folder))
            if len(self.contents) > 1:  # a function may import its helper only when it is called
                sys.path[:] = [entry for entry in sys.path if entry != str(folder)] + [str(folder)]
        return module

    def get(self, name: str) -> Any:
        if self.fingerprint not in _modules:
            _modules[self.fingerprint] = self._import()
        members = vars(_modules[self.fingerprint])
        public = [key for key in members if not key.startswith("_") or key == name]
        return members[match_name(name, public, f"name in {self.path.name}")]


@dataclass(frozen=True)
class UserFunction:
    """`file.py:name`, callable wherever it is unpickled."""

    file: UserFile
    name: str

    @cached_property
    def target(self) -> Any:
        target = self.file.get(self.name)
        if not callable(target):
            raise InputError(f"{self.name} in {self.file.path} is not a function.")
        return target

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.target(*args, **kwargs)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.file, self.name)
