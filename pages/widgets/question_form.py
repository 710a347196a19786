"""The question, in words: its kind, goals, limits, and free and fixed decisions."""

from typing import Any

import streamlit as st

from carebound import words
from carebound.reports.sentences import QUESTIONS
from carebound.store import Store
from carebound.study.answer import spend_of
from carebound.study.bounds import bounds_of
from carebound.study.follow_ups import found_plans, usual_question
from carebound.study.questions.shortlist import REAL_LEVELS
from carebound.study.setting import Setting
from engine.errors import InputError
from engine.variables import Choice, Integer
from models.question import Kind, Limit, Question
from models.scenario import Decision
from pages.widgets.cases_form import cases_form
from pages.widgets.draft import Draft
from pages.widgets.fields import number_field, optional_number
from pages.widgets.plan_form import grouped, plan_form
from pages.widgets.text import plain

_EXPLANATIONS = {
    "good_enough": "A map of your room to move.",
    "trade_off": "What one goal costs in another.",
    "best": "One plan, and those near it.",
    "shortlist": "A few front runners.",
    "what_if": "Your cases, side by side.",
}
_MOST_RANGES = 12
_EARLIER_STUDIES = 20


def question_form(draft: Draft, setting: Setting) -> dict[str, Any]:
    kinds = [kind for kind in QUESTIONS if kind != "shortlist" or setting.scenario.noisy]
    kind: Kind = st.radio(
        "Your question",
        kinds,
        kinds.index(draft.kind),
        format_func=QUESTIONS.__getitem__,
        captions=[_EXPLANATIONS[kind] for kind in kinds],
        horizontal=True,
        key=draft.key("kind"),
        label_visibility="collapsed",
    )
    draft.kind = kind
    question = _current(draft, setting)
    if kind == "what_if":
        cases_form(draft, setting, question)
    left, right = st.columns(2, gap="medium")
    with left:
        _goals(draft, setting, question)
        if kind == "trade_off":
            _reason(draft, setting, question)
    with right:
        _limits(draft, setting, question)
    if kind == "shortlist":
        _candidates(draft, setting, question)
    if not question["candidates"] and kind != "what_if":
        _decisions(draft, setting, question)
    for limit in question["limits"]:
        _check_limit(limit, setting)
    return question | ({"free": None, "fixed": {}, "ranges": {}} if question["candidates"] else {})


def _current(draft: Draft, setting: Setting) -> dict[str, Any]:
    """An unedited question follows the inputs, since its limits may be worked out from them."""
    usual, before = usual_question(setting.scenario, draft.kind), draft.usual.get(draft.kind)
    draft.usual[draft.kind] = usual
    question = draft.questions.get(draft.kind)
    if question is None or (before not in (None, usual) and _unedited(question, before)):
        question = draft.questions[draft.kind] = usual.model_dump()
        draft.renewals += 1
    return question


def _unedited(question: dict[str, Any], usual: Question | None) -> bool:
    def settled(asked: dict[str, Any]) -> dict[str, Any]:
        return asked | {"free": asked["free"] and sorted(asked["free"])}

    return usual is not None and settled(question) == settled(usual.model_dump())


def _check_limit(limit: dict[str, Any], setting: Setting) -> None:
    label, low, high = setting.output(limit["output"]).label, limit["at_least"], limit["at_most"]
    if low is None and high is None:
        raise InputError(f"{label}: type a value under “at least” or “at most”, or remove this limit.")
    if low is not None and high is not None and low > high:
        raise InputError(f"{label}: no plan can be at least {low:g} and at most {high:g}. Change one.")


def _goals(draft: Draft, setting: Setting, question: dict[str, Any]) -> None:
    labels = {output.name: f"{output.label} ({output.better} is better)" for output in setting.outputs}
    chosen, key = [name for name in question["goals"] if name in labels], draft.question_key("goals")
    if draft.kind == "trade_off":
        question["goals"] = st.multiselect("Goals to weigh", labels, chosen, labels.__getitem__, key)
        return
    if draft.kind == "what_if":
        usual = "The main ones"
        question["goals"] = st.multiselect(
            "Outcomes to lead with", labels, chosen, labels.__getitem__, key, placeholder=usual
        )
        return
    name = st.selectbox(
        "Goal", labels, list(labels).index(chosen[0]) if chosen else 0, labels.__getitem__, key
    )
    goal = setting.output(name)
    if goal.help:
        st.caption(plain(goal.help))
    if draft.kind == "good_enough":
        # A target is in its goal's units, so it does not carry over to another goal.
        target = question["target"] if chosen == [name] else None
        share = words.percent(draft.methods.get(draft.kind, {}).get("delta") or 0.1)
        label = f"Good enough is {'at most' if goal.better == 'lower' else 'at least'}"
        question["target"] = optional_number(
            words.heading(label, goal.unit),
            target,
            draft.question_key("target", name),
            f"Leave empty for the best {share} of all plans",
        )
    question["goals"] = [name]


def _reason(draft: Draft, setting: Setting, question: dict[str, Any]) -> None:
    """A frontier has no best plan until the planner says what would make one."""
    goals = [setting.output(name) for name in question["goals"]]
    if len(goals) < 2:
        return
    spend = spend_of(goals)
    held = "spend" if spend.role == "cost" else words.in_sentence(spend.label)
    reasons = {"spend": f"The best within today's {held}", "aims": "The least that meets a target"}
    if question["worth"] or any(output.role == "cost" for output in setting.outputs):
        reasons["worth"] = "The best value, at a worth that I state"
    given = "worth" if question["worth"] else "aims" if question["aims"] else "spend"
    key = draft.question_key("reason")
    reason = st.selectbox(
        "Which plan to suggest", reasons, list(reasons).index(given), reasons.__getitem__, key
    )
    aims = {
        bound.output: bound for bound in bounds_of([Limit(**it) for it in question["aims"]], setting.output)
    }
    worth = question["worth"]
    wanted = [goal for goal in goals if goal != spend]
    if reason == "worth":
        question["worth"] = {}
        for goal in dict.fromkeys([*(it for it in goals if it.role != "cost"), *map(setting.output, worth)]):
            priced = words.in_sentence(words.heading(goal.label, goal.unit))
            label = f"Worth of one unit of {priced}, in {setting.scenario.currency}"
            if (
                money := optional_number(label, worth.get(goal.name), f"{key}-worth-{goal.name}", "")
            ) is not None:
                question["worth"][goal.name] = money
    else:
        question["worth"] = {}
    if reason == "aims":
        question["aims"] = []
        for goal in dict.fromkeys([*wanted, *aims]):
            upper = aims[goal].upper if goal in aims else goal.better == "lower"
            side = "at_most" if upper else "at_least"
            label = words.heading(
                f"Target for {words.in_sentence(goal.label)}, {side.replace('_', ' ')}", goal.unit
            )
            level = optional_number(
                label, aims[goal].value if goal in aims else None, f"{key}-aim-{goal.name}", "None"
            )
            if level is not None:
                question["aims"].append(Limit(output=goal.name, **{side: level}).model_dump())
    else:
        question["aims"] = []
    if reason != "spend" and not question[reason]:
        raise InputError(f"Which plan to suggest: type a {'worth' if reason == 'worth' else 'target'} above.")


def _limits(draft: Draft, setting: Setting, question: dict[str, Any]) -> None:
    labels = {output.name: output.label for output in setting.outputs}
    limits = {limit["output"]: limit for limit in question["limits"] if limit["output"] in labels}
    key = draft.question_key("limits")
    chosen = st.multiselect(
        "Limits to keep", labels, list(limits), labels.__getitem__, key, placeholder="None"
    )
    question["limits"] = []
    for name in chosen:
        output, limit = setting.output(name), dict(limits.get(name, {"output": name}))
        for side, column in zip(
            ("at_least", "at_most"), st.columns(2, vertical_alignment="bottom"), strict=True
        ):
            with column:
                label = words.heading(f"{output.label}, {side.replace('_', ' ')}", output.unit)
                limit[side] = optional_number(label, limit.get(side), f"{key}-{name}-{side}", "No limit")
        question["limits"].append(limit)


def _candidates(draft: Draft, setting: Setting, question: dict[str, Any]) -> None:
    store = Store()
    standard = len(setting.scenario.candidates())
    every = f"Every combination of the free decisions (at {REAL_LEVELS} levels, where any value is possible)"
    sources = {"": f"The {standard:,} standard plans" if standard else every}
    given = st.session_state.setdefault(draft.key("given"), question["candidates"])
    if given:
        sources["given"] = f"The {len(given):,} plans that came with this study"
    for record in store.records(kind="study", search=draft.scenario, limit=_EARLIER_STUDIES):
        if record.scenario == draft.scenario and record.state == "finished":
            sources[record.id] = f"The plans found by “{record.name}” ({record.created:%d %b, %H:%M} UTC)"
    place = list(sources).index(draft.source) if draft.source in sources else int(bool(given))
    source = draft.source = st.selectbox(
        "Choose among", sources, place, sources.__getitem__, draft.key("source")
    )
    if source in ("", "given"):
        question["candidates"] = given if source else []
    else:
        question["candidates"] = found_plans(store.result(source), setting)


def _decisions(draft: Draft, setting: Setting, question: dict[str, Any]) -> None:
    names = setting.space.names
    # A choice in the list is one decision, or a whole group of them.
    bundles = {
        f"{title}: all {len(group)}": [decision.name for decision in group]
        for title, group in grouped(setting.decisions).items()
        if title and len(group) > 2 and len(names) > 8
    } | {setting.labels[name]: [name] for name in names}
    left = set(names if question["free"] is None else question["free"])
    chosen = []
    for label, members in bundles.items():
        if left.issuperset(members):
            chosen.append(label)
            left.difference_update(members)
    key = draft.question_key("free", names)
    tip = "The others stay fixed: as they are today, unless you set them below."
    chosen = st.multiselect("Decisions the search may change", bundles, chosen, key=key, help=tip)
    free = {name for label in chosen for name in bundles[label]}
    question["free"] = None if len(free) == len(names) else [name for name in names if name in free]
    question["fixed"] = {name: value for name, value in question["fixed"].items() if name in names}
    question["ranges"] = {name: ends for name, ends in question["ranges"].items() if name in free}
    with st.expander("Ranges and fixed values", key="ranges", on_change="rerun") as part:
        if part.open:
            _ranges(draft, setting, question, [it for it in setting.decisions if it.name in free])
            _fixed(draft, setting, question, [it for it in setting.decisions if it.name not in free])


def _ranges(draft: Draft, setting: Setting, question: dict[str, Any], free: list[Decision]) -> None:
    numeric = {it.name: it for it in free if not isinstance(it.variable, Choice)}
    shown = list(numeric)
    if len(shown) > _MOST_RANGES:
        key = draft.question_key("narrowed", shown)
        shown = st.multiselect(
            "Ranges to narrow", shown, list(question["ranges"]), setting.labels.__getitem__, key
        )
        question["ranges"] = {name: ends for name, ends in question["ranges"].items() if name in shown}
    cells = st.grid(4, min_column_width=210, vertical_alignment="bottom")
    for name in shown:
        variable = numeric[name].variable
        whole = (variable.low, variable.high)
        with cells:
            ends = tuple(
                number_field(
                    words.heading(f"{setting.labels[name]}, {word}", numeric[name].unit),
                    end,
                    isinstance(variable, Integer),
                    draft.question_key(variable, word),
                )
                for word, end in zip(("from", "to"), question["ranges"].pop(name, whole), strict=True)
            )
        if ends != whole:
            question["ranges"][name] = ends


def _fixed(draft: Draft, setting: Setting, question: dict[str, Any], fixed: list[Decision]) -> None:
    if fixed:
        st.markdown("**Fixed at**")
        today = setting.plan(setting.today)
        plan = plan_form(setting, today | question["fixed"], draft.question_key("fixed", today), fixed)
        question["fixed"] = {name: value for name, value in plan.items() if value != today[name]}
