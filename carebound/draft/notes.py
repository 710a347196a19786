"""Where the question that will run is not the one that the rest of the form suggests."""

from collections.abc import Iterator

from carebound import words
from carebound.draft.asking import Asking
from carebound.study.bounds import requirements_of
from models.inputs import declared
from models.question import Question


def left_out(asking: Asking) -> list[str]:
    """The keys of what was typed of decisions and outputs that these inputs do not give."""
    keys = asking.keys
    return [key for key in asking.asked.typed_keys() if key not in keys.outputs and key not in keys.decisions]


def notes_on(asking: Asking, question: Question) -> list[str]:
    notes = list(_inputs_overruled(asking, question))
    if labels := [f"“{asking.reading.draft.label(key)}”" for key in left_out(asking)]:
        them = "it" if len(labels) == 1 else "them"
        notes.append(
            f"What you set for {words.listing(labels)} is left out of the question, because these inputs do "
            f"not give {them}."
        )
    return notes


def _inputs_overruled(asking: Asking, question: Question) -> Iterator[str]:
    """An input such as "Share to be within the target" sets limits only where none was typed instead."""
    setting = asking.reading.setting
    usual = requirements_of(asking.ready_made, setting.output)
    asked = {(it.output.name, it.upper): it for it in requirements_of(question, setting.output)}
    for name, about in declared(setting.scenario.inputs_type).items():
        value, places = getattr(setting.scenario.inputs, name), []
        for bound in usual if about.sets_limits_on else []:
            own, label = asked.get((bound.output.name, bound.upper)), words.in_sentence(bound.output.label)
            if not bound.output.name.startswith(about.sets_limits_on) or (
                own and own.value in (value, bound.value)
            ):
                continue
            level = own and words.amount(own.value, own.output.unit, 6)
            places.append(f"{label} (you typed {level})" if level else f"{label} (it has no limit)")
        if places:
            given = words.setting(value, about.unit)
            yield f"“{about.label}” is {given}, but does not apply to {words.listing(places)}."
