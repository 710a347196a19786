"""Opens a study file on its scenario's form."""

import streamlit as st

from carebound.draft.opening import open_study
from carebound.study.definition import read_study
from engine.errors import InputError
from pages.widgets.draft import open_draft
from pages.widgets.text import explained
from pages.widgets.uploads import TABLE_SIZED


def study_file_opener() -> None:
    opened_so_far = st.session_state.get("study-files-opened", 0)
    with st.popover("Open a study file", key=f"open-study-file-{opened_so_far}"), explained():
        label = "A study file, as Take away gives it. It fills in the form, and you can undo that."
        file = st.file_uploader(label, ["toml"], key=f"study-file-{opened_so_far}", **TABLE_SIZED)
        if file is None:
            return
        study = read_study(file.getvalue(), file.name)
        try:
            with open_draft(study.scenario).editing() as draft:
                open_study(draft, study, "the opening of the file", f"the study in {file.name}")
        except InputError as error:
            raise InputError(f"{file.name}: {error}") from None
        st.session_state["study-files-opened"] = opened_so_far + 1
        st.switch_page("setup.py", query_params={"scenario": study.scenario})
