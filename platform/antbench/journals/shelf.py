"""Where a store keeps the journals of trials that have not succeeded yet."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path

from antbench_core.user_code.events import unheard


class Shelf:
    """A journal only saves work, so one that cannot be written or read is done without."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._outdated: set[str] = set()

    @cached_property
    def _names(self) -> set[str]:
        return {path.stem for path in self._folder.glob("*.jsonl")}

    def _path(self, key: bytes) -> Path:
        return self._folder / f"{key.hex()}.jsonl"

    def distrust_earlier(self) -> None:
        """What is there now is dropped when it is asked for."""
        self._outdated.update(self._names)

    def read(self, key: bytes) -> bytes:
        if key.hex() in self._outdated:
            self.remove(key)
        with suppress(OSError):
            return self._path(key).read_bytes() if key.hex() in self._names else b""
        return b""

    def append(self, key: bytes, lines: bytes) -> None:
        with unheard(), suppress(OSError):
            self._names.add(key.hex())
            self._folder.mkdir(exist_ok=True)
            with self._path(key).open("ab") as file:
                file.write(lines)

    def remove(self, key: bytes) -> None:
        if key.hex() in self._names:
            self._names.remove(key.hex())
            self._outdated.discard(key.hex())
            with suppress(OSError):
                self._path(key).unlink()
