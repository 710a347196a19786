"""Lays out the wheel so that it installs one top-level name, `carebound`.

In a checkout, engine, models and pages are top-level packages. In site-packages those names would clash
with other people's, so they move to carebound/_app/, and every import of them is rewritten to match.
"""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

MOVED = ("app.py", ".streamlit/config.toml", "data", "engine", "models", "pages")
_FROM_IMPORT = re.compile(r"^([ \t]*from )((?:engine|models|pages)(?:\.[\w.]+)? import )", re.MULTILINE)
_PLAIN_IMPORT = re.compile(r"^[ \t]*import (?:engine|models|pages)\b.*", re.MULTILINE)


class Relocate(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._staging = Path(tempfile.mkdtemp())
        if version == "editable":
            return
        package = self._staging / "carebound"
        self._copy("carebound", self._staging)
        for name in MOVED:
            self._copy(name, package / "_app")
        (package / "_app" / "__init__.py").touch()
        (package / "py.typed").touch()
        build_data["force_include"][str(package)] = "carebound"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._staging)

    def _copy(self, name: str, folder: Path) -> None:
        source = Path(self.root, name)
        for path in source.rglob("[!.]*") if source.is_dir() else [source]:
            if path.is_dir() or "__pycache__" in path.parts:
                continue
            target = folder / path.relative_to(self.root)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(_relocated(path).encode() if path.suffix == ".py" else path.read_bytes())


def _relocated(path: Path) -> str:
    source = path.read_text(encoding="utf-8")
    if found := _PLAIN_IMPORT.search(source):
        raise ValueError(
            f"{path}: write `{found[0].strip()}` as `from ... import ...`, which can be rewritten."
        )
    return _FROM_IMPORT.sub(r"\1carebound._app.\2", source)
