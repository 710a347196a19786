"""A draft's inputs, as typed.

Each name is held once, under a key. The cell that gives a name and every cell that refers to it hold that
key, so a new name reaches them all. Rows are replaced and never changed in place, so copies are cheap.
"""

import datetime
import re
import secrets
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from pydantic import BaseModel

from carebound.catalogue import scenario_type
from carebound.draft.links import Links, links_of
from carebound.study.evidence import fingerprint
from carebound.tables.cells import number_as_typed, typed_dates, typed_number
from engine.errors import InputError
from models.inputs import Declared, Inputs, declared, validate

Cells = dict[str, Any]
#: Rows by their ids, in order.
Table = dict[str, Cells]

KEY = re.compile("⟦[0-9a-f]{12}⟧")
#: Some decisions' names hold a row's name as Python quotes it.
_KEY_IN_TEXT = re.compile(f"('?)({KEY.pattern})\\1")


def new_id() -> str:
    """For a row that is added in a window."""
    return secrets.token_hex(6)


@lru_cache(maxsize=64)
def _declared(inputs_type: type[Inputs]) -> dict[str, tuple[Declared, dict[str, Declared]]]:
    return {name: (about, about.columns) for name, about in declared(inputs_type).items()}


class Hospital(BaseModel):
    scenario: str
    values: dict[str, Any] = {}
    tables: dict[str, Table] = {}
    names: dict[str, str] = {}
    #: The last name of each key whose name has been cleared.
    cleared: dict[str, str] = {}
    ids_given: int = 0

    @property
    def links(self) -> Links:
        return links_of(scenario_type(self.scenario).inputs_type)

    def about(self, name: str) -> Declared:
        return _declared(scenario_type(self.scenario).inputs_type)[name][0]

    def columns(self, table: str) -> dict[str, Declared]:
        return _declared(scenario_type(self.scenario).inputs_type)[table][1]

    def snapshot(self) -> "Hospital":
        return self.model_copy(update={name: dict(part) for name, part in self if isinstance(part, dict)})

    def next_id(self) -> str:
        """They are counted, so that two windows which each start from the defaults agree on them."""
        self.ids_given += 1
        return f"{self.ids_given:012x}"

    def new_key(self, name: str) -> str:
        key = f"⟦{self.next_id()}⟧"
        self.names[key] = name
        return key

    def rename(self, key: str, name: str) -> None:
        if name:
            self.cleared.pop(key, None)
        elif self.names[key]:
            self.cleared[key] = self.names[key]
        self.names[key] = name

    def keys_of(self, table: str) -> list[str]:
        """The keys of the names that this table gives."""
        column = self.links.defining.get(table)
        cells = (row.get(column) for row in self.tables[table].values()) if column else ()
        return list(dict.fromkeys(filter(None, cells)))

    def spelt(self, text: str) -> str:
        """The text with each key in it replaced by its name."""

        def name(found: re.Match[str]) -> str:
            name = self.names.get(found[2], found[2])
            return repr(name) if found[1] else name

        return _KEY_IN_TEXT.sub(name, text)

    def keyed(self, text: str, like: Iterable[str]) -> str:
        """A label with keys in place of its names, so that it follows them. Only keys in `like` are used."""
        keys = {self.names[key]: key for it in like for key in KEY.findall(it) if self.names.get(key)}
        names = "|".join(map(re.escape, sorted(keys, key=len, reverse=True)))
        return re.sub(rf"(?<!\w)(?:{names})(?!\w)", lambda it: keys[it[0]], text) if keys else text

    def shown(self, table: str) -> Table:
        """The table as a person reads it: names for keys, and numbers as text."""
        links, columns = self.links, self.columns(table)
        named = {name for name in columns if links.holds_keys(table, name)}

        def show(column: Declared, cell: Any) -> Any:
            if column.name in named:
                cell = self.names.get(cell, cell)
            elif is_amount(column):
                cell = number_as_typed(cell, column)
            return None if cell == "" else cell

        return {
            id: {name: show(column, row.get(name)) for name, column in columns.items()}
            for id, row in self.tables[table].items()
        }

    def filled(self, table: str) -> list[str]:
        """The ids of the rows that count. An empty row is no row, unless another still refers to it."""
        rows, named = self.tables[table], self.links.defining.get(table, "")
        empty = {id for id, row in rows.items() if self._is_empty(row)}
        referring = [it for it, giver in self.links.referring.items() if giver == table and empty]
        used = {row.get(column) for other, column in referring for row in self.tables[other].values()} - {
            None
        }
        return [id for id, row in rows.items() if id not in empty or row.get(named) in used]

    def _is_empty(self, row: Cells) -> bool:
        cells = (self.names.get(cell, cell) if isinstance(cell, str) else cell for cell in row.values())
        return all(cell is None or cell is False or cell == "" for cell in cells)

    def input(self, name: str, keyed: bool = False) -> Any:
        """An input as a study takes it, but not yet checked. Raises `InputError` where no number was typed.

        With `keyed`, keys stand in for the names.
        """
        about = self.about(name)
        if about.row is None:
            value = self.values[name]
            return typed_number(value, about, about.label) if is_amount(about) else value
        links, columns = self.links, self.columns(name)
        named = {column for column in columns if links.holds_keys(name, column) and not keyed}
        rows, dates = [], self.dates(name)
        for index, id in enumerate(self.filled(name)):
            row = {}
            for column, described in columns.items():
                cell = self.tables[name][id].get(column)
                if column in named:
                    cell = self.names.get(cell, cell) if cell else None
                elif column in dates:
                    cell = dates[column][id]
                elif isinstance(cell, str) and is_amount(described):
                    cell = typed_number(cell, described, _place(about, described, index))
                if cell is not None and cell != "":  # An empty cell takes its column's default.
                    row[column] = cell
            rows.append(row)
        return rows

    def dates(self, table: str) -> dict[str, dict[str, str | None]]:
        """Each column of dates as ISO text, by row. Raises `InputError` where one is unclear."""
        found = {}
        for name, column in self.columns(table).items():
            if column.kind is datetime.date:
                ids, place = self.filled(table), partial(_place, self.about(table), column)
                days = typed_dates([self.tables[table][id].get(name) for id in ids], place)
                found[name] = dict(zip(ids, days, strict=True))
        return found

    def inputs(self, keyed: bool = False) -> dict[str, Any]:
        names = _declared(scenario_type(self.scenario).inputs_type)
        return {name: self.input(name, keyed) for name in names}

    def settled(self, name: str) -> Any:
        """An input as a stored study would hold it. Raises `InputError` if a cell is not valid."""
        value, row = self.input(name), self.about(name).row
        return [validate(row, cells).model_dump(mode="json") for cells in value] if row else value

    def holds(self, name: str, value: Any) -> bool:
        with suppress(InputError):
            return bool(self.settled(name) == value)
        return False

    def mark(self, name: str) -> str:
        """A fingerprint of an input that a new name does not change."""
        value = self.input(name, keyed=True)
        if (row := self.about(name).row) is not None:
            defaults = {column: it.default for column, it in row.model_fields.items() if not it.is_required()}
            value = [defaults | cells for cells in value]
        return fingerprint(value)

    def set_cells(self, table: str, id: str, cells: Cells) -> None:
        self.tables[table] = self.tables[table] | {id: self.tables[table].get(id, {}) | cells}


def _place(table: Declared, column: Declared, index: int) -> str:
    return f"{table.label}, row {index + 1}, {column.label}"


def is_amount(about: Declared) -> bool:
    return about.kind in (int, float) and not about.options
