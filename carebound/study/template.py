"""A whole study file, with a comment on everything that a planner might change."""

import json
import re
from typing import Any

from carebound import words
from carebound.study.definition import Study
from carebound.study.setting import Setting
from models.inputs import declared

_QUESTION = {
    "kind": "best, trade_off, good_enough, shortlist or what_if",
    "goals": "Names of outputs",
    "limits": "Bounds on the averages of outputs",
    "target": "What the goal must reach",
    "free": "The decisions to search. The others stay as today",
    "worth": "The money that one unit of an output is worth",
    "aims": "Targets that pick the suggestion on the frontier",
}


def commented(study: Study) -> str:
    setting = Setting(study)
    scenario = setting.scenario
    lines = [
        _comment(f"{scenario.title}. {scenario.summary}"),
        f"format = {study.format}",
        _line("scenario", study.scenario),
        _line("preset", study.preset_name, study.base().title),
        _line("currency", study.currency, "How money is written. Nothing is converted"),
        _line("seed", study.seed),
        "",
        "[inputs]",
    ]
    for name, about in declared(scenario.inputs_type).items():
        heading, value = words.heading(about.label, about.unit), study.inputs[name]
        if about.row:
            columns = [
                f"#   {it.name}: {_one_line(words.heading(it.label, it.unit))}"
                for it in about.columns.values()
            ]
            lines += [_comment(heading), *columns, _line(name, value)]
        elif value is None:
            lines.append(f"# {name} =  {_comment(heading + '. Not set')}")
        else:
            choices = f": {', '.join(map(str, about.options))}" if about.options else ""
            lines.append(_line(name, value, heading + choices))
    lines += [
        "",
        "[today]",
        "# Every answer is compared with this. A line left as a comment follows the inputs.",
    ]
    today = setting.plan(setting.today)
    lines += [
        "# " * (it.name not in study.today)
        + _line(it.name, today[it.name], words.heading(setting.labels[it.name], it.unit))
        for it in setting.decisions
    ]
    asked = study.base().asks(scenario).model_dump(mode="json", exclude_defaults=True)
    lines += [
        "",
        "[question]",
        *(_line(name, value, _QUESTION.get(name, "")) for name, value in asked.items()),
    ]
    lines += ["# The outputs are:"]
    lines += [f"#   {it.name}: {_one_line(words.heading(it.label, it.unit))}" for it in setting.outputs]
    lines += ["", "[method]", _line("effort", study.method.effort, "quick, standard or thorough")]
    if study.records:
        lines += [
            "",
            "[records]",
            "# What is kept of the fit. Its back-test lapses if a fitted input is changed.",
        ]
        kept = study.records.model_dump(mode="json", exclude_none=True)
        lines += [_line(name, value) for name, value in kept.items()]
    return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())


def _comment(text: str) -> str:
    return f"# {_one_line(text)}"


def _line(name: str, value: Any, comment: str = "") -> str:
    after = f"  {_comment(comment)}" if comment else ""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "\n".join([f"{_key(name)} = [{after}", *(f"  {_value(row)}," for row in value), "]"])
    return f"{_key(name)} = {_value(value)}{after}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    """tomli_w cannot be asked for a row on one line, or for a comment. JSON's plain values are TOML's too."""
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{_key(key)} = {_value(it)}" for key, it in value.items() if it is not None)
            + " }"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
