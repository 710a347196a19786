"""Finds the shipped scenarios: every subpackage here that exports `SCENARIO`."""

import importlib
import pkgutil
from functools import cache
from pathlib import Path

from models.scenario import AnyScenario


@cache
def shipped_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.ispkg]


def shipped(name: str) -> type[AnyScenario]:
    return importlib.import_module(f"{__package__}.{name}").SCENARIO
