"""The list of studies."""

import math

import streamlit as st

from carebound.catalogue import scenario_types
from carebound.runner import ensure_runner
from carebound.store import Record, Store
from pages.widgets.gate import current_user
from pages.widgets.text import plain

_A_PAGE = 15
_COLOURS = {"finished": "green", "failed": "red", "stopped": "orange"}


def state(record: Record) -> str:
    label = record.state.capitalize()
    if record.state == "running":
        label += f", {record.progress:.0%}"
    elif record.state == "queued":
        label = f"Number {store.position(record.id) or 1} in the queue"
    return f":{_COLOURS.get(record.state, 'blue')}-badge[{label}]"


store = Store()
st.title("Studies", anchor=False)
with st.container(horizontal=True, vertical_alignment="bottom"):
    search = st.text_input("Search names, notes and owners", type="search")
    shown = st.segmented_control("Show", ["All", "Mine", "Deleted"], default="All", required=True)
owner = current_user().name if shown == "Mine" else None
count = store.count(kind="study", search=search, owner=owner, deleted=shown == "Deleted")
if count == 0:
    st.info("No study matches." if search or shown != "All" else "There are no studies yet.")
    st.page_link("home.py", label="Start a new study", icon=":material/add:")
    st.stop()

listing = st.container(gap="xsmall")
page = st.pagination(math.ceil(count / _A_PAGE), key=f"page-{search}-{shown}") if count > _A_PAGE else 1
titles = {scenario.name: scenario.title for scenario in scenario_types()[0]}
records = store.records(
    kind="study",
    search=search,
    owner=owner,
    deleted=shown == "Deleted",
    limit=_A_PAGE,
    offset=(page - 1) * _A_PAGE,
)
for record in records:
    with listing.container(border=True, horizontal=True, vertical_alignment="center"):
        st.page_link(
            "study.py", label=f"**{plain(record.name)}**", query_params={"id": record.id}, width="stretch"
        )
        title = titles.get(record.scenario, record.scenario)
        facts = [title] * (title not in record.name) + [record.owner, f"{record.created:%d %b %Y, %H:%M} UTC"]
        st.markdown(f":small[{plain(' · '.join(facts))}] &nbsp; {state(record)}", width="content")
st.caption(f"{count:,} in all")
if any(record.active for record in records):
    ensure_runner()
