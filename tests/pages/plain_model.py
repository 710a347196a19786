"""What a planner has typed, kept in the plainest way: by name, with every reference written out by hand.

It shares nothing with the draft but the scenarios' own checks and ready-made questions.
"""

import json
from copy import deepcopy

from carebound.study import Study, default_study
from carebound.study.follow_ups import usual_question
from carebound.study.setting import Setting
from engine.errors import InputError

_BY_GROUP = ["hours.group", "weekdays.group", "months.group", "quantiles.group"]
#: For each table whose rows have names, the columns that refer to them.
REFERENCES = {
    "beds": {
        "wards": ["wards.outliers_to", "patients.ward", "patients.next_ward", "quantiles.step"],
        "patients": _BY_GROUP,
    },
    "campaign": {},
    "emergency": {"roster": []},
    "hcv": {"cohorts": []},
    "panels": {
        "panels": [],
        "groups": ["demand.group"],
        "clinics": ["panels.clinic", "demand.clinic", "trips.origin", "trips.destination"],
    },
    "pathway": {
        "resources": ["steps.resource", "steps.also", "steps.overflow", "shifts.resource"],
        "steps": [
            "groups.first_step",
            "routes.step",
            "routes.to",
            "durations.step",
            "quantiles.step",
            "present.step",
        ],
        "groups": [*_BY_GROUP, "routes.group", "durations.group", "present.group"],
    },
    "specialists": {"specialties": ["services.specialty", "overlaps.specialty", "overlaps.other"]},
    "ultrasound": {"clinics": [], "centres": ["clinics.centre", "clinics.second_centre"]},
    "waiting_list": {},
    "ward": {},
}
_GOING_TOO = {"next_ward": {"moving": 0, "next_stay": None}, "second_centre": {"second_share": None}}


class PlainModel:
    def __init__(self, scenario, preset):
        study = default_study(scenario, preset)
        self.scenario, self.preset, self.currency = scenario, study.preset, "USD"
        self.inputs, self.kind, self.today = deepcopy(study.inputs), study.question.kind, {}
        #: For each kind of question: typed limits (None if removed), goal, free decisions and fixed values.
        self.typed = {}

    @property
    def asked(self):
        return self.typed.setdefault(
            self.kind, {"limits": {}, "goal": None, "free": {}, "fixed": {}, "case": None}
        )

    def rename(self, table, row, name):
        old, self.inputs[table][row]["name"] = self.inputs[table][row]["name"], name
        for other, column in (it.split(".") for it in REFERENCES[self.scenario][table]):
            for cells in self.inputs[other]:
                cells[column] = name if cells[column] == old else cells[column]
        # Once anything else is typed, no name is part of another, so decisions can be renamed as text.
        self.today, self.typed = json.loads(json.dumps([self.today, self.typed]).replace(old, name))

    def delete(self, table, row):
        name = self.inputs[table].pop(row)["name"]
        for other, column in (it.split(".") for it in REFERENCES[self.scenario][table]):
            if other in REFERENCES[self.scenario]:
                for cells in self.inputs[other]:
                    cells |= {column: None} | _GOING_TOO.get(column, {}) if cells[column] == name else {}
            else:
                self.inputs[other] = [cells for cells in self.inputs[other] if cells[column] != name]
        if self.scenario == "specialists":
            clinics = {cells["clinic"] for cells in self.inputs["services"]}
            self.inputs["trips"] = [
                it for it in self.inputs["trips"] if {it["origin"], it["destination"]} <= clinics
            ]

        def without(values):
            return {key: value for key, value in values.items() if name not in key + str(value)}

        self.today = without(self.today)
        for asked in self.typed.values():
            asked |= {part: without(asked[part]) for part in ("limits", "free", "fixed")}
            asked |= {part: None for part in ("goal", "case") if name in str(asked[part])}

    def setting(self):
        """None if the inputs, or today's plan, are not valid."""
        parts = {
            "scenario": self.scenario,
            "preset": self.preset,
            "currency": self.currency,
            "inputs": self.inputs,
        }
        try:
            names = Setting(Study(**parts)).space.names
            return Setting(
                Study(**parts, today={name: it for name, it in self.today.items() if name in names})
            )
        except InputError:
            return None

    def ready_made(self, setting):
        own = default_study(self.scenario, self.preset).base().asks(setting.scenario)
        return own if own.kind == self.kind else usual_question(setting.scenario, self.kind)

    def limits(self, setting):
        """Each limit's least and most, by its output's name."""
        limits = {
            it.output: {"at_least": it.at_least, "at_most": it.at_most}
            for it in self.ready_made(setting).limits
        }
        for name, sides in self.asked["limits"].items():
            if sides is None:
                limits.pop(name, None)
            elif name in [output.name for output in setting.outputs]:
                limits[name] = limits.get(name, {"at_least": None, "at_most": None}) | sides
        return limits

    def goals(self, setting):
        typed = self.asked["goal"] in [output.name for output in setting.outputs]
        return [self.asked["goal"]] if typed else self.ready_made(setting).goals

    def free(self, setting):
        usual = self.ready_made(setting).free
        return [it for it in setting.space.names if self.asked["free"].get(it, usual is None or it in usual)]
