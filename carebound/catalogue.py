"""The scenarios on offer: those shipped, and analysts' own from the administrator's folder."""

import hashlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from carebound import __version__
from carebound.own.discovery import is_model, python_files, subfolders
from carebound.own.model import OwnModel
from carebound.settings import settings, working_folder
from engine.errors import InputError
from models.registry import shipped, shipped_names, source_files
from models.scenario import AnyScenario

#: Files named on the command line. Nothing that a browser sends ever reaches this.
_added: dict[str, Path] = {}
_loaded: dict[Path, OwnModel] = {}
_loading = threading.RLock()
_pinned: ContextVar[dict[str, OwnModel] | None] = ContextVar("pinned", default=None)


def scenario_type(name: str) -> type[AnyScenario]:
    if name in shipped_names():
        return shipped(name)
    if model := own_model(name):
        return model.scenario
    own, problems = _own_models()
    offered = ", ".join([*shipped_names(), *own])
    raise InputError(" ".join([f"There is no scenario called {name!r}. Choose from {offered}.", *problems]))


def scenario_types() -> tuple[list[type[AnyScenario]], list[str]]:
    """Every scenario in the order of its card, and a message for each own model that cannot be used."""
    own, problems = _own_models()
    found = [*map(shipped, shipped_names()), *(model.scenario for model in own.values())]
    return sorted(found, key=lambda scenario: scenario.order), problems


def own_model(name: str) -> OwnModel | None:
    if name in shipped_names():
        return None
    pinned = _pinned.get()
    if pinned and name in pinned:
        return pinned[name]
    model = _usable(_added[name]) if name in _added else _own_models()[0].get(name)
    if model and pinned is not None:
        pinned[name] = model
    return model


@contextmanager
def versions_pinned() -> Iterator[None]:
    """Meanwhile each own model stays as it was when first asked for, whatever is saved."""
    outer = _pinned.get()
    _pinned.set({} if outer is None else outer)
    try:
        yield
    finally:
        _pinned.set(outer)


def edition(name: str) -> str:
    """Changes whenever an own model's files do, or a shipped scenario's revision."""
    if name in shipped_names():
        return f"revision {revision}" if (revision := shipped(name).revision) > 1 else ""
    return model.edition if (model := own_model(name)) else ""


def is_edition(name: str, stored: str) -> bool:
    """Answers from Carebound 1.0 hold only the first part of an own model's edition."""
    return stored in (current := edition(name), current.partition("-")[0])


def code_version(name: str) -> str:
    """Names all the code behind a scenario's outputs: this release, the model, and what that imports."""
    if name in shipped_names():
        return f"{__version__} {_shipped_digest(name)}"
    if (model := own_model(name)) is None:
        return __version__
    return f"{__version__} {model.edition} {_digest(str(model.snapshot.packages).encode())}"


def code_has_changed(name: str, stored: str) -> bool:
    """Whether runs that were saved under this `code_version` can no longer be continued."""
    return stored not in ("", code_version(name))


def add_file(path: Path) -> str:
    """Offer the model in this file or folder, in this process only. Returns its name."""
    path = (working_folder() / path).resolve()
    if path.is_dir():
        found, problems = _models_among([file for file in python_files(path) if is_model(file)])
        if len(found) != 1:
            count = f"{path.name} must hold one file that defines a Scenario, and it holds {len(found)}."
            raise InputError(" ".join(problems) or count)
        path = next(iter(found.values())).entry
    name = _usable(path).scenario.name
    _added[name] = path
    return name


def _own_models() -> tuple[dict[str, OwnModel], list[str]]:
    if (folder := settings().models) is None:
        return {}, []
    loose = python_files(folder)
    files = loose + [file for inner in subfolders(folder) for file in python_files(inner)]
    found, problems = _models_among([file for file in files if is_model(file)])
    accounted = {source for file in files if is_model(file) for source in _load(file).sources}
    problems += [
        f"{file.name} must define one subclass of Scenario, or be imported by a file that does. "
        "Start its name with _ to have it passed over."
        for file in loose
        if file not in accounted and not is_model(file)
    ]
    return found, problems


def _models_among(files: list[Path]) -> tuple[dict[str, OwnModel], list[str]]:
    models = [*map(_load, files)]
    helpers = {source for model in models for source in model.sources if source != model.entry}
    found: dict[str, OwnModel] = {}
    problems = []
    for model in models:
        if model.problem:
            problems += [model.problem] * (model.entry not in helpers)
        elif (first := found.setdefault(name := model.scenario.name, model)) is not model:
            problems.append(f"{model.entry.name}: the name {name!r} is already used by {first.entry.name}.")
    return found, problems


def _usable(file: Path) -> OwnModel:
    if (model := _load(file)).problem:
        raise InputError(model.problem)
    return model


def _load(file: Path) -> OwnModel:
    with _loading:
        if file not in _loaded or not _loaded[file].is_current():
            _loaded[file] = OwnModel(file)
        return _loaded[file]


@cache
def _shipped_digest(name: str) -> str:
    return _digest(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in source_files(name)))


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()
