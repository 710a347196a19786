"""What every method in the table promises, whatever its question."""

import pickle

import numpy as np
import pytest

from carebound import Choice, InputError, Integer, Problem, Real
from engine.errors import BudgetError, Stopped
from engine.evaluator import Evaluator, Execution
from engine.functions import uniform_noise
from engine.methods import METHODS, methods_of, search
from engine.space import Space
from tests.engine.test_evaluator import ListJournal

VARIABLES = [Real("a", -2, 3), Integer("n", -1, 9), Choice("c", ["x", "y", "z"])]
SPACE = Space(VARIABLES)
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)


def start(method, budget, seed=1, seen=None, execution=None, **options):
    goals = ["near", "far"][: 1 + (method.question == "trade_off")]

    def simulate(x, seeds):
        if seen is not None:
            seen.extend(x)
        means = np.column_stack([(x[:, 0] - 1) ** 2 + x[:, 2], 9 - x[:, 1] + x[:, 0]])
        return (means + uniform_noise(x, seeds, 2))[:, : len(goals)]

    if method.takes("candidates"):
        options["candidates"] = SPACE.sample(np.random.default_rng(0), 12)
    evaluator = Evaluator(Problem(VARIABLES, goals, simulate, vectorized=True), budget, seed, execution)
    return search(method.question, evaluator, method.name, **options)


def test_no_two_methods_of_a_question_share_a_name():
    assert sum(len(methods_of(question)) for question in {it.question for it in METHODS}) == len(METHODS)


@every_method
def test_it_keeps_to_the_space_and_the_budget_and_resumes_to_the_same_answer(method):
    seen = []
    *_, whole = start(method, 200, seen=seen)
    tried = np.array(seen)
    assert len(tried) == whole.evaluations <= 200
    assert ((SPACE.lower <= tried) & (tried <= SPACE.upper)).all()
    assert (tried[:, 1:] == tried[:, 1:].round()).all()

    def stop_early(evaluations):
        if evaluations:
            raise Stopped

    journal = ListJournal()
    with pytest.raises(Stopped):
        list(start(method, 200, execution=Execution(journal=journal, watch=stop_early)))
    journal.place, later = 0, []
    *_, resumed = start(method, 200, seen=later, execution=Execution(journal=journal))
    assert repr(resumed) == repr(whole)
    assert len(later) < len(seen)


@every_method
def test_the_least_budget_is_one_or_is_named_in_the_refusal_and_works(method):
    least = 1
    try:
        start(method, least)
    except BudgetError as error:
        least = pickle.loads(pickle.dumps(error)).least
        assert f"at least {least:,}" in str(error)
        with pytest.raises(BudgetError):
            start(method, least - 1)
    *_, last = start(method, least)
    assert last.evaluations <= least


@every_method
def test_an_unknown_option_or_a_bad_value_is_refused_by_name(method):
    for name in ["speed", *(option.name for option in method.options if option.name != "candidates")]:
        with pytest.raises(InputError, match=f"^{name}: "):
            start(method, 1_000, **{name: "high"})
