"""An editable table that is tied to a draft. It reports each edit by its row's id."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from carebound.draft.draft import Draft
from carebound.draft.editing import Edits
from carebound.draft.hospital import Cells, Table, new_id
from pages.widgets.binding import Bound, rebind, still_bound
from pages.widgets.draft import OpenDraft

_UNEDITED: dict[str, Any] = {"edited_rows": {}, "added_rows": [], "deleted_rows": []}
_SCRIPT = (Path(__file__).parents[1] / "assets" / "tables.js").read_text("utf-8")
_DTYPES = {"checkbox": "boolean", "text": "string"}


@dataclass
class _Editor:
    """Streamlit records edits against the rows that an editor began with, and by their places."""

    #: The kind of each column, by its id.
    columns: dict[str, str]
    start: Table
    #: What it shows now.
    rows: Table
    added: list[str] = field(default_factory=list)
    #: Whether it has reported an edit since it was last drawn.
    just_edited: bool = False

    def edits(self, state: Mapping[str, Any]) -> Edits:
        """What has changed since its last state."""
        rows = {
            id: cells | self._cells(state["edited_rows"].get(place, {}))
            for place, (id, cells) in enumerate(self.start.items())
            if place not in state["deleted_rows"]
        }
        added = [dict.fromkeys(self.columns) | self._cells(it) for it in state["added_rows"]]
        self.added = _ids_of(added, {id: self.rows[id] for id in self.added})
        rows |= dict(zip(self.added, added, strict=True))
        before, self.rows, self.just_edited = self.rows, rows, True
        changed = {
            id: {name: cell for name, cell in cells.items() if cell != before.get(id, {}).get(name)}
            for id, cells in rows.items()
            if cells != before.get(id)
        }
        return changed | dict.fromkeys(before.keys() - rows.keys())

    def _cells(self, by_place: Mapping[str, Any]) -> Cells:
        cells = {}
        for place, name in enumerate(self.columns):
            if isinstance(cell := by_place.get(str(place)), str):
                cell = cell.strip() or None
            if str(place) in by_place:
                cells[name] = cell
        return cells


def _ids_of(rows: list[Cells], before: Table) -> list[str]:
    """Rows that were added have no place of their own: deleting one moves those after it."""
    ids = [new_id() for _ in rows]
    old, new = ([tuple(cells.values()) for cells in it] for it in (before.values(), rows))
    spans = [(0, len(old), 0, len(new))]
    if len(new) < len(old):
        spans = [span[1:] for span in SequenceMatcher(None, old, new, autojunk=False).get_opcodes()]
    for first, last, start, end in spans:
        for place, id in zip(range(start, end), list(before)[first:last], strict=False):
            ids[place] = id
    return ids


def watch_tables() -> None:
    """For a page with editable tables, once."""
    st.components.v2.component("tables", js=_SCRIPT)(key="tables", on_refresh_change=lambda: None)


def grid(
    opened: OpenDraft,
    identity: object,
    rows: Table,
    columns: dict[str, Any],
    edit: Callable[[Draft, Edits], object],
    alt: str,
) -> None:
    """`columns` has each column's configuration."""
    bound = still_bound(opened, identity, (columns, alt))
    is_behind = bound is not None and list(bound.kept.rows.items()) != list(rows.items())
    # An edit can change other cells, as a ward's new name does. The browser says when to show that.
    if bound is None or (is_behind and not bound.kept.just_edited):
        is_behind = False
        editor = _Editor({name: it["type_config"]["type"] for name, it in columns.items()}, rows, rows)
        bound = Bound(opened, _UNEDITED, lambda *_: None, look=(columns, alt), kept=editor)
        rebind(identity, bound)
    editor = bound.kept
    bound.change = lambda draft, state: edit(draft, editor.edits(state))
    cells = {
        str(place): _series(editor.start, *column) for place, column in enumerate(editor.columns.items())
    }
    st.data_editor(
        pd.DataFrame(cells),
        column_config={str(place): it for place, it in enumerate(columns.values())},
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        key=bound.key,
        alt=alt,
    )
    st.html(f'<span class="cb-unseen" data-table-behind="{new_id() * is_behind}"></span>')
    editor.just_edited = False


def _series(rows: Table, name: str, kind: str) -> pd.Series:
    return pd.Series([row[name] for row in rows.values()], dtype=_DTYPES.get(kind, "object"))
