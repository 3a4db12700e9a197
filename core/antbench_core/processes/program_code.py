"""A user's program as trials need it: known by its files, and carried to other machines."""

import os
import platform
import re
import shutil
import socket
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from itertools import islice
from pathlib import Path
from typing import Any, Self

from antbench_core.errors import InputError
from antbench_core.files.text import read_bytes
from antbench_core.hashing import digest
from antbench_core.processes.command_text import filled, placeholders, split_flag
from antbench_core.processes.named_files import named_inputs
from antbench_core.processes.programs import started
from antbench_core.user_code.audit import suspended
from antbench_core.user_code.code import Code
from antbench_core.user_code.files import unpacked
from antbench_core.user_code.inputs import MISSING, Inputs, anchored, file_state
from antbench_core.user_code.places import is_inside, is_installed, is_system
from antbench_core.user_code.scope import Scope

MOST_CARRIED = 64 * 2**20  # bytes

_MOST_FILES = 500
_MOST_SEARCHED = 20_000  # entries of a folder
_SCRIPTS = (".py", ".sh", ".pl", ".js", ".mjs", ".r", ".jl", ".m", ".rb", ".lua")
_IN_A_FOLDER = (".class", ".jar", ".so", *_SCRIPTS)
_ELF = b"\x7fELF"


def check_program(program: str, folder: Path) -> bool:
    """Returns whether it is named from that folder, and not on the PATH or by its full path."""
    if "/" not in program and shutil.which(program):
        return False
    is_absolute = Path(program).is_absolute()
    if not os.path.isfile(folder / program):
        hint = " Give each word of the command apart, in a list." * (" " in program)
        where = "" if is_absolute else f" in {folder} or on the PATH"
        raise InputError(f"there is no program {program!r}{where}.{hint}")
    if not os.access(folder / program, os.X_OK):
        raise InputError(
            f"{program} is not executable. Use chmod +x, or put its interpreter before it."
        )
    return not is_absolute


class CarriedFiles(Code):
    """The base of code that is a program. It travels to workers with some of the user's files."""

    _folder: Path
    _host: str
    _data: dict[str, bytes]  # by path

    def _carry(self, paths: Iterable[str]) -> None:
        self._host = socket.gethostname()
        self._data = {}
        room = MOST_CARRIED
        for path in paths:
            with suppress(InputError):  # too large: the nodes must have it
                self._data[path] = read_bytes(Path(path), limit=room)
                room -= len(self._data[path])

    def _has_the_files(self) -> bool:
        if socket.gethostname() == self._host:
            return all(map(os.path.isfile, self._data))
        with suppress(OSError):
            return all(Path(path).read_bytes() == content for path, content in self._data.items())
        return False

    def _root(self) -> str:
        """Empty where this machine has the user's own files; otherwise a copy of them is below."""
        if self._has_the_files():
            return ""
        root = unpacked(self._data)
        for path in self._data:
            Path(root + path).chmod(0o700)
        return root

    def _new_scope(self) -> Scope:
        with suspended():
            return Scope(folder=self._root() + str(self._folder), search_path=[], sources={})

    def _load(self) -> list[Any]:
        return []

    def sources(self) -> dict[str, str]:
        texts = {}
        for path, content in self._data.items():
            is_below = is_inside(path, self._folder)
            with suppress(UnicodeDecodeError):
                name = os.path.relpath(path, self._folder) if is_below else Path(path).name
                texts[name] = content.decode()
        return texts


def _start_of(path: str) -> bytes:
    with suppress(OSError), Path(path).open("rb") as file:
        return file.read(256)
    return b""


def _libraries(path: str) -> dict[str, str]:
    """Returns where each shared library of a program is, with "" for one that is missing."""
    if not (_start_of(path).startswith(_ELF) and shutil.which("ldd")):
        return {}
    with suspended():
        listing = subprocess.run(["ldd", path], capture_output=True, text=True, errors="replace")
    found = re.findall(r"^\s*(\S+) => (?:not found|(.+) \(0x)", listing.stdout, re.M)
    versions = re.findall(r"version `(\S+)' not found", listing.stdout + listing.stderr)
    return dict(found) | dict.fromkeys(versions, "")


def _interpreter(path: str) -> str | None:
    found = re.match(rb"#!\s*(?:\S*/env\s+(?:-S\s+)?)?(\S+)", _start_of(path))
    return os.fsdecode(found[1]) if found else None


def _helpers(script: Path, folder: Path) -> Iterator[Path]:
    """Yields the files that a script names, and the modules beside it that it may import."""
    yield from named_inputs(script, folder)
    is_python = script.suffix == ".py" or "python" in (_interpreter(str(script)) or "")
    with suppress(InputError):
        text = read_bytes(script, 2**20)
        if is_python:
            text = b" ".join(re.findall(rb"(?m)(?:^|[;:])\s*(?:from|import)\s[^\n;#]*", text))
        for name in sorted(set(re.findall(rb"[A-Za-z_]\w{0,80}", text))):
            module = script.with_name(name.decode() + (".py" if is_python else script.suffix))
            if module.is_file():
                yield module
            elif (module.with_suffix("") / "__init__.py").is_file():
                yield from sorted(module.with_suffix("").rglob("*.py"))


def _named_by(text: str, folder: Path) -> Iterator[Path]:
    """Yields the files that a word may stand for. Java names a class without its ending."""
    for part in dict.fromkeys([text, *re.split(r"[\s:;'\"()]+", text)]):
        if not part or len(part) > 255:
            continue
        path = folder / part
        if os.path.isfile(path):
            yield path
        elif os.path.isdir(path) and part.strip("./") and _is_users(f"{path}/", folder):
            below = islice(path.rglob("*"), _MOST_SEARCHED)
            yield from sorted(item for item in below if item.suffix in _IN_A_FOLDER)
        elif re.fullmatch(r"\w[\w.]*", part):
            module = folder / part.replace(".", "/")
            if module.with_suffix(".class").is_file():
                yield from sorted(module.parent.glob("*.class"))
            yield from filter(Path.is_file, map(module.with_suffix, (".py", ".m")))


def _is_users(path: str, folder: Path) -> bool:
    if is_installed(path) or is_inside(path, Path(sys.prefix, "bin")):
        return False
    return not is_system(path) or (folder != Path("/") and is_inside(path, folder))


def _users_files(words: Sequence[str], program: str | None, folder: Path) -> list[str]:
    """Finds the files that a command names, and those that its scripts and programs name."""
    waiting = [Path(program)] if program else []
    waiting += [path for word in words[1:] for path in _named_by(split_flag(word)[1], folder)]
    found: dict[str, None] = {}
    while waiting and len(found) < _MOST_FILES:
        path = os.path.normpath(waiting.pop(0))
        if path in found or not (os.path.isfile(path) and _is_users(path, folder)):
            continue
        found[path] = None
        if _interpreter(path) or path.lower().endswith(_SCRIPTS):
            waiting += _helpers(Path(path), folder)
        waiting += [folder / library for library in _libraries(path).values() if library]
    return list(found)


def _stamp(path: str) -> tuple[int, int] | None:
    """It has the size, since two quick writes can have the same time."""
    with suppress(OSError):
        status = os.stat(path)
        return status.st_ctime_ns, status.st_size
    return None


class ProgramCode(CarriedFiles):
    """A command that runs in the working folder, and whose words may have {placeholders}.

    Its fingerprint covers its words and the executable file. The user's other files that it names
    are its `inputs`, unless it changes them itself.
    """

    needs_scope = False
    _OF_THIS_PROCESS = (*Code._OF_THIS_PROCESS, "_before")

    def __init__(self, words: Sequence[str], folder: Path | None = None) -> None:
        super().__init__()
        self._folder = folder = (folder or Path()).absolute()
        self.words = list(words)
        if placeholders(words[:1]):
            raise InputError(f"the program's own name cannot have a placeholder: {words[0]}.")
        is_local = check_program(words[0], folder) or "/" in words[0]
        if is_local and "/" not in words[0]:
            self.words[0] = f"./{words[0]}"
        executable = str(folder / words[0]) if is_local else shutil.which(words[0]) or ""
        self._build = file_state(executable)
        self.fingerprint = digest(self.words, self._build)
        self.packages = set()
        self.quoted = set()
        self._files = _users_files(self.words, executable if is_local else None, folder)
        self._machine = platform.machine()
        self._before: dict[str, tuple[object, str]] = {}
        self._carry(self._files)

    def as_it_is_now(self) -> Self:
        return type(self)(self.words, self._folder)

    @property
    def _home(self) -> str:
        return self.scope.folder or ""

    def _here(self, path: str) -> str:
        """Returns where this machine has one of the user's files."""
        return self._home.removesuffix(str(self._folder)) + path if path in self._data else path

    def renew(self) -> None:
        with suspended():
            places = {path: self._here(path) for path in self._files}
            self._before = {
                path: (_stamp(place), file_state(place) or MISSING)
                for path, place in places.items()
            }

    def inputs(self) -> Inputs:
        folder = str(self._folder)
        return {
            "file "
            + anchored(path, code_folder=folder, working_folder=folder, is_relative=False): state
            for path, (stamp, state) in sorted(self._before.items())
            if stamp == _stamp(self._here(path)) and state != MISSING
        }

    def _placed(self, word: str) -> str:
        flag, value = split_flag(word)
        path = os.path.normpath(self._folder / value)
        is_elsewhere = value.startswith("/") or path not in self._data
        return flag + self._here(path) if is_elsewhere and path in self._files else word

    def _command(self, words: Sequence[str], values: Mapping[str, str]) -> list[str]:
        is_at_home = self._home == str(self._folder)
        return [filled(word if is_at_home else self._placed(word), values) for word in words]

    def start(
        self,
        words: Sequence[str],
        values: Mapping[str, str],
        variables: Mapping[str, str],
        **streams: Any,
    ) -> AbstractContextManager["subprocess.Popen[bytes]"]:
        """Starts it with some or all of its words, filled in, and more environment variables."""
        home = self._home
        if home != str(self._folder):
            with suspended():
                Path(home).mkdir(parents=True, exist_ok=True)
        environment = {**os.environ, **variables, "PWD": home}
        return started(
            self._command(words, values), is_unseen=True, cwd=home, env=environment, **streams
        )

    def lacking_here(self) -> list[str]:
        """Lists what this machine lacks to run the program."""
        name = self._command(self.words, {})[0]
        executable = shutil.which(str(Path(self._home, name)) if "/" in name else name)
        if executable is None:
            return [f"the program {self.words[0]}"]
        lacking = [f"the file {path}" for path in self._files if not _stamp(self._here(path))]
        for path in dict.fromkeys([executable, *map(self._here, self._files)]):
            is_carried = (
                path == executable and os.path.normpath(self._folder / self.words[0]) in self._data
            )
            if (
                is_carried
                and _start_of(path).startswith(_ELF)
                and platform.machine() != self._machine
            ):
                return [f"a build of {self.words[0]} for {platform.machine()}"]
            interpreter = _interpreter(path) if path == executable else None
            if interpreter and not shutil.which(interpreter):
                lacking.append(f"the interpreter {interpreter}")
            lacking += [f"the library {key}" for key, item in _libraries(path).items() if not item]
        return list(dict.fromkeys(lacking))

    def has_another_build_here(self) -> bool:
        """Whether the program is one that is not carried, and differs from the driver's."""
        executable = shutil.which(self._command(self.words, {})[0])
        is_carried = os.path.normpath(self._folder / self.words[0]) in self._data
        return not is_carried and file_state(executable or "") not in (self._build, MISSING)
