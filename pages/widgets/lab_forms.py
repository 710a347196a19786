"""The settings of the lab's experiments."""

from typing import Any

import streamlit as st

from carebound.catalogue import scenario_types
from carebound.lab.experiments import TITLES, Landscape, Race, Replay
from engine.methods import methods_of, titles_of
from models.presets import presets
from pages.widgets.fields import number_field

NOISY_VALLEY = Landscape(dimension=10, noise=10, relative=True)
_NOISE_KINDS = {False: "Standard deviation", True: "% of the value"}


def _choose(label: str, titles: dict[Any, str], value: object, key: str) -> Any:
    return st.selectbox(
        label, titles, list(titles).index(value) if value in titles else 0, titles.__getitem__, key
    )


def _landscape_form(given: Landscape, key: str, flat: bool) -> Landscape:
    function = _choose("Function", TITLES, given.function, f"{key}-function")
    with st.container(horizontal=True):
        dimension = 2 if flat else number_field("Dimensions", given.dimension, True, f"{key}-dimension")
        integers = number_field("Whole-number axes", given.integers, True, f"{key}-integers")
    with st.container(horizontal=True):
        noise = number_field(
            "Noise", given.noise, False, f"{key}-noise", help="Normal. With 0 there is none."
        )
        relative = _choose("Measured as", _NOISE_KINDS, given.relative, f"{key}-relative")
    return Landscape(
        function=function, dimension=dimension, integers=integers, noise=noise, relative=relative
    )


def race_form(given: Race, key: str) -> Race:
    subjects = {"": "A test function"} | {scenario.name: scenario.title for scenario in scenario_types()[0]}
    scenario = _choose("Race on", subjects, given.scenario, f"{key}-scenario")
    landscape, preset = None, ""
    if scenario:
        titles = {name: offered.title for name, offered in presets(scenario).items()}
        preset = _choose("Preset", titles, given.preset, f"{key}-{scenario}-preset")
    else:
        landscape = _landscape_form(given.landscape or NOISY_VALLEY, key, flat=False)
    offered = {name: method.title for name, method in methods_of("best").items()}
    methods = st.multiselect(
        "Methods", offered, given.methods, offered.__getitem__, f"{key}-methods", wrap=True
    )
    with st.container(horizontal=True):
        budget = number_field(
            "Evaluations", given.budget, True, f"{key}-budget", help="For each method and seed."
        )
        seeds = number_field("Seeds", given.seeds, True, f"{key}-seeds")
    tip = "Under noise. With 1, the shrinking ball is used. The automatic method decides for itself."
    replications = number_field(
        "Replications a plan", given.replications, True, f"{key}-replications", help=tip
    )
    return Race(
        landscape=landscape,
        scenario=scenario,
        preset=preset,
        methods=tuple(methods),
        replications=replications,
        budget=budget,
        seeds=seeds,
    )


def replay_form(given: Replay, key: str) -> Replay:
    landscape = _landscape_form(given.landscape, key, flat=True)
    variant = _choose("Variant", titles_of("good_enough"), given.variant, f"{key}-variant")
    delta = number_field("δ: share that counts as good", given.delta, False, f"{key}-delta")
    with st.container(horizontal=True):
        budget = number_field("Evaluations", given.budget, True, f"{key}-budget")
        seed = number_field("Seed", given.seed, True, f"{key}-seed")
    return Replay(landscape=landscape, variant=variant, delta=delta, budget=budget, seed=seed)
