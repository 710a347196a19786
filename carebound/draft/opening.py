"""A whole study as a draft: from a file, from "Copy and change", or the defaults."""

from contextlib import suppress
from typing import Any

from carebound import words
from carebound.draft.asked import ENDS, SIDES, Asked, Limits
from carebound.draft.asking import Asking, Sides, reason_of
from carebound.draft.draft import Draft, Fitted, TypedMethod
from carebound.draft.editing import replace_inputs
from carebound.draft.reading import Reading
from carebound.draft.today import type_today
from carebound.settings import settings
from carebound.study.definition import Study, default_study
from carebound.study.evidence import Evidence, fingerprint
from carebound.study.framing import Framing
from carebound.study.questions import methods_for
from carebound.study.timing import waits_offered
from engine.errors import InputError
from engine.space import Plan
from models.question import Question


def reset(draft: Draft) -> None:
    with draft.change("the reset") as said:
        _take(draft, default_study(draft.scenario))
        said.append("The inputs, today's plan, the questions and the settings are back to the defaults.")


def open_study(draft: Draft, study: Study, title: str, origin: str) -> None:
    """Raises `InputError`, and changes nothing, if the study could not run."""
    with draft.change(title) as said:
        remarks = _take(draft, study)
        _keep_the_runs(draft.method(draft.kind), Framing(study))
        said += [f"The form now holds {origin}, in place of what was on it.", *remarks]


def _keep_the_runs(method: TypedMethod, framing: Framing) -> None:
    """The form of a slow model offers waits in place of efforts, and its usual wait would give other runs."""
    if waits := waits_offered(framing, settings().workers):
        method.wait = next((wait for wait, runs in waits.items() if runs == framing.budget), None)
        method.budget = None if method.wait else framing.budget


def _take(draft: Draft, study: Study) -> list[str]:
    framing = Framing(study)
    study, question = framing.unpinned(), framing.question
    draft.today, draft.questions, draft.fitted = {}, {}, None
    draft.preset, draft.currency, draft.kind = study.preset_name, study.currency, question.kind
    draft.name, draft.seed = "" if study.name == draft.usual_name else study.name, study.seed
    inputs = framing.scenario.inputs.model_dump(mode="json")
    replace_inputs(draft.hospital, inputs)
    keep_evidence(draft, study.records)
    remarks = adopt_today(draft, framing.setting.plan(framing.setting.today))
    asking = Asking(Reading(draft), question.kind, Asked())
    draft.questions[question.kind] = _as_typed(asking, question)
    method = study.method
    draft.methods = {
        question.kind: TypedMethod(
            **method.model_dump(
                include={"name", "effort", "budget", "delta", "alpha", "epsilon", "run_seconds"}
            ),
            options={method.name or next(iter(methods_for(framing))): method.options},
            rule_out=method.on_failure == "rule_out",
        )
    }
    if question.worth and question.aims:
        remarks.append(
            "It had both a worth and targets for its suggestion. The form takes one, and has the worth."
        )
    if method.earlier:
        remarks.append("It searched further from earlier studies. This one starts afresh.")
    return remarks


def keep_evidence(draft: Draft, evidence: Evidence | None) -> None:
    """Notes which inputs are still as the fit left them."""
    draft.fitted = Fitted(evidence=evidence, marks={}) if evidence else None
    if evidence and draft.fitted:
        hospital = draft.hospital
        for name, mark in (evidence.fitted | evidence.stand_ins).items():
            with suppress(InputError):
                if name in hospital.values | hospital.tables and fingerprint(hospital.settled(name)) == mark:
                    draft.fitted.marks[name] = hospital.mark(name)


def adopt_today(draft: Draft, today: Plan) -> list[str]:
    """Makes these today's values. Says so if that changes an input, where a study held two todays."""
    moved: list[str] = []
    # A value that is written among the inputs can move the others, which are then put back.
    for _ in range(2 if today else 0):
        reading = Reading(draft)
        differing = {name: value for name, value in today.items() if reading.today.get(name, value) != value}
        if not differing:
            break
        typed = reading.keys.keyed(differing)
        moved += [
            draft.hospital.about(reading.homes[key].input).label for key in typed if key in reading.homes
        ]
        type_today(draft, reading, typed)
    labels = words.listing([f"“{label}”" for label in dict.fromkeys(moved)])
    return [f"Its own today's plan was written into {labels}, so that there is one today."] * bool(moved)


def _as_typed(asking: Asking, question: Question) -> Asked:
    """Only where the question differs from the ready-made one, so that the rest follows the inputs."""
    keys, usual, asked = asking.keys, asking.ready_made, Asked()
    goals = [keys.of_output[name] for name in question.goals]
    if goals != asking.goals:
        asked.goals = goals
    if question.kind == "good_enough" and (asked.goals or question.target != usual.target):
        asked.targets = {goals[0]: question.target}
    limits = asking.by_key(question.limits)
    asked.limits = _differences(asking.by_key(usual.limits), limits)
    asked.order = list(limits) if list(limits) != list(asking.limits) else []
    if (reason := reason_of(question)) != reason_of(usual):
        asked.reason = reason
    if reason == "aims":
        asked.aims = _differences(asking.by_key(usual.aims), asking.by_key(question.aims))
    if reason == "worth":
        worth = dict.fromkeys(usual.worth) | question.worth
        asked.worth = {keys.of_output[name]: it for name, it in worth.items() if it != usual.worth.get(name)}
    if question.kind == "what_if":
        if question.cases != usual.cases:
            asking.cases.adopt(asked, question.cases)
    elif question.candidates:
        asked.source, asked.plans = "given", {"given": list(map(keys.keyed, question.candidates))}
    else:
        _take_decisions(asking, question, asked)
    return asked


def _differences(usual: dict[str, Sides], wanted: dict[str, Sides]) -> Limits:
    limits: Limits = {key: None for key in usual if key not in wanted}
    for key, sides in wanted.items():
        if differing := {side: sides[side] for side in SIDES if sides[side] != usual.get(key, {}).get(side)}:
            limits[key] = differing
    return limits


def _take_decisions(asking: Asking, question: Question, asked: Asked) -> None:
    keys, usual = asking.keys, asking.ready_made
    free = {key: question.free is None or it.name in question.free for key, it in keys.decisions.items()}
    if [key for key, is_free in free.items() if is_free] != asking.free:
        asked.free = free
    fixed = {name: asking.reading.today[name] for name in usual.fixed} | question.fixed
    asked.fixed = keys.keyed({name: it for name, it in fixed.items() if it != usual.fixed.get(name)})
    ranges: dict[str, Any] = dict.fromkeys(usual.ranges, (None, None)) | question.ranges
    for name, ends in ranges.items():
        if ends != usual.ranges.get(name):
            asked.ranges[keys.of_decision[name]] = dict(zip(ENDS, ends, strict=True))
    if usual.candidates:
        asked.source = ""
