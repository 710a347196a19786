"""The pictures that a scenario draws of a plan or of its inputs."""

import plotly.graph_objects as go
import streamlit as st

from carebound.catalogue import edition
from carebound.figures.views import view_figure
from carebound.reports.tables import of_view
from carebound.study import Study
from carebound.study.definition import blaming_the_model
from carebound.study.setting import Setting
from engine.space import Plan
from models.views import Diagram, Table, View
from pages.widgets.text import chart, plain, table
from pages.widgets.window import room

Drawn = list[tuple[View, go.Figure | None]]


@st.cache_resource(max_entries=64, show_spinner="Drawing the plan")
def _drawn(study_json: str, model_edition: str, plan: Plan | None, width: int) -> Drawn:
    study = Study.model_validate_json(study_json)
    setting = Setting(study)
    views = setting.preview() if plan is None else setting.views(plan, study.seed)
    with blaming_the_model("describe its pictures"):
        return _with_figures(views, width)


def _with_figures(views: list[View], width: int) -> Drawn:
    return [(view, None if isinstance(view, Table) else view_figure(view, width=width)) for view in views]


def draw_views(views: list[View], key: str) -> None:
    _draw(_with_figures(views, room()), key)


def draw_plan(study: Study, plan: Plan) -> None:
    _draw(_drawn(study.model_dump_json(), edition(study.scenario), plan, room()), "plan")


def draw_preview(study: Study) -> None:
    _draw(_drawn(study.model_dump_json(), edition(study.scenario), None, room()), "preview")


def _draw(drawn: Drawn, key: str) -> None:
    cells = None
    for place, (view, figure) in enumerate(drawn):
        # A diagram takes the page's width. The others share it in twos.
        cells = None if isinstance(view, Diagram) else cells or st.grid(2, min_column_width=440, gap="medium")
        with (cells or st).container(gap="xsmall"):
            st.markdown(f"**{plain(view.title)}**")
            if isinstance(view, Table):
                table(of_view(view))
            elif figure and figure.layout.width:  # It cannot be drawn any narrower, so it scrolls.
                with st.container(key=f"scrolling-{key}-{place}"):
                    chart(figure, view.title, f"{key}-view-{place}", width=figure.layout.width)
            else:
                chart(figure, view.title, f"{key}-view-{place}")
            if view.caption:
                st.caption(plain(view.caption))
