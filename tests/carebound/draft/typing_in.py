"""Short ways to type into a draft, for its tests."""

from carebound.draft.form import Form
from carebound.draft.hospital import new_id


def type_cells(draft, table, row, **cells):
    """A row beyond the last is added."""
    ids = list(draft.hospital.tables[table])
    draft.edit_table(table, {ids[row] if row < len(ids) else new_id(): cells})


def delete_row(draft, table, row):
    draft.edit_table(table, {list(draft.hospital.tables[table])[row]: None})


def type_limit(draft, output, **sides):
    key = Form(draft).reading.keys.of_output[output]
    for side, value in sides.items():
        draft.asked(draft.kind).type_limit(key, side, value)


def submitted(draft):
    form = Form(draft)
    assert form.ready, form.problem
    return form.ready.pinned()


def column(study, table, name):
    return [row[name] for row in study.inputs[table]]


def limits(study):
    return {it.output: it.at_most if it.at_least is None else it.at_least for it in study.question.limits}
