import itertools

import numpy as np
import pytest

from carebound.figures import gallery, level_set, plans, rectangles
from carebound.figures.style import PHONE
from carebound.figures.views import view_figure
from carebound.reports.tables import CLASSES
from carebound.study.job import answer_study
from models.views import Flow, Lines, Map, Place, Series
from tests.carebound.line_studies import AWKWARD_NAMES, line_study


@pytest.fixture(scope="module")
def three_decisions():
    return answer_study(line_study(goals=["cost"], inputs={"noise": 0}, budget=8000))


@pytest.mark.parametrize("places", [(0,), (0, 1), (2, 0), (1, 2)])
@pytest.mark.parametrize("hours", [0.0, 0.625, 5.0, 10.0])
def test_a_slice_is_covered_once_even_on_the_edge_of_a_box(three_decisions, places, hours):
    answer = three_decisions
    view = level_set.Slice(answer, places, {"hours": hours, "nurses": 2, "site": "South"})
    area = 0
    for name in CLASSES:
        lower, upper, _ = view.crossing(getattr(answer.good_enough, name))
        drawn = rectangles.corners([answer.free[at] for at in places], lower[:, places], upper[:, places])
        area += (drawn[:, 2:] - drawn[:, :2]).prod(axis=1).sum()
    assert area == pytest.approx(answer.space.extent[list(places)].prod())


def test_the_share_behind_each_cell_matches_a_count_of_plans(three_decisions):
    good = three_decisions.good_enough.maintained
    _, shares = level_set.good_shares(three_decisions, good, (1, 2))
    hours = (np.arange(4000) + 0.5) / 400
    assert shares.max() > 0.1
    for nurses, site in itertools.product(range(1, 5), range(2)):
        points = np.column_stack([hours, np.full(4000, nurses), np.full(4000, site)])[:, None]
        inside = ((good.lower <= points) & (points <= good.upper)).all(axis=2).any(axis=1)
        assert shares[site, nurses - 1] == pytest.approx(inside.mean(), abs=0.002)


def test_hover_names_the_class_of_the_plan_under_it(three_decisions):
    view = level_set.Slice(three_decisions, (0, 1), three_decisions.base)
    layer = next(it for it in level_set.slice_figure(view, three_decisions.good_enough).data if len(it.x) > 1)
    costs = 100 * np.array(layer.x) + 30 * np.array(layer.y)
    low, high = three_decisions.good_enough.steps[-1].threshold
    assert all("Good enough" in label for label in np.array(layer.hovertext)[costs < low - 30])
    assert all("Ruled out" in label for label in np.array(layer.hovertext)[costs > high + 30])


def test_a_replay_shows_no_box_before_it_was_decided(three_decisions):
    view = level_set.Slice(three_decisions, (0, 1), three_decisions.base)
    assert not level_set.slice_figure(view, three_decisions.good_enough, iteration=-1).layout.shapes


@pytest.mark.parametrize(("kind", "goals"), [("good_enough", ["cost"]), ("trade_off", ["cost", "health"])])
def test_no_markup_of_a_user_s_reaches_a_figure(kind, goals):
    sites = [{"name": name, "rent": 0} for name in AWKWARD_NAMES]
    answer = answer_study(line_study(kind, goals, {"sites": sites}, 1000, free=["hours", "site"]))
    name = AWKWARD_NAMES[0]
    figures = [
        gallery.main_picture(answer).figure,
        view_figure(
            Map("", [Place(name, 0, 0, name, note=name), Place("B", 1, 1, "x")], [Flow(name, "B", 1, name)])
        ),
        view_figure(Lines("", name, name, [0, 1], [Series(name, [1, 2])], replay=True)),
    ]
    if answer.good_enough:
        figures.append(
            level_set.slice_figure(level_set.Slice(answer, (0, 1), answer.base), answer.good_enough)
        )
    else:
        figures.append(plans.retained_figure(answer, answer.trade_off.retained, (0, 1)))
    for figure in figures:
        assert "&lt;script" in str(figure.to_plotly_json())
        assert "<script" not in str(figure.to_plotly_json())


def test_names_on_a_narrow_map_turn_from_its_edges_and_from_their_neighbours():
    across = {"Far west": 0, "Midtown": 50, "Next door": 56, "Far east": 100}
    view = Map("", [Place(name, x, 0, "Clinic") for name, x in across.items()], [])
    (places,) = view_figure(view, width=PHONE).data
    assert places.textposition == ("middle right", "middle left", "middle right", "top left")
