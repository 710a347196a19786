"""Finds the files that define a scenario, without running any: a project's scripts lie among them."""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from carebound.own.files import Stamp, stamp

_USES_SCENARIO = re.compile(rb"(?s)(?=.*\bScenario\b).*\b(modelling|models\.scenario)\b")


def python_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!_.]*.py"))


def subfolders(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!_.]*") if path.is_dir())


def is_model(file: Path) -> bool:
    """Whether it uses our `Scenario`, or subclasses something from a neighbour that does."""
    uses, bases = _skim(file, stamp(file))
    neighbours = (file.parent.joinpath(*module.split(".")).with_suffix(".py") for module in bases)
    return uses or any(_skim(neighbour, stamp(neighbour))[0] for neighbour in neighbours)


@lru_cache(maxsize=1024)
def _skim(file: Path, version: Stamp) -> tuple[bool, list[str]]:
    """Whether it uses our `Scenario`, and the modules that its classes' bases come from."""
    try:
        source = file.read_bytes()
    except OSError:
        return False, []
    if _USES_SCENARIO.match(source):
        return True, []
    with suppress(SyntaxError, ValueError):
        classes = [node for node in ast.parse(source).body if isinstance(node, ast.ClassDef)]
        bases = {ast.unparse(base).partition("[")[0] for node in classes for base in node.bases}
        imported = [name.rpartition(".") for _, name in imports_of(source)]
        modules = [module for module, _, name in imported if name in bases]
        return False, [*filter(None, modules + [base.rpartition(".")[0] for base in bases])]
    return False, []


def imports_of(source: bytes) -> Iterator[tuple[int, str]]:
    """Each import's level and dotted name. `from a import b` gives a.b, as b may be a module."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from ((0, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    yield node.level, ".".join(filter(None, [node.module, alias.name]))
