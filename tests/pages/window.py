"""The real pages in a window with no browser. Fields are found by their labels, as a person finds them."""

import json
from pathlib import Path

import pandas as pd
from streamlit.testing.v1 import AppTest

from carebound.catalogue import scenario_type
from carebound.store import Store, User
from carebound.study import Study
from models.inputs import declared
from pages.widgets.text import plain

SHELL = Path(__file__).resolve().parents[2] / "pages" / "_shell.py"
FIELDS = ("number_input", "text_input", "selectbox", "multiselect", "date_input", "toggle", "radio")


class Window:
    def __init__(self, scenario):
        self.scenario = scenario
        self.reload()

    def reload(self):
        self.app, self._edits = AppTest.from_file(SHELL, default_timeout=300).run(), {}
        self.open_form()

    def visit(self, page):
        self.app.switch_page(page).run()

    def open_form(self):
        self.app.query_params.clear()
        self.app.query_params["scenario"] = self.scenario
        self.app.switch_page("setup.py")
        self._edits = {}
        self.redraw()

    def redraw(self):
        """With every folded part open. A browser sends each table's edits again with every change."""
        inputs = declared(scenario_type(self.scenario).inputs_type)
        for part in ("other-inputs", "today", "ranges", *(f"table-{name}" for name in inputs)):
            self.app.session_state[part] = True
        for editor in self.app.dataframe:
            if editor.key in self._edits:
                self.app.session_state[editor.key] = json.loads(
                    json.dumps(self._edits[editor.key]), object_hook=_places
                )
        self.app.run()
        assert not self.app.exception

    def fields(self, label):
        return [it for kind in FIELDS for it in getattr(self.app, kind) if it.label == plain(label)]

    def field(self, label, place=0):
        found = self.fields(label)
        assert found, f"no field is called {label!r}"
        return found[place]

    def type(self, label, value, place=0):
        field = self.field(label, place)
        field.set_value(str(value) if field.type == "text_input" else value)
        self.redraw()

    def choose(self, label, *options):
        """By the words that the list shows."""
        field = self.field(label)
        values = [self._value_of(field, option) for option in options]
        field.set_value(values if field.type == "multiselect" else values[0])
        self.redraw()

    def chosen(self, label):
        field = self.field(label)
        return [
            field.format_func(it) for it in (field.value if field.type == "multiselect" else [field.value])
        ]

    @staticmethod
    def _value_of(field, option):
        return next(value for value, words in field.format_func.__self__.items() if words == option)

    def press(self, label):
        next(it for it in self.app.button if it.label == label).click()
        self.redraw()

    def offers(self, label):
        return any(it.label == label for it in self.app.button)

    def said(self):
        notices = (*self.app.error, *self.app.warning, *self.app.info)
        return (
            " ".join(it.value for it in notices).replace("\\", "").replace("\u2060", "").replace("\ufeff", "")
        )

    def table(self, label):
        editor = next(it for it in self.app.dataframe if it.proto.alt == label)
        edits = self._edits.setdefault(editor.key, {"edited_rows": {}, "added_rows": [], "deleted_rows": []})
        return _Table(self, editor, edits)

    def run(self):
        """The study that Run submits, or None if it is not offered."""
        if not self.offers("Run the study"):
            return None
        next(it for it in self.app.button if it.label == "Run the study").click().run()
        store = Store()
        [record] = [it for it in store.records(kind="study") if it.active]
        store.stop(record.id, User(record.owner))
        self.open_form()
        return Study.model_validate(store.spec(record.id))


def _places(entries):
    """JSON has turned the rows' places into text."""
    if "edited_rows" in entries:
        entries["edited_rows"] = {int(place): cells for place, cells in entries["edited_rows"].items()}
    return entries


class _Table:
    """Keeps edits as the browser does: against the rows that the table began with."""

    def __init__(self, window, editor, edits):
        self._window, self._start, self._edits = window, editor.value, edits
        configuration = json.loads(editor.proto.columns)
        self.headings = [configuration[name]["label"] for name in self._start.columns]
        self._kept = [place for place in range(len(self._start)) if place not in edits["deleted_rows"]]

    def rows(self):
        start = [
            {name: None if pd.isna(it) else it for name, it in row.items()}
            for row in self._start.to_dict("records")
        ]
        rows = [start[place] | self._edits["edited_rows"].get(place, {}) for place in self._kept]
        return [
            {heading: row.get(str(place)) for place, heading in enumerate(self.headings)}
            for row in (*rows, *self._edits["added_rows"])
        ]

    def column(self, heading):
        return [row[heading] for row in self.rows()]

    def paste(self, rows):
        """Cells by row and heading, all in one edit. A row beyond the last is added."""
        for row, cells in rows.items():
            if row < len(self._kept):
                edited = self._edits["edited_rows"].setdefault(self._kept[row], {})
            else:
                added = self._edits["added_rows"]
                added += [{} for _ in range(row - len(self._kept) - len(added) + 1)]
                edited = added[row - len(self._kept)]
            edited |= {str(self.headings.index(heading)): cell for heading, cell in cells.items()}
        self._window.redraw()

    def type(self, row, heading, text):
        self.paste({row: {heading: text}})

    def delete(self, row):
        if row < len(self._kept):
            self._edits["deleted_rows"].append(self._kept[row])
        else:
            del self._edits["added_rows"][row - len(self._kept)]
        self._window.redraw()
