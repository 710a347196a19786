"""Changes to a hospital's tables, and how a deleted name is carried into the tables that refer to it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from carebound import words
from carebound.draft.hospital import Cells, Hospital, Table
from carebound.draft.links import OWN_NAME, stands_alone
from engine.errors import InputError

#: For each row's id, the cells that were typed, or None if the row was deleted. A new id adds a row.
Edits = Mapping[str, Cells | None]


@dataclass
class Fallout:
    """What a change to some tables means for the rest of the draft."""

    #: The keys of the names that no table gives any more.
    deleted: list[str] = field(default_factory=list)
    #: Keys whose rows all went over to another name, and that name's key.
    merged: dict[str, str] = field(default_factory=dict)
    #: What was changed in other tables, as phrases.
    said: list[str] = field(default_factory=list)


def edit_table(hospital: Hospital, table: str, edits: Edits) -> Fallout:
    before, old = _defined(hospital), hospital.tables[table]
    defining, rows = hospital.links.defining.get(table), dict(old)
    for id, cells in edits.items():
        if cells is None:
            rows.pop(id, None)
            continue
        typed = {name: (it.strip() or None) if isinstance(it, str) else it for name, it in cells.items()}
        rows[id] = rows.get(id, {}) | typed
    hospital.tables[table] = rows
    with suppress(InputError):  # A date that is understood is shown so, and no longer rests on the others.
        for column, days in hospital.dates(table).items():
            rows |= {id: rows[id] | {column: day} for id, day in days.items()}
    merged: dict[str, str] = {}
    if defining:
        edited = [id for id, cells in edits.items() if cells is not None]
        _key_names(hospital, table, old, {id: defining in (edits[id] or {}) for id in edited})
        left = set(hospital.keys_of(table))
        moves = ((old.get(id, {}).get(defining), rows[id].get(defining)) for id in edited)
        merged = {was: now for was, now in moves if was and now and was not in left and defining != OWN_NAME}
    return _carry(hospital, before, merged)


def _key_names(hospital: Hospital, table: str, old: Table, retyped: dict[str, bool]) -> None:
    """Puts a key in place of the name in each edited row. `retyped` says in which a name was just typed."""
    column, rows, names = hospital.links.defining[table], hospital.tables[table], hospital.names
    shared = column != OWN_NAME
    keys = {id: row[column] for id, row in old.items() if row.get(column)}
    wanted = {
        id: rows[id].get(column) or ""
        for id, is_typed in retyped.items()
        if is_typed or not (shared or id in keys)
    }
    if not shared:
        _take_back_cleared_names(hospital, table, keys, wanted)
    held = {row.get(column) for id, row in rows.items() if id not in wanted}
    # A name that is still in the table keeps its key, as when rows are pasted in another order.
    by_name = {names[key]: key for key in keys.values() if names[key] and (shared or key not in held)}
    taken = held | {by_name[name] for name in wanted.values() if name in by_name}
    for id, name in wanted.items():
        key = by_name.get(name) if shared else by_name.pop(name, None)
        if key is None:
            key = keys[id] if id in keys and keys[id] not in taken else hospital.new_key(name)
            hospital.rename(key, name)
            taken.add(key)
            if shared and name:
                by_name[name] = key
        rows[id] = rows[id] | {column: key}


def _take_back_cleared_names(
    hospital: Hospital, table: str, keys: dict[str, str], wanted: dict[str, str]
) -> None:
    """A name that was cleared from one row and is now typed into another is still the same name."""
    rows = hospital.tables[table]
    for id, name in wanted.items():
        other = next((it for it, key in keys.items() if it in rows and hospital.cleared.get(key) == name), id)
        if other != id:
            keys[id], keys[other] = keys[other], keys.get(id) or hospital.new_key("")
            if other not in wanted:
                hospital.rename(keys[other], "")
                rows[other] = rows[other] | {OWN_NAME: keys[other]}


def replace_inputs(hospital: Hospital, inputs: Mapping[str, Any]) -> Fallout:
    """Puts these in place of the hospital's own. A name that is in both keeps its key."""
    before = _defined(hospital)
    for name, value in inputs.items():
        if hospital.about(name).row is None:
            hospital.values[name] = value
        else:
            hospital.tables[name] = _keyed_rows(hospital, name, value)
    return _carry(hospital, before, {})


def _keyed_rows(hospital: Hospital, table: str, rows: list[Cells]) -> Table:
    column = hospital.links.defining.get(table)
    if column is None:
        return {hospital.next_id(): dict(row) for row in rows}
    spare: dict[str, list[str]] = {}
    for key in hospital.keys_of(table) if table in hospital.tables else []:
        if hospital.names[key]:
            spare.setdefault(hospital.names[key], []).append(key)

    def key_for(name: str) -> str:
        keys = spare.setdefault(name, [])
        if not keys:
            keys.append(hospital.new_key(name))
        return keys.pop(0) if column == OWN_NAME else keys[0]

    return {hospital.next_id(): row | {column: key_for(row.get(column) or "")} for row in rows}


def relink(hospital: Hospital, merged: Mapping[str, str] | None = None) -> None:
    """Makes each cell that refers to a name hold its key. One whose name no table gives holds the text."""
    for (table, column), giver in hospital.links.referring.items():
        keys = hospital.keys_of(giver)
        exact = {hospital.names[key]: key for key in reversed(keys)}
        loose = {_loosely(name): key for name, key in exact.items()}
        rows, given = hospital.tables[table], set(keys)
        changed = {}
        for id, row in rows.items():
            if (cell := row.get(column)) and cell not in given:
                text = hospital.names.get(cell, str(cell))
                key = (merged or {}).get(cell) or exact.get(text) or loose.get(_loosely(text))
                changed[id] = row | {column: key or text or None}
        if changed:
            hospital.tables[table] = rows | changed


def _loosely(name: str) -> str:
    return " ".join(name.split()).casefold()


def _defined(hospital: Hospital) -> list[str]:
    return [
        key
        for table in hospital.links.defining
        if table in hospital.tables
        for key in hospital.keys_of(table)
    ]


def _carry(hospital: Hospital, before: list[str], merged: dict[str, str]) -> Fallout:
    fallout = Fallout(merged=merged)
    # Removing a row can delete another name, as when a clinic has only the specialty that was deleted.
    while gone := set(before) - {*_defined(hospital), *merged, *fallout.deleted}:
        fallout.deleted += [key for key in before if key in gone]
        for table, column in hospital.links.referring:
            fallout.said += _without(hospital, table, column, gone)
    relink(hospital, merged)
    return fallout


def _without(hospital: Hospital, table: str, column: str, gone: set[str]) -> list[str]:
    about, rows = hospital.about(table), hospital.tables[table]
    if not (hit := {id for id, row in rows.items() if row.get(column) in gone}):
        return []
    count = words.counted(len(hit), "row")
    if not stands_alone(about):
        hospital.tables[table] = {id: row for id, row in rows.items() if id not in hit}
        return [f"removed {count} of “{about.label}”"]
    described = hospital.columns(table)[column]
    emptied = dict.fromkeys([column, *described.along])
    hospital.tables[table] = {id: row | emptied if id in hit else row for id, row in rows.items()}
    return [f"emptied “{described.label}” in {count} of “{about.label}”"]
