"""A screen reader says a label as it was sent, escapes and all."""

import pytest

from carebound import words
from carebound.study import default_study
from models.inputs import declared
from models.registry import shipped_names
from pages.widgets.text import plain


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_scenarios_labels_are_sent_as_they_are(name):
    model = default_study(name).model()
    parts = [*declared(type(model.inputs)).values(), *model.decisions(), *model.outputs()]
    labels = [words.heading(part.label, part.unit) for part in parts]
    assert [plain(label) for label in labels] == labels
