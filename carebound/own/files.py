"""The data files that a model reads, and the installed packages that it imports."""

import hashlib
import importlib.util
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from engine.failures import LIBRARIES

Stamp = tuple[int, int] | None

_NOT_DATA = (*LIBRARIES, "/proc/", "/sys/", "/dev/", "/usr/bin/", "/usr/lib/", "/usr/share/")
_CODE = (".py", ".pyc", ".nbi", ".nbc")
_WRITING = os.O_WRONLY | os.O_RDWR
_SCRIPT_BYTES = 200_000
_FILE_NAME = re.compile(r"[\w./\\-]+\.\w{1,8}")

_current = threading.local()


def stamp(path: Path) -> Stamp:
    """Changes whenever the file is saved. None if there is none."""
    try:
        found = path.stat()
    except (OSError, ValueError):
        return None
    return found.st_mtime_ns, found.st_size


def digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def package_files(name: str) -> list[Path]:
    """An importable package's Python files, the one that is imported first."""
    with suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(name):
            folders = map(Path, spec.submodule_search_locations or [])
            inside = sorted(file for folder in folders for file in folder.rglob("*.py"))
            return [Path(spec.origin), *inside] if spec.origin else inside
    return []


def digest_of_all(files: list[Path]) -> str:
    return hashlib.sha256("".join(map(digest, files)).encode()).hexdigest()


@dataclass
class Opened:
    """The files that some code opened, and the words of the commands that it ran."""

    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)
    words: set[str] = field(default_factory=set)

    def inputs(self) -> set[Path]:
        """What was read and not written. A script also counts as reading the files that it names."""
        scripts = {path for path in map(Path, self.words) if _is_data_file(path)}
        named = {
            path
            for script in scripts
            if script.stat().st_size < _SCRIPT_BYTES
            for name in _FILE_NAME.findall(script.read_text(errors="replace"))
            if _is_data_file(path := script.parent / name)
        }
        read = {Path(name) for name in self.read if not name.endswith(_CODE)}
        return (read | scripts | named) - set(map(Path, self.written))


@contextmanager
def noting_files() -> Iterator[Opened]:
    _listen()
    outer, _current.opened = getattr(_current, "opened", None), Opened()
    try:
        yield _current.opened
    finally:
        _current.opened = outer


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "subprocess.Popen", "os.system"):
        return
    if (opened := getattr(_current, "opened", None)) is None:
        return
    if event == "open":
        if not isinstance(arguments[0], int) and not (name := _full(arguments[0])).startswith(_NOT_DATA):
            (opened.written if arguments[2] & _WRITING else opened.read).add(name)
        return
    command, folder = arguments[1:3] if event == "subprocess.Popen" else (arguments[0], None)
    for word in map(os.fsdecode, command if isinstance(command, list | tuple) else [command]):
        for name in (word, *_FILE_NAME.findall(word)) if "." in word else ():
            if not name.replace(".", "").isdigit():
                opened.words.add(_full(Path(os.fsdecode(folder or ""), name)))


def _full(name: Any) -> str:
    return str(Path(os.fsdecode(name)).absolute())


def _is_data_file(path: Path) -> bool:
    return not str(path).startswith(_NOT_DATA) and stamp(path) is not None and path.is_file()
