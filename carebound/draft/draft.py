"""Everything that a planner has typed on one scenario's form."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from carebound import words
from carebound.catalogue import edition, scenario_type
from carebound.draft.asked import Asked
from carebound.draft.editing import Edits, Fallout, edit_table, relink, replace_inputs
from carebound.draft.hospital import KEY, Hospital
from carebound.draft.keys import mentions
from carebound.draft.undoing import Change, taken_back
from carebound.study.definition import Effort, default_study
from carebound.study.evidence import Evidence
from engine.errors import InputError
from models.inputs import declared
from models.presets import presets
from models.question import Kind

FORMAT = 1
_CHANGES_KEPT = 8
_NAMES: dict[Kind, str] = {
    "good_enough": "good plans",
    "trade_off": "trade-off",
    "best": "best plan",
    "shortlist": "shortlist",
    "what_if": "what if",
}
#: What undoing leaves alone.
_NOT_TYPED = {"format", "hospital", "sound", "labels", "units", "done", "undone", "news"}


@lru_cache(maxsize=64)
def _default_inputs(scenario: str, preset: str, _edition: str) -> dict[str, Any]:
    return default_study(scenario, preset).inputs


class TypedMethod(BaseModel):
    """As a study's `Method`, but unchecked."""

    name: str = ""
    effort: Effort = "standard"
    #: For a slow model, in seconds.
    wait: int | None = None
    budget: Any = None
    delta: Any = 0.1
    alpha: Any = 0.05
    epsilon: Any = None
    #: By method, so that looking at another loses nothing.
    options: dict[str, dict[str, Any]] = {}
    rule_out: bool = False
    run_seconds: Any = None


class Fitted(BaseModel):
    evidence: Evidence
    #: A fingerprint of each input as the fit left it, taken with keys for names, so that it outlasts them.
    marks: dict[str, str]


class Draft(BaseModel):
    format: int = FORMAT
    hospital: Hospital
    preset: str
    currency: str = "USD"
    name: str = ""
    seed: Any = 1
    #: Today's values that have no place among the inputs, by the decision's key.
    today: dict[str, Any] = {}
    kind: Kind
    #: Each kind of question keeps its own settings, so that looking at another loses nothing.
    questions: dict[Kind, Asked] = {}
    methods: dict[Kind, TypedMethod] = {}
    fitted: Fitted | None = None
    #: The hospital when it was last valid. While it is not, the rest of the form is drawn from this.
    sound: Hospital | None = None
    #: The labels of the decisions and outputs that something was typed of, to name them once they are gone.
    labels: dict[str, str] = {}
    #: Their units, to say so if an input changes one under a number that was typed.
    units: dict[str, str] = {}
    #: Changes that can be undone, oldest first, and the undoing that can be taken back in its turn.
    done: list[Change] = []
    undone: Change | None = None
    #: What the latest change or undoing did. The next edit clears it.
    news: list[str] = []

    @classmethod
    def new(cls, scenario: str, preset: str = "") -> "Draft":
        study, hospital = default_study(scenario, preset), Hospital(scenario=scenario)
        replace_inputs(hospital, study.inputs)
        assert study.question is not None
        return cls(hospital=hospital, preset=study.preset, kind=study.question.kind)

    @property
    def scenario(self) -> str:
        return self.hospital.scenario

    @property
    def usual_name(self) -> str:
        return f"{scenario_type(self.scenario).title}: {_NAMES[self.kind]}"

    @property
    def defaults(self) -> dict[str, Any]:
        """Its preset's inputs. They are shared, and must not be changed."""
        return _default_inputs(self.scenario, self.preset, edition(self.scenario))

    def asked(self, kind: Kind) -> Asked:
        return self.questions.setdefault(kind, Asked())

    def method(self, kind: Kind) -> TypedMethod:
        return self.methods.setdefault(kind, TypedMethod())

    def edit_table(self, table: str, edits: Edits) -> None:
        with self.change("the deletion") as said:
            fallout = edit_table(self.hospital, table, edits)
            if effects := self.carry(fallout):
                names = [f"“{name}”" for key in fallout.deleted if (name := self.hospital.names[key])]
                said.append(f"Deleting {words.listing(names) or 'that row'} also {words.clauses(effects)}.")

    def carry(self, fallout: Fallout) -> list[str]:
        """Takes deleted and merged names into today's plan and the questions. Returns all that changed."""
        if fallout.merged:
            typed = self.model_dump_json(include={"today", "questions", "labels"})
            self._take(json.loads(KEY.sub(lambda key: fallout.merged.get(key[0], key[0]), typed)))
        deleted, dropped = set(fallout.deleted), []
        for asked in self.questions.values() if deleted else ():
            keys = asked.made_from(deleted)
            dropped += [key for key in asked.typed_keys() if key in keys]
            asked.forget(keys)
        for key, value in list(self.today.items()):
            if mentions(key, deleted) or mentions(value, deleted):
                dropped.append(key)
                del self.today[key]
        labels = [f"“{self.label(key)}”" for key in dict.fromkeys(dropped)]
        return fallout.said + [f"dropped what you had set for {words.listing(labels)}"] * bool(labels)

    def label(self, key: str) -> str:
        return self.hospital.spelt(self.labels.get(key, key))

    @contextmanager
    def change(self, title: str) -> Iterator[list[str]]:
        """For whatever does more than was typed. What the block says is shown, and it can be undone."""
        before, said = self._parts(), list[str]()
        try:
            yield said
        except InputError:
            self._restore(before)
            raise
        if said:
            self.news, self.undone = said, None
            if (change := self._since(before, title, said)).before:
                self.done = [*self.done, change][-_CHANGES_KEPT:]

    def undo(self) -> None:
        if self.done:
            self.undone = self._take_back(self.done.pop())
            self.news = [words.sentence(f"{self.undone.title} was undone")]

    def redo(self) -> None:
        if self.undone:
            self.done.append(self._take_back(self.undone))
            self.news, self.undone = self.undone.said, None

    def _take_back(self, change: Change) -> Change:
        now = self._parts()
        self._restore(taken_back(change.before, change.after, now))
        relink(self.hospital)
        return self._since(now, change.title, change.said)

    def _since(self, before: dict[str, Any], title: str, said: list[str]) -> Change:
        now = self._parts()
        changed = [name for name, part in before.items() if part != now[name]]
        old, new = ({name: parts[name] for name in changed} for parts in (before, now))
        return Change(title=title, said=said, before=old, after=new)

    def _parts(self) -> dict[str, Any]:
        hospital = self.hospital.snapshot()
        typed = self.model_dump(mode="json", exclude=_NOT_TYPED)
        # Looking at a question makes its empty entry, which is no change.
        typed["questions"] = dict.fromkeys(get_args(Kind), Asked().model_dump()) | typed["questions"]
        tables = {f"table {name}": rows for name, rows in hospital.tables.items()}
        return typed | tables | {"values": hospital.values}

    def _restore(self, parts: dict[str, Any]) -> None:
        hospital = self.hospital
        hospital.values = {name: parts["values"].get(name, it) for name, it in hospital.values.items()}
        hospital.tables = {name: parts[f"table {name}"] for name in hospital.tables}
        self._take({name: part for name, part in parts.items() if name in type(self).model_fields})

    def _take(self, parts: dict[str, Any]) -> None:
        checked = Draft.model_validate(
            {"hospital": self.hospital, "preset": self.preset, "kind": self.kind} | parts
        )
        for name in parts:
            setattr(self, name, getattr(checked, name))

    def to_json(self) -> str:
        """Without the names that nothing refers to any more."""
        content = self.model_dump(exclude={"sound"} if self.sound == self.hospital else None)
        names = content["hospital"].pop("names")
        used = set(KEY.findall(json.dumps(content, ensure_ascii=False, default=str)))
        content["hospital"]["names"] = {key: name for key, name in names.items() if key in used}
        return json.dumps(content, default=str)

    @classmethod
    def from_json(cls, text: str) -> "Draft":
        try:
            draft = cls.model_validate(json.loads(text))
        except (ValidationError, json.JSONDecodeError):
            raise InputError("Your saved draft of this form cannot be read.") from None
        if draft.format > FORMAT:
            raise InputError("Your saved draft of this form comes from a newer Carebound.")
        return draft

    def conform(self) -> None:
        """Brings it up to date with a model that has gained or lost inputs or presets since it was typed."""
        if self.preset not in presets(self.scenario):
            self.preset = next(iter(presets(self.scenario)))
        inputs, hospital = declared(scenario_type(self.scenario).inputs_type), self.hospital
        tables = {name for name, about in inputs.items() if about.row}
        values = set(inputs) - tables
        if (set(hospital.tables), set(hospital.values)) == (tables, values):
            return
        hospital.tables = {name: it for name, it in hospital.tables.items() if name in tables}
        hospital.values = {name: it for name, it in hospital.values.items() if name in values}
        defaults, held = (
            default_study(self.scenario, self.preset).inputs,
            {*hospital.tables, *hospital.values},
        )
        replace_inputs(hospital, {name: it for name, it in defaults.items() if name not in held})
        self.sound = None
