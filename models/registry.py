"""Finds the shipped scenarios: every subpackage here that exports `SCENARIO`, or several as `SCENARIOS`."""

import importlib
import pkgutil
from functools import cache
from pathlib import Path

from models.scenario import AnyScenario


@cache
def _scenarios() -> dict[str, type[AnyScenario]]:
    folders = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.ispkg]
    packages = [importlib.import_module(f"{__package__}.{folder}") for folder in folders]
    found = (kind for package in packages for kind in getattr(package, "SCENARIOS", 0) or [package.SCENARIO])
    return {kind.name: kind for kind in found}


def shipped_names() -> list[str]:
    return list(_scenarios())


def shipped(name: str) -> type[AnyScenario]:
    return _scenarios()[name]
