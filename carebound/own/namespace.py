"""Gives a model its own modules and working folder, as if it were the only program in the process.

While its code runs, its modules are in `sys.modules` and its folder is the working one. Afterwards they
are taken out, so two models may each have a `model.py`. A module whose name means something else here,
such as `models` or `queue`, goes under another name, to which only the model's own imports lead.
"""

import builtins
import linecache
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from carebound.own.discovery import imports_of, is_model
from carebound.own.files import Stamp, stamp
from carebound.settings import keeping_folder
from engine.errors import InputError

_ROOT = Path(__file__).resolve().parents[2]
#: In a checkout, these are top-level names of Carebound's.
_OURS = {"app", "benchmarks", "engine", "models", "pages", "tests"}
_ALIAS = "_carebound_own_"
_BUSY_SECONDS = 60

#: The working folder and `sys.modules` belong to the whole process, so models take turns.
_turn = threading.RLock()


class Namespace:
    """Also the import system's finder and loader for the model's modules."""

    def __init__(self, entry: Path, sources: dict[Path, bytes], folder: Path) -> None:
        self.entry = entry
        #: Every file's text as it was first read. Saving a file afterwards changes nothing here.
        self.sources = dict(sources)
        self.stamps: dict[Path, Stamp] = {}
        self.folder = folder
        #: Folders that the model has put on `sys.path`.
        self._added: list[str] = []
        self._outer_path: list[str] = []
        self._modules: dict[str, ModuleType] = {}
        self._names: set[str] = set()
        self._aliases: dict[str, str] = {}
        self._thread: int | None = None
        self._builtins = vars(builtins) | {"__import__": self._import}

    @property
    def running(self) -> bool:
        """Whether this thread is within the model's code."""
        return self._thread == threading.get_ident()

    @contextmanager
    def active(self) -> Iterator[None]:
        if self.running:
            yield
            return
        if not _turn.acquire(timeout=_BUSY_SECONDS):
            raise InputError("One of this hospital's own models is not answering. Tell the administrator.")
        try:
            with keeping_folder(), self._swapped_in():
                yield
        finally:
            _turn.release()

    def run_entry(self) -> ModuleType:
        spec = ModuleSpec(_ALIAS + "entry", self, origin=str(self.entry))  # type: ignore[arg-type]
        module = sys.modules[spec.name] = ModuleType(spec.name)
        module.__spec__, module.__file__ = spec, spec.origin
        self._names.add(spec.name)
        self.exec_module(module)
        return module

    def read_ahead(self) -> set[str]:
        """Read the modules that the model may import later. Returns its imports that are not its own."""
        others: set[str] = set()
        done: set[Path] = set()
        while waiting := set(self.sources) - done:
            done |= waiting
            for file in waiting:
                for level, dotted in imports_of(self.sources[file]):
                    top, *rest = dotted.split(".")
                    found = self._within([file.parents[level - 1]], top) if level else self._top(top)
                    if found is None and not level:
                        others.add(top)
                    while found:
                        if found.is_file() or found in self.sources:
                            self._source(found)
                        inside = _package_folder(found)
                        found = self._within([inside], rest.pop(0)) if inside and rest else None
        return others

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        parent, _, last = name.rpartition(".")
        if parent:
            found = self._within([*map(Path, path or [])], last) if parent in self._names else None
        else:
            plain = name.removeprefix(_ALIAS)
            found = self._top(plain) if self._known_as(plain) == name else None
        if found is None:
            return None
        self._names.add(name)
        spec = ModuleSpec(name, self, origin=str(found))  # type: ignore[arg-type]
        spec.has_location = found.suffix == ".py"
        if inside := _package_folder(found):
            spec.submodule_search_locations = [str(inside)]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if name := getattr(module, "__file__", None):
            source = self._source(Path(name))
            vars(module)["__builtins__"] = self._builtins
            code = compile(source, name, "exec", dont_inherit=True)
            linecache.cache[name] = (len(source), None, decode_source(source).splitlines(True), name)
            exec(code, vars(module))

    def get_resource_reader(self, name: str) -> Any:
        from importlib.resources.readers import FileReader

        return FileReader(SimpleNamespace(path=sys.modules[name].__file__))  # type: ignore[arg-type]

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        # A thread that the model has started must not wait for the turn of the one that waits for it.
        with nullcontext() if self._thread else self.active():
            top, dot, rest = name.partition(".")
            return __import__(
                name if level else self._known_as(top) + dot + rest, globals, locals, fromlist, level
            )

    def _known_as(self, name: str) -> str:
        if name not in self._aliases and self._top(name):
            self._aliases[name] = _ALIAS + name if self._means_something_else(name) else name
        return self._aliases.get(name, name)

    def _top(self, name: str) -> Path | None:
        """The file or folder of the model's own module of this name."""
        folders = [Path(entry).absolute() for entry in [*self._newly_added(), *self._added]]
        folders = [it for it in [*folders, self.entry.parent] if it != _ROOT and "-packages" not in it.name]
        if name == "carebound" or (found := self._within(folders, name)) is None:
            return None
        if found.suffix == ".py" and found.name != "__init__.py":
            # A wrapper is often named after the package that it wraps.
            yields = is_model(found)
        else:
            # As in Python, a plain folder gives way to a package; but not to one of ours.
            yields = found.is_dir() and not (found.name in _OURS and any(found.glob("*.py")))
        return None if yields and self._means_something_else(name) else found

    def _within(self, folders: list[Path], name: str) -> Path | None:
        for folder in folders:
            for file in (folder / name / "__init__.py", folder / f"{name}.py"):
                if file in self.sources or file.is_file():
                    return file
        return next((folder / name for folder in folders if name and (folder / name).is_dir()), None)

    def _means_something_else(self, name: str) -> bool:
        if name in sys.stdlib_module_names or name in _OURS:
            return True
        elsewhere = [entry for entry in self._outer_path if Path(entry).absolute() != self.entry.parent]
        return (spec := PathFinder.find_spec(name, elsewhere)) is not None and spec.loader is not None

    def _source(self, file: Path) -> bytes:
        if file not in self.sources:
            self.stamps[file] = stamp(file)
            self.sources[file] = file.read_bytes()
        return self.sources[file]

    def _newly_added(self) -> list[str]:
        usual = {*self._outer_path, *self._added, str(self.entry.parent)}
        return [str(entry) for entry in sys.path if str(entry) not in usual]

    @contextmanager
    def _swapped_in(self) -> Iterator[None]:
        outer_folder, self._outer_path = Path.cwd(), list(sys.path)
        hidden = {name: sys.modules[name] for name in self._modules if name in sys.modules}
        sys.modules.update(self._modules)
        sys.path += [*self._added, str(self.entry.parent)]  # For compiled modules, and processes it starts.
        sys.meta_path.insert(0, self)
        self._thread = threading.get_ident()
        try:
            with suppress(OSError):
                os.chdir(self.folder)
            yield
        finally:
            self._thread = None
            self._added = [*dict.fromkeys(self._newly_added()), *self._added]
            sys.path[:] = self._outer_path
            sys.meta_path.remove(self)
            self._modules = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
            sys.modules.update(hidden)
            os.chdir(outer_folder)


def _package_folder(found: Path) -> Path | None:
    if found.name == "__init__.py":
        return found.parent
    return None if found.suffix == ".py" else found
