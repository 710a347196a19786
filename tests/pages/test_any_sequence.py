"""After any sequence of moves on any card, the study that Run submits is what was typed."""

import datetime
import random
from copy import deepcopy

import pytest

from carebound import money, words
from carebound.catalogue import scenario_type
from carebound.reports.sentences import QUESTIONS
from carebound.study import Study
from carebound.study.framing import Framing
from carebound.study.questions import search_for
from engine.errors import InputError
from engine.variables import Choice, Integer
from models.inputs import declared
from models.question import Case, Limit
from models.registry import shipped_names
from tests.pages.plain_model import REFERENCES, PlainModel
from tests.pages.window import Window

MOVES = 24
#: Presets whose tables refer to each other more than the default's do.
RICHER = {"pathway": "treatment_centre", "panels": "network", "beds": "stroke"}


class Planner:
    """Makes each move both on the page and in the plain model."""

    def __init__(self, scenario, seed):
        self.chance, self.window = random.Random(f"{scenario} {seed}"), Window(scenario)
        preset = RICHER.get(scenario, "") if seed % 2 else ""
        if preset:
            self.window.type("Start from", preset)
        self.model, self.names_made = PlainModel(scenario, preset), 0
        for table in REFERENCES[scenario]:
            names = {row: self.new_name() for row in range(len(self.model.inputs[table]))}
            self.table(table).paste({row: {self.heading(table, "name"): name} for row, name in names.items()})
            for row, name in names.items():
                self.model.rename(table, row, name)

    @property
    def inputs(self):
        return declared(scenario_type(self.model.scenario).inputs_type, money.symbol(self.model.currency))

    def table(self, name):
        return self.window.table(self.inputs[name].label)

    def heading(self, table, column):
        return self.inputs[table].columns[column].heading

    def new_name(self):
        self.names_made += 1
        return f"{self.chance.choice(['North', 'St Luke', 'A.b', 'X:y', 'Zed'])} {self.names_made:03}q"

    def allowed(self, change):
        """Makes the change in the model, unless it would leave the inputs or today's plan not valid."""
        trial = deepcopy(self.model)
        change(trial)
        if trial.setting():
            self.model = trial
        return self.model is trial

    def nearby(self, value, whole):
        value = (value or 2) * self.chance.uniform(0.85, 1.1)
        return round(value) if whole else words.rounded(value, 3)

    def type_an_input(self, _):
        about = self.chance.choice([it for it in self.inputs.values() if it.row is None])
        typed = value = self.model.inputs[about.name]
        if about.options or about.kind is bool:
            typed = value = self.chance.choice(about.options or (False, True))
        elif about.kind is datetime.date:
            typed = datetime.date.fromisoformat(value) + datetime.timedelta(7 * self.chance.randint(1, 9))
            value = typed.isoformat()
        else:
            typed = value = self.nearby(value, about.kind is int)
        if self.allowed(lambda model: model.inputs.update({about.name: value})):
            self.window.type(words.heading(about.label, about.unit), typed)

    def any_cell(self):
        table = self.chance.choice(
            [name for name, it in self.inputs.items() if it.row and self.model.inputs[name]]
        )
        column = self.chance.choice(
            [it for it in self.inputs[table].columns.values() if it.kind in (int, float)]
        )
        return table, self.chance.randrange(len(self.model.inputs[table])), column

    def type_a_cell(self, _):
        table, row, column = self.any_cell()
        value = self.nearby(self.model.inputs[table][row][column.name], column.kind is int)
        text = f"{value:,}" + "%" * (column.unit == "%")
        if column.unit == "hour":
            value, text = int(value) + 0.5, f"{int(value):02}:30"
        if self.allowed(lambda model: model.inputs[table][row].update({column.name: value})):
            self.table(table).type(row, column.heading, text)

    def slip_and_reload(self, _):
        table, row, column = self.any_cell()
        before = self.table(table).column(column.heading)[row]
        self.table(table).type(row, column.heading, "lots")
        self.window.reload()
        assert self.table(table).column(column.heading)[row] == "lots"
        assert f"row {row + 1}, {column.label}: “lots” is not a number" in self.window.said()
        assert self.window.run() is None
        self.table(table).type(row, column.heading, before)

    def any_named_row(self):
        table = self.chance.choice(list(REFERENCES[self.model.scenario]))
        return table, self.chance.randrange(len(self.model.inputs[table]))

    def rename(self, _):
        (table, row), name = self.any_named_row(), self.new_name()
        # On the way, the cell may be emptied, or hold another row's name.
        passing = [[], [None], [self.model.inputs[table][row - 1]["name"]]]
        for text in (*self.chance.choice(passing), name):
            self.table(table).type(row, self.heading(table, "name"), text)
        self.model.rename(table, row, name)

    def add_a_row(self, _):
        (table, row), name = self.any_named_row(), self.new_name()
        cells = self.table(table).rows()[row] | {self.heading(table, "name"): name}
        if self.allowed(lambda model: model.inputs[table].append(model.inputs[table][row] | {"name": name})):
            self.table(table).paste({len(self.model.inputs[table]) - 1: cells})

    def delete_a_row(self, _):
        table, row = self.any_named_row()
        if self.allowed(lambda model: model.delete(table, row)):
            self.table(table).delete(row)

    def change_the_currency(self, _):
        self.model.currency = self.chance.choice(["GBP", "EUR", "USD"])
        self.window.choose("Currency", self.model.currency)

    def change_the_question(self, setting):
        self.model.kind = self.chance.choice(
            [it for it in QUESTIONS if it != "shortlist" or setting.scenario.noisy]
        )
        self.window.choose("Your question", QUESTIONS[self.model.kind])

    def type_a_limit(self, setting):
        limits, output = self.model.limits(setting), self.chance.choice(setting.outputs)
        if limits and self.chance.random() < 0.5:
            output = setting.output(self.chance.choice(list(limits)))
        typed, sides = self.model.asked["limits"], limits.get(output.name)
        usual = {it.output: it for it in self.model.ready_made(setting).limits}.get(output.name)
        if sides is None:
            self.window.choose("Limits to keep", *self.window.chosen("Limits to keep"), output.label)
            typed[output.name] = {} if usual else {"at_least": None, "at_most": None}
            sides = self.model.limits(setting)[output.name]
        side = "at_least" if sides["at_least"] is not None else "at_most"
        if (value := self.nearby(sides[side] or 1_500, whole=False)) != sides[side]:
            typed[output.name] = (typed.get(output.name) or {}) | {side: value}
            self.window.type(
                words.heading(f"{output.label}, {side.replace('_', ' ')}", output.unit), f"{value:,}"
            )

    def remove_a_limit(self, setting):
        if limits := self.model.limits(setting):
            output = setting.output(self.chance.choice(list(limits)))
            self.model.asked["limits"][output.name] = None
            self.window.choose(
                "Limits to keep", *(it for it in self.window.chosen("Limits to keep") if it != output.label)
            )

    def choose_a_goal(self, setting):
        output = self.chance.choice(setting.outputs)
        if self.model.kind in ("best", "shortlist") and [output.name] != self.model.goals(setting):
            self.model.asked["goal"] = output.name
            self.window.choose("Goal", f"{output.label} ({output.better} is better)")

    def another_value(self, decision, now):
        variable = decision.variable
        if isinstance(variable, Choice):
            return self.chance.choice(variable.options)
        return min(max(self.nearby(now, isinstance(variable, Integer)), variable.low), variable.high)

    def show_part(self, decision, place):
        if parts := [it for it in self.window.fields("Part of the plan") if it.key == f"{place}-part"]:
            parts[0].set_value(decision.group)
            self.window.redraw()

    def type_today(self, setting):
        decision, before = self.chance.choice(setting.decisions), setting.plan(setting.today)
        value = self.another_value(decision, before[decision.name])

        def write(model, decision, value):
            if not decision.today_in:
                model.today[decision.name] = value
                return
            *way, last = (int(it) if it.isdigit() else it for it in decision.today_in.split("."))
            cells = model.inputs[way[0]][way[1]] if way else model.inputs
            cells[last] = value if isinstance(value, str | int) else round(value * decision.today_scale, 9)

        if value == before[decision.name] or not self.allowed(lambda model: write(model, decision, value)):
            return
        after = self.model.setting()
        for other in after.decisions if decision.group and not isinstance(value, str) else []:
            if other.group == decision.group and after.plan(after.today)[other.name] == before.get(
                other.name
            ):
                write(self.model, other, before[other.name])
        self.show_part(decision, "today")
        if value in ("yes", "no") and decision.group:
            on = {*self.window.chosen(decision.group)} ^ {decision.label}
            self.window.choose(decision.group, *sorted(on))
        else:
            # An input above may have the same label, and the fixed values below do.
            label = words.heading(decision.label, decision.unit)
            above = sum(
                words.heading(it.label, it.unit) == label for it in self.inputs.values() if not it.row
            )
            self.window.type(label, value, above)

    def free_two_and_fix_one(self, setting):
        numbers = [it for it in setting.decisions if not isinstance(it.variable, Choice)]
        if self.model.kind == "what_if" or len(numbers) < 3:
            return
        *free, fixed = self.chance.sample(numbers, 3)
        names, asked = [it.name for it in free], self.model.asked
        if set(names) != set(self.model.free(setting)):
            asked["free"] |= {name: name in names for name in setting.space.names}
            self.window.choose("Decisions the search may change", *(setting.labels[it] for it in names))
        shown = (setting.plan(setting.today) | self.model.ready_made(setting).fixed | asked["fixed"])[
            fixed.name
        ]
        if (value := self.another_value(fixed, shown)) != shown and "Shares" not in fixed.group:
            asked["fixed"][fixed.name] = value
            self.show_part(fixed, "fixed")
            self.window.type(words.heading(fixed.label, fixed.unit), value, -1)

    def add_a_case(self, setting):
        if self.model.kind != "what_if" or self.model.asked["case"]:
            return
        decision = self.chance.choice([it for it in setting.decisions if not isinstance(it.variable, Choice)])
        heading, columns = (
            words.heading(setting.labels[decision.name], decision.unit),
            "What the cases change",
        )
        self.window.choose(columns, *dict.fromkeys([*self.window.chosen(columns), heading]))
        cases = self.window.table("The cases")
        cases.paste({len(cases.rows()): {"Name of the case": "Mine", heading: "+0%"}})
        self.model.asked["case"] = decision.name

    def leave_and_come_back(self, _):
        self.window.visit(self.chance.choice(["studies.py", "files.py"]))
        self.window.open_form()

    def reload(self, _):
        self.window.reload()

    def move(self):
        moves = [self.type_an_input, self.type_a_cell, self.type_a_limit, self.type_today] * 2
        moves += [self.change_the_currency, self.change_the_question, self.change_the_question, self.reload]
        moves += [self.remove_a_limit, self.choose_a_goal, self.free_two_and_fix_one, self.add_a_case]
        moves += [self.slip_and_reload, self.leave_and_come_back]
        if REFERENCES[self.model.scenario]:
            moves += [self.rename] * 3 + [self.add_a_row, self.delete_a_row, self.delete_a_row]
        self.chance.choice(moves)(self.model.setting())

    def expected(self):
        """None if no study could run."""
        model = self.model
        setting = model.setting()
        usual, free = model.ready_made(setting), model.free(setting)
        limits = [Limit(output=name, **sides) for name, sides in model.limits(setting).items()]
        parts = {"goals": model.goals(setting), "limits": limits}
        if model.kind == "what_if":
            own = [
                Case(name="Mine", plan={it: "+0%"}) for it in setting.space.names if it == model.asked["case"]
            ]
            parts["cases"] = usual.cases + own
        else:
            fixed = usual.fixed | model.asked["fixed"]
            parts["fixed"] = {
                name: it for name, it in fixed.items() if name in set(setting.space.names) - set(free)
            }
            parts |= {"free": free, "ranges": {name: it for name, it in usual.ranges.items() if name in free}}
        study = Study(
            scenario=model.scenario,
            preset=model.preset,
            currency=model.currency,
            inputs=model.inputs,
            today=setting.plan(setting.today),
            question=usual.model_copy(update=parts),
        )
        try:
            search_for(Framing(study))
        except InputError:
            return None
        return Framing(study).pinned()


def essentials(study):
    """Without the order of its lists, and with every free decision named."""
    if study is None:
        return None
    question = study.question.model_dump()
    question["free"] = sorted(study.today if question["free"] is None else question["free"])
    question["limits"].sort(key=lambda limit: limit["output"])
    question["cases"].sort(key=lambda case: case["name"])
    return {"inputs": study.inputs, "today": study.today, "currency": study.currency, "question": question}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("scenario", shipped_names())
def test_the_study_submitted_is_what_was_typed(scenario, seed):
    planner, submitted = Planner(scenario, seed), []
    for move in range(1, MOVES + 1):
        planner.move()
        if move % 8 == 0:
            submitted.append(planner.window.run())
            assert essentials(submitted[-1]) == essentials(planner.expected()), planner.window.said()
    assert any(submitted)
