"""A draft's question: the ready-made one for these inputs, under whatever was typed."""

from functools import cached_property
from typing import Any

from carebound import words
from carebound.draft.asked import ENDS, SIDES, Asked, End, Limits, Reason, Side
from carebound.draft.cases import Cases
from carebound.draft.reading import Reading
from carebound.study.answer import spend_of
from carebound.study.definition import blaming_the_model, built
from carebound.study.follow_ups import usual_question
from carebound.tables.cells import amount_of, number_as_typed, typed_number
from engine.errors import InputError
from engine.variables import Choice
from models.question import Kind, Limit, Question
from models.scenario import Output

Sides = dict[Side, Any]


class Asking:
    """Each part is as the form shows it, by key. `question` checks them, and gives what Run submits."""

    def __init__(self, reading: Reading, kind: Kind, asked: Asked) -> None:
        self.reading, self.kind, self.asked, self.keys = reading, kind, asked, reading.keys
        scenario = reading.setting.scenario
        with blaming_the_model("give its questions"):
            own = reading.study.base().asks(scenario)
            self.ready_made = own if own.kind == kind else usual_question(scenario, kind)

    def _outputs(self, names: Any) -> list[str]:
        return [self.keys.of_output[name] for name in names if name in self.keys.of_output]

    @cached_property
    def goals(self) -> list[str]:
        usual, typed = self._outputs(self.ready_made.goals), self.asked.goals
        if typed is None:
            return usual
        goals = [key for key in typed if key in self.keys.outputs]
        return usual if not goals and self.kind not in ("trade_off", "what_if") else goals

    @property
    def target(self) -> Any:
        if self.kind != "good_enough" or not self.goals:
            return None
        usual = self.ready_made.target if self.goals == self._outputs(self.ready_made.goals) else None
        return self.asked.targets.get(self.goals[0], usual)

    def by_key(self, limits: list[Limit]) -> dict[str, Sides]:
        """Where two limits are on one output, the stricter holds."""
        found: dict[str, Sides] = {}
        for limit in (it for it in limits if it.output in self.keys.of_output):
            sides = found.setdefault(self.keys.of_output[limit.output], dict.fromkeys(SIDES))
            for side, stricter in zip(SIDES, (max, min), strict=True):
                given = [it for it in (sides[side], getattr(limit, side)) if it is not None]
                sides[side] = stricter(given) if given else None
        return found

    def _over(self, ready_made: list[Limit], typed: Limits) -> dict[str, Sides]:
        usual = self.by_key(ready_made)
        return {
            key: usual.get(key, dict.fromkeys(SIDES)) | sides
            for key in dict.fromkeys([*self.asked.order, *usual, *typed])
            if key in self.keys.outputs
            and (sides := typed.get(key, {})) is not None
            and (sides or key in usual)
        }

    @cached_property
    def limits(self) -> dict[str, Sides]:
        return self._over(self.ready_made.limits, self.asked.limits)

    @property
    def reason(self) -> Reason:
        if self.kind != "trade_off" or len(self.goals) < 2:
            return "spend"
        return self.asked.reason or reason_of(self.ready_made)

    @property
    def spend(self) -> Output:
        return spend_of([self.keys.outputs[key] for key in self.goals])

    @cached_property
    def aims(self) -> dict[str, Sides]:
        """The sides that have a field: one for each goal but the spend, and any other that is set."""
        aims = self._over(self.ready_made.aims, self.asked.aims)
        wanted = [key for key in self.goals if self.keys.outputs[key] != self.spend]
        found = {}
        for key in dict.fromkeys([*wanted, *aims]):
            typed, sides = self.asked.aims.get(key) or {}, aims.get(key, {})
            usual: Side = "at_most" if self.keys.outputs[key].better == "lower" else "at_least"
            found[key] = {side: it for side, it in sides.items() if it is not None or side in typed} or {
                usual: None
            }
        return found

    @cached_property
    def worth(self) -> dict[str, Any]:
        usual = {self.keys.of_output.get(name, name): it for name, it in self.ready_made.worth.items()}
        priced = dict.fromkeys(key for key in self.goals if self.keys.outputs[key].role != "cost")
        return {
            key: it for key, it in (priced | usual | self.asked.worth).items() if key in self.keys.outputs
        }

    @cached_property
    def free(self) -> list[str]:
        usual = self.ready_made.free
        return [
            key
            for key, decision in self.keys.decisions.items()
            if self.asked.free.get(key, usual is None or decision.name in usual)
        ]

    @property
    def fixed(self) -> dict[str, Any]:
        """The values of the decisions that are not free, where they are not simply today's."""
        values = self.keys.keyed(self.ready_made.fixed) | self.asked.fixed
        free = set(self.free)
        return {key: it for key, it in values.items() if key in self.keys.decisions and key not in free}

    @cached_property
    def ranges(self) -> dict[str, tuple[Any, Any]]:
        """Of the free decisions that have one narrowed."""
        found = {}
        for key in self.free:
            variable = self.keys.decisions[key].variable
            usual = self.ready_made.ranges.get(variable.name, (None, None))
            ends: dict[End, Any] = dict(zip(ENDS, usual, strict=True)) | self.asked.ranges.get(key, {})
            low, high = ends["from"], ends["to"]
            if not isinstance(variable, Choice) and (low, high) != (None, None):
                found[key] = (variable.low if low is None else low, variable.high if high is None else high)
        return found

    @property
    def source(self) -> str:
        if self.asked.source is None:
            return "given" if self.ready_made.candidates else ""
        return self.asked.source

    @property
    def given(self) -> list[dict[str, Any]]:
        """The plans that came with the study, by key."""
        return self.asked.plans.get("given") or list(map(self.keys.keyed, self.ready_made.candidates))

    @property
    def searches(self) -> bool:
        """Whether decisions are free or fixed, which they are not among listed plans or cases."""
        return self.kind != "what_if" and not (self.kind == "shortlist" and self.source)

    @cached_property
    def cases(self) -> Cases:
        return Cases(self.reading, self.asked, self.ready_made.cases)

    def question(self) -> Question:
        """Raises `InputError` for whatever is missing or cannot be read."""
        outputs = self.keys.outputs
        parts: dict[str, Any] = {"kind": self.kind, "goals": [outputs[key].name for key in self.goals]}
        parts["limits"] = [self._limit(key, sides) for key, sides in self.limits.items()]
        if self.kind == "good_enough" and self.goals:
            parts["target"] = self.level(self.goals[0], self.target, "Good enough")
        if self.reason != "spend":
            parts[self.reason] = self._aims() if self.reason == "aims" else self._worth()
            if not parts[self.reason]:
                wanted = "worth" if self.reason == "worth" else "target"
                raise InputError(f"Which plan to suggest: type a {wanted} above.")
        if self.searches:
            parts |= self._decisions()
        elif self.kind == "what_if":
            parts["cases"] = self.cases.cases()
        else:
            parts["candidates"] = self._candidates()
        return built(Question, parts)

    def level(self, key: str, typed: Any, place: str) -> float | None:
        output = self.keys.outputs[key]
        return typed_number(typed, amount_of(output.label, output.unit), place)

    def _levels(self, key: str, sides: Sides) -> Sides:
        label = self.keys.outputs[key].label
        return {side: self.level(key, it, f"{label}, {side.replace('_', ' ')}") for side, it in sides.items()}

    def _limit(self, key: str, sides: Sides) -> Limit:
        output, levels = self.keys.outputs[key], self._levels(key, sides)
        low, high = (levels.get(side) for side in SIDES)
        if low is None and high is None:
            raise InputError(
                f"{output.label}: type a value under “at least” or “at most”, or remove this limit."
            )
        if low is not None and high is not None and low > high:
            raise InputError(
                f"{output.label}: no plan can be at least {low:g} and at most {high:g}. Change one."
            )
        return Limit(output=output.name, at_least=low, at_most=high)

    def _aims(self) -> list[Limit]:
        aims = {key: self._levels(key, sides) for key, sides in self.aims.items()}
        return [
            self._limit(key, it) for key, it in aims.items() if any(side is not None for side in it.values())
        ]

    def _worth(self) -> dict[str, float]:
        found = {}
        for key, typed in self.worth.items():
            output = self.keys.outputs[key]
            place = f"Worth of {words.in_sentence(output.label)}"
            if (money := typed_number(typed, amount_of(place), place)) is not None:
                found[output.name] = money
        return found

    def _decisions(self) -> dict[str, Any]:
        decisions, usual = self.keys.decisions, self.ready_made.free
        free: list[str] | None = [decisions[key].name for key in self.free]
        if usual is not None and set(usual) == set(free or []):
            free = usual
        elif len(self.free) == len(decisions):
            free = None
        ranges = {decisions[key].name: self._checked_range(key) for key in self.ranges}
        fixed, setting = self.keys.plan(self.fixed), self.reading.setting
        try:
            setting.encode(setting.plan(setting.today) | fixed)
        except InputError as error:
            raise InputError(f"Fixed decisions: {error} {self.reading.room_for(fixed)}".strip()) from None
        return {"free": free, "fixed": fixed, "ranges": ranges}

    def _checked_range(self, key: str) -> tuple[float, float]:
        decision, (low, high) = self.keys.decisions[key], self.ranges[key]
        variable, label = decision.variable, self.reading.setting.labels[decision.name]
        if isinstance(low, str) or isinstance(high, str) or not variable.low <= low <= high <= variable.high:
            least, most = (words.amount(end, decision.unit, 6) for end in (variable.low, variable.high))
            beyond = next(
                (
                    it
                    for it in (low, high)
                    if not isinstance(it, str) and not variable.low <= it <= variable.high
                ),
                None,
            )
            room = "" if beyond is None else self.reading.room_for({decision.name: beyond})
            raise InputError(
                f"Ranges: the search cannot try {words.in_sentence(label)} from {number_as_typed(low)} to "
                f"{number_as_typed(high)}. Give two rising numbers from {least} to {most}. {room}".strip()
            )
        return low, high

    def _candidates(self) -> list[dict[str, Any]]:
        plans = self.given if self.source == "given" else self.asked.plans.get(self.source)
        if not plans:
            raise InputError("That study has no plans for these decisions. Its tables may list other places.")
        return list(map(self.keys.plan, plans))


def reason_of(question: Question) -> Reason:
    return "worth" if question.worth else "aims" if question.aims else "spend"
