"""The table of cases in a "what if?"."""

from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from carebound import words
from carebound.study.cases import typed
from carebound.study.setting import Setting
from engine.variables import Choice
from models.inputs import Declared, declared
from pages.widgets.draft import Draft


class Changeable(NamedTuple):
    #: "plan" or "inputs", and the name within it.
    part: str
    name: str
    today: Any
    options: tuple[Any, ...]


def cases_form(draft: Draft, setting: Setting, question: dict[str, Any]) -> None:
    offered = _changeable(setting)
    cases = question["cases"]
    used = [label for label, it in offered.items() if any(it.name in case[it.part] for case in cases)]
    labels = st.multiselect("What the cases change", offered, used, key=draft.question_key("changed"))
    key = draft.question_key("cases", labels)
    # An editor keeps its edits as changes to the table that it began with.
    if key not in st.session_state:
        st.session_state[f"{key}-start"] = cases
    start = st.session_state[f"{key}-start"]
    columns = [offered[label] for label in labels]
    rows = [[case["name"], *(_text(case[it.part].get(it.name)) for it in columns)] for case in start]
    frame = pd.DataFrame(rows, columns=[str(at) for at in range(len(columns) + 1)], dtype=object)
    config = {"0": st.column_config.TextColumn("Name of the case", required=True)}
    config |= {str(at): _column(label, offered[label]) for at, label in enumerate(labels, start=1)}
    edited = st.data_editor(
        frame,
        column_config=config,
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        key=key,
        alt="The cases",
    )
    st.caption("Type a value, or a change from today such as +10 or -15%. An empty cell stays as today.")
    shown = {(it.part, it.name) for it in offered.values()}
    question["cases"] = []
    for place, (name, *cells) in zip(edited.index, edited.fillna("").to_numpy().tolist(), strict=True):
        before = start[int(place)] if place in range(len(start)) else {}
        # A whole table from a study file has no cell here, and is kept.
        case: dict[str, Any] = {
            part: {what: value for what, value in before.get(part, {}).items() if (part, what) not in shown}
            for part in ("plan", "inputs")
        }
        for it, cell in zip(columns, cells, strict=True):
            if cell.strip():
                case[it.part][it.name] = typed(cell, it.today, it.options)
        if name.strip() or case["plan"] or case["inputs"]:
            question["cases"].append({"name": name.strip() or f"Case {len(question['cases']) + 1}", **case})


def _changeable(setting: Setting) -> dict[str, Changeable]:
    today, inputs = setting.plan(setting.today), setting.scenario.inputs.model_dump(mode="json")
    found = {
        words.heading(setting.labels[it.name], it.unit): Changeable(
            "plan",
            it.name,
            today[it.name],
            tuple(it.variable.options) if isinstance(it.variable, Choice) else (),
        )
        for it in setting.decisions
    }
    for name, about in declared(setting.scenario.inputs_type, setting.scenario.currency).items():
        label = words.heading(about.label, about.unit)
        if about.row is None:
            found[f"{label}, an input" if label in found else label] = Changeable(
                "inputs", name, inputs[name], _options(about)
            )
        for column in about.columns.values():
            if column.kind in (int, float):
                found[f"{about.label}: {column.heading}"] = Changeable(
                    "inputs", f"{name}.{column.name}", None, ()
                )
    return found


def _options(about: Declared) -> tuple[Any, ...]:
    return (False, True) if about.kind is bool else about.options


def _text(value: Any) -> str:
    return (
        f"{value:.10g}"
        if isinstance(value, float)
        else words.setting(value)
        if isinstance(value, bool)
        else str("" if value is None else value)
    )


def _column(label: str, it: Changeable) -> Any:
    tip = None if it.today is None else f"Today: {_text(it.today)}"
    if it.options:
        return st.column_config.SelectboxColumn(label, options=["", *map(_text, it.options)])
    return st.column_config.TextColumn(label, help=tip if isinstance(it.today, int | float) else None)
