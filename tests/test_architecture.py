"""The rules of docs/developing.md that a program can check."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
FORBIDDEN = {
    "engine": {"models", "carebound", "pages", "streamlit", "plotly", "pandas", "sqlite3"},
    "models": {"carebound", "pages", "streamlit", "plotly", "sqlite3"},
    "carebound": {"pages", "streamlit"},
    "pages": {"sqlite3"},
}
#: These start Streamlit and stand in for its sign-in routes. They draw nothing.
LAUNCHERS = [ROOT / "carebound" / "server.py", ROOT / "carebound" / "access" / "provider.py"]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        # A scenario may be written as an analyst's own is.
        elif isinstance(node, ast.ImportFrom) and not (
            node.module == "carebound.modelling" and path.parent.parent.name == "models"
        ):
            yield (node.module or "").split(".")[0]


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_run_one_way(layer):
    paths = list((ROOT / layer).rglob("*.py"))
    wrong = {
        (str(path.relative_to(ROOT)), name)
        for path in paths
        for name in imported(path)
        if name in FORBIDDEN[layer] | {"tests", "benchmarks"}
        and not (path in LAUNCHERS and name == "streamlit")
    }
    assert paths and not wrong
