"""Keys for decisions and outputs, which stay the same when the rows that they are named after are renamed.

The scenario is built a second time, with keys in place of its rows' names. What it then calls a decision
or an output is that one's key. So no scenario has to say how it makes its names.
"""

from contextlib import suppress
from typing import Any

from carebound.catalogue import scenario_type
from carebound.draft.hospital import KEY, Hospital
from carebound.study.definition import blaming_the_model
from carebound.study.setting import Setting
from engine.errors import InputError
from engine.space import Plan
from engine.variables import Choice
from models.inputs import validate
from models.scenario import Decision, Output


class Keys:
    def __init__(self, hospital: Hospital, setting: Setting) -> None:
        self._hospital = hospital
        decisions, outputs = _twins(hospital) or (setting.decisions, setting.outputs)
        #: Each decision's key, and each output's, by its name.
        self.of_decision = self._paired([it.name for it in setting.decisions], [it.name for it in decisions])
        self.of_output = self._paired([it.name for it in setting.outputs], [it.name for it in outputs])
        #: The decisions and outputs that these inputs give, by key.
        self.decisions = {self.of_decision[it.name]: it for it in setting.decisions}
        self.outputs = {self.of_output[it.name]: it for it in setting.outputs}
        self._options = {it.name: it.variable.options for it in decisions if isinstance(it.variable, Choice)}

    def _paired(self, names: list[str], keys: list[str]) -> dict[str, str]:
        spelt, known = {self._hospital.spelt(key): key for key in keys}, set(names)
        # What is left is named in some other way, as a shift with no name is by its hours.
        left = [name for name in names if name not in spelt]
        spare = [key for key in keys if self._hospital.spelt(key) not in known]
        by_order = dict(zip(left, spare, strict=True)) if len(left) == len(spare) else {}
        return {name: spelt.get(name) or by_order.get(name, name) for name in names}

    def held(self, key: str, value: Any) -> Any:
        """A decision's value as a draft holds it. A choice among names is held by key."""
        return next((it for it in self._options.get(key, ()) if self.value(it) == value), value)

    def value(self, held: Any) -> Any:
        return self._hospital.spelt(held) if isinstance(held, str) else held

    def keyed(self, plan: Plan) -> dict[str, Any]:
        keys = self.of_decision
        return {keys.get(name, name): self.held(keys.get(name, name), value) for name, value in plan.items()}

    def plan(self, keyed: dict[str, Any]) -> Plan:
        """Without any decision that these inputs do not give."""
        return {
            self.decisions[key].name: self.value(it) for key, it in keyed.items() if key in self.decisions
        }


def _twins(hospital: Hospital) -> tuple[list[Decision], list[Output]] | None:
    if not hospital.links.defining:
        return None
    scenario = scenario_type(hospital.scenario)
    # An own model may insist on certain names. Then its own names have to serve as keys.
    with suppress(InputError), blaming_the_model("take other names"):
        twin = scenario(validate(scenario.inputs_type, hospital.inputs(keyed=True)))
        return twin.decisions(), twin.outputs()
    return None


def mentions(value: Any, keys: set[str]) -> bool:
    """Whether a key, or a value that a draft holds, is made from any of these names' keys."""
    return isinstance(value, str) and not keys.isdisjoint(KEY.findall(value))
