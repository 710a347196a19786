"""A stored answer knows its model only by the revision, so figures must not change without it."""

import pytest

from carebound.catalogue import scenario_type
from models.presets import presets
from models.registry import shipped_names
from tests.fixtures.record_revisions import figures, recorded

RECORD = "run python -m tests.fixtures.record_revisions"


@pytest.mark.parametrize("name", shipped_names())
def test_figures_change_only_with_the_revision(name):
    record = recorded()[name]
    assert scenario_type(name).revision == record["revision"], RECORD
    for preset in presets(name):
        assert figures(name, preset) == pytest.approx(record["presets"][preset], rel=1e-6, abs=1e-9), (
            f"The figures of {preset} have changed: raise the scenario's revision, and {RECORD}"
        )
