"""The scenarios on offer: those shipped, and analysts' own from the administrator's folder."""

import hashlib
import importlib.util
import inspect
import re
import sys
from functools import cache
from pathlib import Path

from carebound.settings import settings
from engine.errors import InputError
from models.registry import shipped, shipped_names
from models.scenario import AnyScenario, Scenario

#: Files named on the command line. Nothing that a browser sends ever reaches this.
_added: dict[str, Path] = {}


def scenario_type(name: str) -> type[AnyScenario]:
    if name in shipped_names():
        return shipped(name)
    if path := own_file(name):
        return _load(path)
    own, problems = _own_files()
    offered = ", ".join([*shipped_names(), *own])
    raise InputError(" ".join([f"There is no scenario called {name!r}. Choose from {offered}.", *problems]))


def scenario_types() -> tuple[list[type[AnyScenario]], list[str]]:
    """Every scenario in the order of its card, and a message for each own model that cannot be used."""
    own, problems = _own_files()
    found = [*map(shipped, shipped_names()), *map(_load, own.values())]
    return sorted(found, key=lambda scenario: scenario.order), problems


def own_file(name: str) -> Path | None:
    if name in shipped_names():
        return None
    return _added.get(name) or _own_files()[0].get(name)


def edition(name: str) -> str:
    """Changes whenever an own model's file does, or a shipped scenario's revision."""
    if name in shipped_names():
        return f"revision {revision}" if (revision := shipped(name).revision) > 1 else ""
    path = own_file(name)
    return hashlib.sha256(path.read_bytes()).hexdigest()[:12] if path else ""


def add_file(path: Path) -> str:
    """Offer the model in this file, in this process only. Returns its name."""
    name = _load(path.resolve()).name
    _added[name] = path.resolve()
    return name


def _own_files() -> tuple[dict[str, Path], list[str]]:
    folder = settings().models
    files: dict[str, Path] = {}
    problems = []
    for path in sorted(folder.glob("[!_.]*.py")) if folder else []:
        try:
            name = _load(path).name
            if files.setdefault(name, path) != path:
                problems.append(f"{path.name}: the name {name!r} is already used by {files[name].name}.")
        except InputError as error:
            problems.append(str(error))
    return files, problems


def _load(path: Path) -> type[AnyScenario]:
    try:
        return _load_version(path, path.stat().st_mtime_ns)
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from error


@cache
def _load_version(path: Path, modified: int) -> type[AnyScenario]:
    # A name of its own, so that a file called models.py or random.py shadows nothing.
    module_name = "carebound_own_" + hashlib.sha256(f"{path}{modified}".encode()).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(module_name, path)
    if spec is None:
        raise InputError(f"{path.name} is not a Python file.")
    module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path.name} failed to load ({type(error).__name__}: {error}).") from error
    found = [
        value
        for value in vars(module).values()
        if inspect.isclass(value) and issubclass(value, Scenario) and value.__module__ == module_name
    ]
    if len(found) != 1:
        raise InputError(f"{path.name} must define one subclass of Scenario, and it defines {len(found)}.")
    _check(found[0], path)
    return found[0]


def _check(scenario: type[AnyScenario], path: Path) -> None:
    missing = [part for part in ("name", "title", "summary", "inputs_type") if not hasattr(scenario, part)]
    if missing := missing + sorted(scenario.__abstractmethods__):
        raise InputError(f"{path.name}: {scenario.__name__} still needs {', '.join(missing)}.")
    if not re.fullmatch(r"[a-z][a-z0-9_-]*", scenario.name):
        raise InputError(
            f"{path.name}: the name {scenario.name!r} must be lower-case letters, digits, - or _."
        )
    if scenario.name in shipped_names():
        raise InputError(
            f"{path.name}: the name {scenario.name!r} belongs to a scenario that Carebound ships."
        )
