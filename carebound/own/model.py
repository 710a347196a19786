"""One version of an analyst's model, loaded."""

import functools
import hashlib
import inspect
import re
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from carebound.own.files import Stamp, digest, digest_of_all, noting_files, package_files, stamp
from carebound.own.namespace import Namespace
from carebound.settings import working_folder
from engine.errors import InputError
from engine.failures import ModelChanged, model_line
from models.registry import shipped_names
from models.scenario import AnyScenario, Scenario

_Returned = TypeVar("_Returned")
_NOT_PACKAGES = {"carebound", "engine", "models", *sys.stdlib_module_names}
#: Each package's digest when this process first used it. An upgrade does not reach what is already imported.
_imported: dict[str, str] = {}


@dataclass(frozen=True)
class Snapshot:
    """All that another process needs to load the same version, whatever has been saved since."""

    entry: Path
    sources: tuple[tuple[Path, bytes], ...]
    #: Where the command was given.
    started_in: Path
    #: Digests of what cannot travel: data files read on loading, and installed packages.
    data: tuple[tuple[Path, str], ...]
    packages: tuple[tuple[str, str], ...]


class OwnModel:
    """Loading never raises: `problem` says why a model cannot be used, and stands until a file changes."""

    scenario: type[AnyScenario]

    def __init__(self, entry: Path, snapshot: Snapshot | None = None) -> None:
        self.entry = entry
        self.problem = ""
        self._started_in = snapshot.started_in if snapshot else working_folder()
        self._namespace = Namespace(entry, dict(snapshot.sources if snapshot else ()), entry.parent)
        self._packages: set[str] = set()
        self._stamps: dict[Path, Stamp] = {}
        with noting_files() as opened:
            try:
                self.scenario = self._load()
            except InputError as error:
                self.problem = str(error)
        inputs = sorted(opened.inputs() - set(self._namespace.sources))
        self._stamps |= {file: stamp(file) for file in inputs} | self._namespace.stamps
        self._data = tuple((file, found) for file in inputs if (found := self._data_digest(file)))
        self.sources = dict(self._namespace.sources)

    @classmethod
    def of(cls, scenario: AnyScenario) -> "OwnModel | None":
        return vars(type(scenario)).get("_own_model")

    def is_current(self) -> bool:
        return all(stamp(file) == then for file, then in self._stamps.items())

    @functools.cached_property
    def edition(self) -> str:
        """Of its own file; then, after a dash, of the modules that it imports and the data that it loads."""
        own = hashlib.sha256(self.sources[self.entry]).hexdigest()[:12]
        others = [
            hashlib.sha256(text).hexdigest() for file, text in self.sources.items() if file != self.entry
        ]
        if rest := "".join(sorted([*others, *dict(self._data).values()])):
            return f"{own}-{hashlib.sha256(rest.encode()).hexdigest()[:12]}"
        return own

    @functools.cached_property
    def snapshot(self) -> Snapshot:
        with self._namespace.active():
            files = {name: package_files(name) for name in sorted(self._packages)}
        self._stamps = self._stamps | {file: stamp(file) for found in files.values() for file in found[:1]}
        # By content, since a version number would miss a package that is edited in place.
        packages = tuple((name, digest_of_all(found)) for name, found in files.items())
        return Snapshot(
            self.entry, tuple(sorted(self.sources.items())), self._started_in, self._data, packages
        )

    def check_is(self, wanted: Snapshot) -> None:
        """Raises `ModelChanged` unless this process holds the same data and packages."""
        imported = {name: _imported.setdefault(name, found) for name, found in self.snapshot.packages}
        here: dict[object, str] = dict([*self.snapshot.data, *imported.items()])
        for what, found in (*wanted.data, *wanted.packages):
            if here.get(what) != found:
                name = what.name if isinstance(what, Path) else f"The package {what}"
                raise ModelChanged(f"{name} is not the same as when the run began.")

    def call(self, function: Callable[..., _Returned], *arguments: Any, **named: Any) -> _Returned:
        """In the model's folder; or where the command was given, once its files prove to be there."""
        try:
            with self._namespace.active():
                return function(*arguments, **named)
        except FileNotFoundError as error:
            name = Path(str(error.filename or error).removesuffix(" not found."))
            moved = self._namespace.folder == self._started_in
            if moved or self._namespace.running or name.is_absolute() or not stamp(self._started_in / name):
                raise
        self._namespace.folder = self._started_in
        return self.call(function, *arguments, **named)

    def _data_digest(self, file: Path) -> str:
        """Libraries read their own settings and caches on import, so only files near the model count."""
        near = file.is_relative_to(self.entry.parent.parent) or file.is_relative_to(self._started_in)
        hidden = any(
            part.startswith(".") and part != ".." for part in set(file.parts) - set(self.entry.parts)
        )
        return digest(file) if near and not hidden else ""

    def _load(self) -> type[AnyScenario]:
        file = self.entry.name
        if self.entry.suffix != ".py":
            raise InputError(f"{file} is not a Python file.")
        try:
            module = self.call(self._namespace.run_entry)
        except (Exception, SystemExit) as error:
            raise InputError(self._failed_to_load(error)) from error
        finally:
            with self._namespace.active(), suppress(OSError):
                self._packages = self._namespace.read_ahead() - _NOT_PACKAGES
        found = [
            value
            for value in vars(module).values()
            if inspect.isclass(value) and issubclass(value, Scenario) and value.__module__ == module.__name__
        ]
        if len(set(found)) != 1:
            raise InputError(f"{file} must define one subclass of Scenario, and it defines {len(found)}.")
        _check(found[0], file)
        return self._housed(found[0])

    def _failed_to_load(self, error: BaseException) -> str:
        if self.entry not in self._namespace.sources and isinstance(error, OSError):
            return f"{self.entry.name} cannot be read: {error.strerror}."
        if isinstance(error, ImportError):  # Worth another try once something has been installed or added.
            self._stamps |= {folder: stamp(folder) for folder in [self.entry.parent, *map(Path, sys.path)]}
        stack = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        return f"{self.entry.name} failed to load ({type(error).__name__}: {error}).{model_line(stack)}"

    def _housed(self, scenario: type[AnyScenario]) -> type[AnyScenario]:
        """The class, with each of our interface's methods that it defines running in its own namespace."""

        def housed(method: Callable[..., Any]) -> Callable[..., Any]:
            return functools.wraps(method)(lambda *arguments, **named: self.call(method, *arguments, **named))

        for name, ours in vars(Scenario).items():
            theirs = inspect.getattr_static(scenario, name, None)
            if inspect.isfunction(ours) and inspect.isfunction(theirs) and theirs is not ours:
                setattr(scenario, name, housed(theirs))
        scenario._own_model = self  # type: ignore[attr-defined]
        return scenario


@functools.lru_cache(maxsize=8)
def loaded_from(snapshot: Snapshot) -> OwnModel:
    model = OwnModel(snapshot.entry, snapshot)
    if model.problem:
        raise ModelChanged(model.problem)
    return model


def _check(scenario: type[AnyScenario], file: str) -> None:
    missing = [part for part in ("name", "title", "summary", "inputs_type") if not hasattr(scenario, part)]
    if missing := missing + sorted(scenario.__abstractmethods__):
        raise InputError(f"{file}: {scenario.__name__} still needs {', '.join(missing)}.")
    if not re.fullmatch(r"[a-z][a-z0-9_-]*", scenario.name):
        raise InputError(f"{file}: the name {scenario.name!r} must be lower-case letters, digits, - or _.")
    if scenario.name in shipped_names():
        raise InputError(f"{file}: the name {scenario.name!r} belongs to a scenario that Carebound ships.")
