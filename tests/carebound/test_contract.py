"""What makes advice fit to act on. Every shipped scenario keeps to it, on every preset."""

import re
from contextlib import suppress
from functools import cache

import numpy as np
import pytest

from carebound import words
from carebound.reports import sentences
from carebound.study import default_study
from carebound.study.answer import sign, tolerance
from carebound.study.assessment import Assessor, Entry, means_of
from carebound.study.definition import revised
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from carebound.study.preference import Preference
from carebound.study.setting import Setting
from engine.errors import InputError
from engine.methods import methods_of
from models.inputs import declared
from models.presets import presets
from models.registry import shipped_names

pytestmark = pytest.mark.parametrize(
    ("name", "preset"), [(name, preset) for name in shipped_names() for preset in presets(name)]
)
TOP, BOTTOM = re.compile(r"(^|_)(most|largest)($|_)"), re.compile(r"(^|_)(least|fewest|smallest)($|_)")
TURNED_AWAY = re.compile("turned_away|unserved|gave_up")


@cache
def answered(name, preset):
    """A small study. Naming the method keeps an exact solver, which takes seconds, out of it."""
    study = default_study(name, preset)
    method = next(iter(methods_of(study.question.kind)), "")
    options = (
        {"surrogate": False} if method and methods_of(study.question.kind)[method].takes("surrogate") else {}
    )
    study = revised(study, method={"budget": 150, "name": method, "options": options})
    return study, answer_study(study)


def figures(setting, plans, replications=2):
    return Assessor(setting, 1).simulate(
        np.array([setting.encode(plan) for plan in plans]), replications, "report"
    )


def some_plans(study, count=3):
    framing = Framing(revised(study, question=study.question.model_copy(update={"free": None, "ranges": {}})))
    points = framing.space.sample(np.random.default_rng(0), count)
    return [framing.setting.plan(row) for row in [framing.setting.today, *framing.translation.expand(points)]]


def inputs_of(study):
    """Each input, and each column of a table: its key, its declaration, and a way to change it."""
    for name, about in declared(type(study.model().inputs)).items():
        if about.row is None:
            yield name, about, lambda change, name=name: {name: change(study.inputs[name])}
        for column in about.columns.values() if study.inputs[name] else ():

            def changed(change, name=name, cell=column.name):
                return {name: [row | {cell: change(row[cell])} for row in study.inputs[name]]}

            yield f"{name}.{column.name}", column, changed


def scaled(about, factor, shift=0):
    def change(value):
        if value is None:
            return None
        value = float(np.clip(value * factor + shift, about.low, about.high))
        return round(value) if about.kind is int else value

    return change


def as_typed(value):
    if isinstance(value, str | bool):
        return value
    return type(value)(
        float(words.setting(value).replace(",", "").replace("−", "-").replace(" million", "e6"))
    )


def test_a_plan_typed_back_in_as_printed_gives_the_same_figures(name, preset):
    study, answer = answered(name, preset)
    plan = answer.plans[answer.suggested or 0]
    typed = {
        it: value if value == answer.plans[0].decisions[it] else as_typed(value)
        for it, value in plan.decisions.items()
    }
    assert typed == plan.decisions
    setting = Setting(study)
    (again,) = Assessor(setting, study.seed).assess(
        [Entry("", "found", setting.row(typed))], answer.replications, []
    )
    tested = {limit.output for limit in [*study.question.limits, *study.question.aims]}
    for output in set(plan.outputs) - tested - set(study.question.goals if study.question.target else ()):
        assert again.outputs[output].mean == pytest.approx(plan.outputs[output].mean, nan_ok=True)
    assert again.description == plan.description
    said = " ".join(sentences.headline(answer)[:3])
    assert not re.search(r"_|unknown|\bnan\b|\d\.\d{4}", said), said


def test_widening_a_bound_leaves_today_and_the_choice_alone(name, preset):
    study, answer = answered(name, preset)
    plans = [plan.decisions for plan in answer.plans if not plan.inputs]
    setting = Setting(study)

    def advice(study):
        framing = Framing(study)
        rows = np.array([framing.setting.row(plan) for plan in plans])
        means = figures(framing.setting, plans).mean(axis=1)
        preference = Preference.of(framing, means[0], np.ones(means.shape[1], dtype=bool))
        row = rows[preference.order(rows, means)[0]]
        return (
            framing.setting.plan(framing.setting.today),
            framing.setting.changes(row),
            means.round(6).tolist(),
        )

    for key, about, changed in inputs_of(study):
        if about.kind in (int, float) and (TOP.search(about.name) or BOTTOM.search(about.name)):
            change = scaled(about, 1.5, 1) if TOP.search(about.name) else scaled(about, 0.5)
            with suppress(InputError):
                wider = revised(study, inputs=study.inputs | changed(change))
                space = Setting(wider).space
                if space.names == setting.space.names and (space.extent != setting.space.extent).any():
                    assert advice(wider) == advice(study), key


def test_every_input_changes_some_figure_or_says_why_not(name, preset):
    study = default_study(name, preset)
    usual = Setting(study)
    lowest = usual.scenario.settle(usual.space.lower[None], np.ones(usual.space.dimension, dtype=bool))
    plans = [*some_plans(study), usual.plan(lowest[0])]
    for baseline in usual.scenario.baselines().values():
        with suppress(InputError):
            plans.append(usual.plan(usual.row(baseline)))

    def shape(setting):
        model = setting.scenario
        return setting.decisions, model.today(), model.questions(), model.baselines(), model.candidates()

    before, outline = figures(usual, plans), shape(usual)

    def matters(inputs):
        """None where the inputs are refused."""
        with suppress(InputError):
            other = Setting(revised(study, inputs=study.inputs | inputs))
            return shape(other) != outline or not np.array_equal(figures(other, plans), before)
        return None

    excused, idle = usual.scenario.unused_inputs(), []
    for key, about, changed in inputs_of(study):
        if about.options or about.kind is bool:
            changes = [lambda _, option=option: option for option in about.options or (False, True)]
        elif about.kind in (int, float):
            changes = [scaled(about, *how) for how in ((1.3, 1), (0.5, 0), (0.05, 0), (10, 10), (1, 1))]
        else:
            continue
        others = [inputs for change in changes if study.inputs | (inputs := changed(change)) != study.inputs]
        if "." in key:  # A column of proportions is unmoved by scaling it all.
            table = key.partition(".")[0]
            first, *rest = study.inputs[table]
            others += [{table: [it[table][0], *rest]} for it in others if it[table][0] != first]
        if key in excused or key.partition(".")[0] in excused:
            continue
        effects = []
        for inputs in others:
            effects.append(matters(inputs))
            if effects[-1]:
                break
        if False in effects and True not in effects:
            idle.append(key)
    assert idle == []
    assert all(reason.strip() for reason in excused.values())


def test_baselines_follow_the_user_s_today(name, preset):
    study = default_study(name, preset)
    usual, *others = some_plans(study)
    settings = [Setting(revised(study, today=plan)) for plan in [usual, *others]]
    for setting, plan in zip(settings, [usual, *others], strict=True):
        assert setting.scenario.todays_plan == plan
    for label, plan in settings[0].scenario.baselines().items():
        if "today" in label.lower():
            assert any(it.scenario.baselines().get(label) != plan for it in settings[1:]), label


def ready_made(study):
    asked = [study.question, *study.model().questions()]
    return [question for question in asked if question.kind != "what_if"]


def gains(framing, worse, usual):
    """The goals, other than money, on which the first replications clearly beat the second."""
    outputs, difference = framing.setting.outputs, worse - usual
    margins = 3 * difference.std(axis=0) / len(difference) ** 0.5
    bounds = [*framing.bounds, *framing.targets]
    if any(bound.breaks(worse[:, outputs.index(bound.output)].mean()) for bound in bounds):
        return []
    return [
        goal.name
        for goal in framing.goals
        for at in [outputs.index(goal)]
        if goal.role != "cost"
        and -sign(goal) * difference[:, at].mean()
        > max(margins[at], tolerance(goal, usual[:, at].mean(), True))
    ]


def test_no_ready_made_question_scores_better_for_more_no_shows(name, preset):
    study = default_study(name, preset)
    for key, about, changed in inputs_of(study):
        if about.name in ("no_show", "no_shows") and about.kind is float:
            setting = Setting(study)
            today = setting.plan(setting.today)
            absent = revised(study, inputs=study.inputs | changed(scaled(about, 3, 10)), today=today)
            usual, worse = (figures(Setting(it), [today], 20)[0] for it in (study, absent))
            for question in ready_made(study):
                assert gains(Framing(revised(study, question=question)), worse, usual) == [], key


def test_no_ready_made_question_scores_better_for_turning_patients_away(name, preset):
    study = default_study(name, preset)
    setting = Setting(study)
    lost = [at for at, output in enumerate(setting.outputs) if TURNED_AWAY.search(output.name)]
    for question in ready_made(study) if lost else ():
        framing = Framing(revised(study, question=question))
        watched = [*framing.goals, *(bound.output for bound in [*framing.bounds, *framing.targets])]
        if not any(TURNED_AWAY.search(output.name) for output in watched):
            starved = framing.translation.expand(np.array([framing.space.lower, framing.space.upper]))
            usual, *others = figures(setting, map(setting.plan, [setting.today, *starved]), 10)
            for worse in others:
                if (worse[:, lost].mean(axis=0) > 1.5 * usual[:, lost].mean(axis=0) + 1).any():
                    assert gains(framing, worse, usual) == [], question


def test_outputs_say_their_range_and_what_difference_matters(name, preset):
    study, answer = answered(name, preset)
    setting = Setting(study)
    runs = figures(setting, some_plans(study), 3)
    for at, output in enumerate(setting.outputs):
        low, high = output.range
        assert low is None or np.nanmin(runs[..., at]) >= low - 1e-9, output.name
        assert high is None or np.nanmax(runs[..., at]) <= high + 1e-9, output.name
        assert not output.exact or np.ptp(runs[..., at], axis=1).max() < 1e-6, output.name
    assert [goal.name for goal in answer.goals if goal.matters is None and not goal.exact] == []
    assert np.isfinite(means_of(answer.plans)).all()
