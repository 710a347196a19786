"""What released programs rely on."""

import inspect

import pytest

import carebound
from carebound import Problem, Real, SimulationError, modelling, pbnb


@pytest.mark.parametrize(
    ("name", "leading"),
    [
        ("Problem", "variables objectives simulate noisy vectorized constraints start"),
        ("Real", "name low high"),
        ("Integer", "name low high"),
        ("Choice", "name options"),
        ("pbnb", "problem delta alpha epsilon budget seed workers threshold variant"),
        ("mopbnb", "problem budget seed workers variant"),
        ("minimize", "problem method budget seed workers"),
        ("shortlist", "minimise maximise at_least at_most table designs first_stage"),
    ],
)
def test_released_arguments_keep_their_names_and_order(name, leading):
    assert (
        list(inspect.signature(getattr(carebound, name)).parameters)[: len(leading.split())]
        == leading.split()
    )


def test_released_modelling_names_remain():
    released = (
        "Bars Choice Decision InputError Inputs Integer Limit Lines Output Question Real Row Scenario Series"
    )
    assert {*released.split(), "column", "field", "table"} <= set(vars(modelling))


def test_a_failure_keeps_the_last_result():
    calls = []

    def simulate(plan, seed):
        calls.append(plan)
        return plan["x"] / (len(calls) < 500)

    with pytest.raises(SimulationError, match=r"ZeroDivisionError.* x = ") as failure:
        pbnb(Problem([Real("x", 0, 1)], ["y"], simulate, noisy=False), budget=5000)
    assert 0 < failure.value.partial.evaluations < 500


@pytest.mark.parametrize("module", [carebound, modelling])
def test_every_public_name_has_a_docstring(module):
    named = {name: getattr(module, name) for name in module.__all__}
    # A dataclass without a docstring is given its signature as one.
    bare = [name for name, it in named.items() if (it.__doc__ or f"{name}(").startswith(f"{name}(")]
    assert bare == []


def test_results_show_under_the_names_that_users_import():
    for name in ("Best", "Boxes", "FileShortlist", "Front", "Guarantee", "LevelSet", "Samples"):
        assert repr(getattr(carebound, name)) == f"<class 'carebound.{name}'>"
