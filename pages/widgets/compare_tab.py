"""Type a plan, and compare plans within and across studies."""

import streamlit as st

from carebound import words
from carebound.analysis.comparison import Comparison
from carebound.figures import cases
from carebound.reports import advice, tables, verdicts
from carebound.store import Store
from carebound.study.setting import Setting
from engine.space import Plan
from pages.widgets.binding import key_of
from pages.widgets.fields import KEPT
from pages.widgets.opened import Opened, answer_of
from pages.widgets.plan_form import plan_form
from pages.widgets.text import bullets, chart, lead, plain, table
from pages.widgets.window import room

_OWN = "Your own plan"
_OTHER_STUDIES = 30


def compare_tab(opened: Opened) -> None:
    if opened.outdated:
        _as_stored(opened)
        return
    setting = Setting(opened.current_study())
    label, start = opened.named
    # A case with inputs of its own cannot be simulated with the study's.
    apart = {plan.label for plan in opened.answer.plans if plan.inputs}
    plans = {plan.label: plan.decisions for plan in opened.answer.plans} | {label: start}
    plans = {name: plan for name, plan in plans.items() if name not in apart}
    left, middle, right = st.columns([2, 3, 3])
    with right:
        plans |= _from_another_study(opened, setting)
    reference = left.selectbox("Compare with", plans, key=opened.key("reference"), **KEPT)
    named = [opened.answer.plans[place].label for place in tables.handful(opened.answer)]
    first = [name for name in dict.fromkeys([label, *named]) if name != "Today" and name in plans][:3]
    chosen = middle.multiselect(
        "Plans", plans, first, key=opened.key(f"compared-{label}"), max_selections=6, **KEPT
    )
    compared = [(name, plans[name]) for name in chosen if name != reference]
    if st.toggle("Type a plan of your own", key=opened.key("own"), **KEPT):
        compared.insert(0, (_OWN, _own_plan(opened, setting, start)))
    if not compared:
        st.info("Choose a plan to compare, or type one.")
    elif comparison := opened.compare([(reference, plans[reference]), *compared]):
        _draw(opened, comparison, "compared")


def _as_stored(opened: Opened) -> None:
    answer = opened.answer
    st.info("Only figures that were stored with this study are shown. Run it again to compare other plans.")
    plans = [answer.plans[place] for place in tables.handful(answer)]
    _draw(opened, Comparison(plans=plans, replications=answer.replications), "compared")
    for place, stored in enumerate(opened.stored("comparison")):
        st.subheader("An earlier comparison", anchor=False)
        _draw(opened, Comparison.model_validate_json(stored), f"earlier-{place}")


def _draw(opened: Opened, comparison: Comparison, key: str) -> None:
    answer, reference = opened.answer, comparison.plans[0].label
    named, outputs = "today" if reference == "Today" else reference, advice.key_outputs(answer)
    chart(
        cases.side_by_side(comparison.plans, advice.leading(outputs, cases.MOST_OUTPUTS), room()),
        "The plans side by side",
        key,
    )
    runs = words.counted(comparison.replications, "fresh simulation run")
    paired = f" Each met the same chance events, in {runs}." if answer.noisy else ""
    st.caption(f"{cases.CAPTION} Every plan is simulated with this study's inputs.{paired}")
    for plan in comparison.plans[1:]:
        with st.container(border=True):
            lead(verdicts.overall(plan, outputs, named))
            price = verdicts.cost_of_a_qaly(plan, answer.outputs, named)
            lines = [f"{plan.label}: {plan.description}.", price, *verdicts.cautions(plan)]
            bullets([line for line in lines if line])
            table(tables.outcomes(plan, answer.outputs, reference))


def _own_plan(opened: Opened, setting: Setting, start: Plan) -> Plan:
    key = key_of(opened.record.id, start)
    kept = st.session_state.setdefault(f"own-{key}", setting.tidied(start))
    with st.container(border=True):
        st.caption(f"Starts from “{plain(opened.named[0])}”, as does any field left empty.")
        plan = plan_form(setting.decisions, kept, key, lambda name, *_: key_of(key, name))
        plan = {name: start[name] if value is None else value for name, value in plan.items()}
        st.session_state[f"own-{key}"] = plan
    return plan


def _from_another_study(opened: Opened, setting: Setting) -> dict[str, Plan]:
    scenario = opened.study.scenario
    others = {
        record.id: record
        for record in Store().records(kind="study", search=scenario, limit=_OTHER_STUDIES)
        if record.scenario == scenario
        and record.id != opened.record.id
        and record.revision
        and not record.active
    }
    labels = {id: f"{record.name} ({record.created:%d %b, %H:%M} UTC)" for id, record in others.items()}
    id = st.selectbox(
        "Also offer the plans of another study",
        labels,
        None,
        labels.__getitem__,
        opened.key("other"),
        placeholder="None",
        **KEPT,
    )
    if id is None or (answer := answer_of(others[id])) is None:
        return {}
    if set(answer.base) != set(setting.space.names):
        st.warning("That study's tables list other places, so its plans do not fit this one.")
        return {}
    return {f"{plan.label} of “{others[id].name}”": plan.decisions for plan in answer.found}
