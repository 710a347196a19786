"""The table of a draft's "what if?": the ready-made cases, with the planner's edits and own cases."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from carebound import words
from carebound.draft.asked import PLAN, Asked, TypedCase
from carebound.draft.editing import Edits
from carebound.draft.hospital import KEY, Table, is_amount, new_id
from carebound.draft.reading import Reading
from carebound.study.cases import as_input, flattened, understood
from carebound.tables.cells import number_as_typed
from engine.errors import InputError
from models.inputs import Declared, declared
from models.question import Case

#: The id of the column of names. No input can be called so.
NAME = "case name"
_READY_MADE = "ready-made:"
_CHANGE = re.compile(r"([-+])(\d+(?:\.\d+)?)(%?)")


class Column(NamedTuple):
    """Something that a case can change."""

    heading: str
    about: Declared
    today: Any = None


class Cases:
    def __init__(self, reading: Reading, asked: Asked, ready_made: list[Case]) -> None:
        self._reading, self._hospital = reading, reading.hospital
        self._ready_made = dict(map(self._as_typed, ready_made))
        #: Each row, by id. A ready-made case that is not edited follows the inputs.
        self.rows: dict[str, TypedCase] = {}
        for id, case in (
            asked.cases | {id: asked.cases.get(id, TypedCase()) for id in self._ready_made}
        ).items():
            if case and id.startswith(_READY_MADE) and not case.began_as:
                case = self._ready_made.get(id)
            if case:
                self.rows[id] = case
        used = [column for case in self.rows.values() for column in case.cells]
        # One case may change a great many decisions, which would push the inputs out of sight.
        in_use = sorted((it for it in self.offered if it in used), key=lambda it: it.startswith(PLAN))
        wanted = [*(asked.columns or []), *in_use]
        self.columns = [column for column in dict.fromkeys(wanted) if column in self.offered]

    @cached_property
    def offered(self) -> dict[str, Column]:
        reading, setting = self._reading, self._reading.setting
        found = {}
        for key, decision in reading.keys.decisions.items():
            about = as_input(decision, setting.labels[decision.name])
            found[PLAN + key] = Column(
                words.heading(about.label, about.unit), about, reading.today[decision.name]
            )
        taken = {column.heading for column in found.values()}
        for name, about in declared(setting.scenario.inputs_type, setting.scenario.currency).items():
            if about.row is None:
                heading = words.heading(about.label, about.unit)
                about = replace(about, options=(False, True)) if about.kind is bool else about
                found[name] = Column(
                    heading + ", an input" * (heading in taken), about, reading.study.inputs[name]
                )
            for column in filter(is_amount, about.columns.values()):
                found[f"{name}.{column.name}"] = Column(f"{about.label}: {column.heading}", column)
        return found

    def _as_typed(self, case: Case) -> tuple[str, TypedCase]:
        cells = {PLAN + key: value for key, value in self._reading.keys.keyed(case.plan).items()}
        for name, value in flattened(case.inputs).items():
            cells[name] = self._keyed_table(name, value) if isinstance(value, list) else value
        name = self._hospital.keyed(case.name, cells)
        return _READY_MADE + name, TypedCase(cells=cells, began_as=(name, dict(cells)))

    def adopt(self, asked: Asked, cases: list[Case]) -> None:
        """Makes these the draft's cases."""
        asked.cases = {}
        for case in cases:
            id, typed = self._as_typed(case)
            if self._ready_made.get(id) == typed:
                asked.cases[id] = TypedCase()
            elif id in self._ready_made or case.name == self._described(typed.cells):
                asked.cases[new_id()] = typed
            else:
                asked.cases[new_id()] = TypedCase(name=case.name, cells=typed.cells)
        asked.cases |= {id: None for id in self._ready_made if id not in asked.cases}

    def _keyed_table(self, table: str, rows: list[Any]) -> list[Any]:
        """A whole table, which only a study file can give a case."""
        hospital, links = self._hospital, self._hospital.links
        givers = {column: giver for (it, column), giver in links.referring.items() if it == table}
        givers |= {links.defining[table]: table} if table in links.defining else {}
        keys = {
            column: {hospital.names[key]: key for key in hospital.keys_of(it)}
            for column, it in givers.items()
        }
        return [
            {column: keys.get(column, {}).get(cell, cell) for column, cell in row.items()} for row in rows
        ]

    def _spelt_table(self, rows: list[Any]) -> list[Any]:
        hospital = self._hospital
        given = {key for table in hospital.links.defining for key in hospital.keys_of(table)}
        return [
            {column: self._reading.keys.value(cell) for column, cell in row.items()}
            for row in rows
            if given.issuperset(KEY.findall(str(row)))
        ]

    def text(self, column: str, cell: Any) -> str | None:
        cell = self._reading.keys.value(cell)
        if isinstance(cell, bool):
            return words.setting(cell)
        return number_as_typed(cell, self.offered[column].about) or None

    def shown(self) -> Table:
        """A case of the planner's own has no name in the table until one is typed."""
        names = self.names()
        return {
            id: {NAME: names.get(id) if case.name or case.began_as else None}
            | {column: self.text(column, case.cells.get(column)) for column in self.columns}
            for id, case in self.rows.items()
        }

    def names(self) -> dict[str, str]:
        """The name of each row that counts."""
        names = {id: case.name for id, case in self.rows.items() if case.name}
        for id, case in self.rows.items():
            if not case.name and case.cells:
                name = made = self._name_for(case)
                number = 1
                while name in names.values():
                    name = f"{made} ({(number := number + 1)})"
                names[id] = name
        return {id: names[id] for id in self.rows if id in names}

    def _name_for(self, case: TypedCase) -> str:
        if case.began_as:
            name, cells = case.began_as
            if resized := name if cells == case.cells else _resized(name, cells, case.cells):
                return self._hospital.spelt(resized)
        return self._described(case.cells)

    def _described(self, cells: dict[str, Any]) -> str:
        phrases = [
            f"{self.offered[column].about.label} {self._with_unit(column, cell)}"
            for column, cell in cells.items()
            if column in self.offered
        ]
        return words.listing(phrases, 3) or "As today"

    def _with_unit(self, column: str, cell: Any) -> str:
        about, text = self.offered[column].about, self.text(column, cell) or ""
        try:
            value = understood(text, about)
        except InputError:
            return text
        return text if isinstance(value, str) else words.setting(value, about.unit, 7)

    def edit(self, asked: Asked, edits: Edits) -> None:
        # Every row gets its entry, so that an edited one keeps its place.
        asked.cases = {id: TypedCase() for id in self.rows if id.startswith(_READY_MADE)} | asked.cases
        asked.cases = {id: asked.cases[id] for id in (*self.rows, *asked.cases) if id in asked.cases}
        asked.columns = self.columns
        for id, cells in edits.items():
            case = asked.cases.get(id) or TypedCase()
            if not case.began_as and id in self._ready_made:
                case = self._ready_made[id].model_copy(deep=True)
            for column, cell in (cells or {}).items():
                self._set(case, column, (cell or "").strip())
            asked.cases[id] = None if cells is None else case

    def _set(self, case: TypedCase, column: str, text: str) -> None:
        if column == NAME:
            case.name = text or None
        elif not text:
            case.cells.pop(column, None)
        else:
            options = self.offered[column].about.options
            value = next((it for it in options if self.text(column, it) == text), text)
            case.cells[column] = self._reading.keys.held(column.removeprefix(PLAN), value)

    def choose_columns(self, asked: Asked, chosen: list[str]) -> None:
        """A column that is taken away takes its changes with it, and any case that is left with none."""
        gone = set(self.columns).difference(chosen)
        edits: dict[str, dict[str, Any] | None] = {
            id: None if gone.issuperset(case.cells) and not case.name else dict.fromkeys(gone)
            for id, case in self.rows.items()
            if not gone.isdisjoint(case.cells)
        }
        self.edit(asked, edits)
        asked.columns = chosen

    def cases(self) -> list[Case]:
        """Raises `InputError` for a cell that cannot be read."""
        found = []
        for id, name in self.names().items():
            parts: dict[str, dict[str, Any]] = {"plan": {}, "inputs": {}}
            for column, cell in self.rows[id].cells.items():
                if isinstance(cell, list):
                    parts["inputs"][column] = self._spelt_table(cell)
                elif column in self.offered:
                    try:
                        value = understood(self._reading.keys.value(cell), self.offered[column].about)
                    except InputError as error:
                        raise InputError(f"The case “{name}”: {error}") from None
                    decision = (
                        column.startswith(PLAN) and self._reading.keys.decisions[column.removeprefix(PLAN)]
                    )
                    parts["plan" if decision else "inputs"][decision.name if decision else column] = value
                elif not column.startswith(PLAN):
                    parts["inputs"][column] = cell
            found.append(Case(name=name, **parts))
        return found

    def without_a_column(self) -> list[str]:
        """What a study file's cases change that the table cannot show."""
        names = self.names()
        return [
            f"“{names[id]}” also changes “{self._hospital.about(name).label}”, as its study file says."
            for id, case in self.rows.items()
            for column in case.cells
            if column not in self.offered and (name := column.partition(".")[0]) in self._hospital.tables
        ]


def _resized(name: str, before: dict[str, Any], after: dict[str, Any]) -> str:
    """The name with the new size in it, if that is all that changed: "15% more" for "10% more"."""
    old, new = ({_parts(cell) for cell in cells.values()} for cells in (before, after))
    if before.keys() != after.keys() or len(old) != 1 or len(new) != 1:
        return ""
    (sign, size, percent), (new_sign, new_size, new_percent) = old.pop(), new.pop()
    written = re.compile(rf"(?<![\w.]){re.escape(size + percent)}(?![\w.%])")
    if not size or (sign, percent) != (new_sign, new_percent) or len(written.findall(name)) != 1:
        return ""
    # "1 more bed" is not "2 more beds" with another number.
    return "" if not percent and "1" in (size, new_size) else written.sub(new_size + percent, name)


def _parts(cell: Any) -> tuple[str, ...]:
    found = _CHANGE.fullmatch(cell.replace(" ", "").replace("−", "-")) if isinstance(cell, str) else None
    return found.groups() if found else ("", "", "")
