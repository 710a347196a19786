"""Adds a scenario to a copy of the product, as docs/developing.md says to."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PRESETS = """
[busy]
title = "A busy day"
inputs.wage = { value = 10, basis = "assumed", source = "" }
"""


def test_a_folder_with_the_least_that_a_scenario_needs_works(tmp_path):
    for package in ("carebound", "engine"):
        shutil.copytree(ROOT / package, tmp_path / package)
    for folder in ("models/walk_in", "models/helpers", "data/walk_in"):
        (tmp_path / folder).mkdir(parents=True)
    for module in (ROOT / "models").glob("*.py"):
        shutil.copy(module, tmp_path / "models")
    # Its name differs from its folder's, it imports from carebound.modelling, and it has no views.
    shutil.copy(ROOT / "examples/models/walk_in.py", tmp_path / "models/walk_in/scenario.py")
    exports = "from models.walk_in.scenario import WalkIn\n\nSCENARIO = WalkIn\n"
    (tmp_path / "models/walk_in/__init__.py").write_text(exports)
    (tmp_path / "models/helpers/__init__.py").touch()
    (tmp_path / "data/walk_in/presets.toml").write_text(PRESETS)

    command = [sys.executable, "-m", "carebound", "run", "walk-in", "--preset=busy", "--budget=60", "--json"]
    done = subprocess.run([*command, "--workers=1"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout)
    assert answer["today"]["outputs"]["cost"] < 500 and answer["plans"][0]["decisions"]["nurses"] > 3
