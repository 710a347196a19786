"""Finds the shipped scenarios: every subpackage here that exports `SCENARIO`, or several as `SCENARIOS`."""

import importlib
import pkgutil
from functools import cache
from pathlib import Path

from models.scenario import AnyScenario

_FOLDER = Path(__file__).parent


@cache
def _scenarios() -> dict[str, tuple[type[AnyScenario], str]]:
    """Each scenario and its folder, by name. A subpackage that exports neither is a helper."""
    found = {}
    for folder in (module.name for module in pkgutil.iter_modules([str(_FOLDER)]) if module.ispkg):
        exported = vars(importlib.import_module(f"{__package__}.{folder}"))
        for kind in [exported["SCENARIO"]] if "SCENARIO" in exported else exported.get("SCENARIOS", []):
            if kind.name in found:
                raise ValueError(f"models/{folder}: another scenario is already called {kind.name!r}.")
            found[kind.name] = kind, folder
    return found


def shipped_names() -> list[str]:
    return list(_scenarios())


def shipped(name: str) -> type[AnyScenario]:
    return _scenarios()[name][0]


def folder_of(name: str) -> str:
    """The name of the scenario's folder in models/."""
    return _scenarios()[name][1]


def source_files(name: str) -> list[Path]:
    return sorted((_FOLDER / folder_of(name)).rglob("*.py"))
