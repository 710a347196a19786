"""A draft's question: only what was typed. The rest is the ready-made question, which follows the inputs."""

from typing import Any, Literal

from pydantic import BaseModel

from carebound.draft.keys import mentions

Side = Literal["at_least", "at_most"]
SIDES: tuple[Side, Side] = ("at_least", "at_most")
End = Literal["from", "to"]
ENDS: tuple[End, End] = ("from", "to")
#: Which plan of a frontier to suggest: the best within today's spend, by targets, or by a worth.
Reason = Literal["spend", "aims", "worth"]
#: The typed sides of each limit, by its output's key. None is a ready-made limit that was removed.
Limits = dict[str, dict[Side, Any] | None]
#: A case's cell for a decision is known by this and the decision's key; one for an input, by its name.
PLAN = "plan:"


class TypedCase(BaseModel):
    #: None names it after what it changes.
    name: str | None = None
    cells: dict[str, Any] = {}
    #: The name and cells of a ready-made case, as they were when it was first edited.
    began_as: tuple[str, dict[str, Any]] | None = None


class Asked(BaseModel):
    """Decisions and outputs are known by their keys. A number may be the text that was typed."""

    goals: list[str] | None = None
    #: Each goal has its own target, since that is in its units.
    targets: dict[str, Any] = {}
    limits: Limits = {}
    #: The order of the limits, where a study that was opened had its own.
    order: list[str] = []
    reason: Reason | None = None
    aims: Limits = {}
    worth: dict[str, Any] = {}
    free: dict[str, bool] = {}
    fixed: dict[str, Any] = {}
    #: An end of None is the decision's own.
    ranges: dict[str, dict[End, Any]] = {}
    #: Where a shortlist's plans come from: a key of `plans`, or "" for the scenario's own.
    source: str | None = None
    plans: dict[str, list[dict[str, Any]]] = {}
    #: By the id of its row. None is a case that was removed.
    cases: dict[str, TypedCase | None] = {}
    #: The cases' columns, where the planner has chosen them.
    columns: list[str] | None = None

    def choose_limits(self, chosen: list[str], shown: list[str], ready_made: list[str]) -> None:
        """A ready-made limit that is chosen again comes back as it was made."""
        for key in set(shown).difference(chosen):
            self.limits[key] = None
        for key in (key for key in chosen if key not in shown):
            self.limits.pop(key, None)
            self.limits[key] = {} if key in ready_made else dict.fromkeys(SIDES)

    def type_limit(self, key: str, side: Side, value: Any) -> None:
        self.limits[key] = (self.limits.get(key) or {}) | {side: value}

    def type_aim(self, key: str, side: Side, value: Any) -> None:
        self.aims[key] = (self.aims.get(key) or {}) | {side: value}

    def type_range(self, key: str, end: End, value: Any) -> None:
        self.ranges.setdefault(key, {})[end] = value

    def fix(self, values: dict[str, Any]) -> None:
        """A value of None goes back to today's."""
        self.fixed = {key: value for key, value in (self.fixed | values).items() if value is not None}

    def typed_keys(self) -> list[str]:
        """The decisions and outputs of which something was typed that would change the question."""
        limits = [key for key, sides in (*self.limits.items(), *self.aims.items()) if sides]
        ranges = [key for key, ends in self.ranges.items() if any(it is not None for it in ends.values())]
        cells = [it for case in self.cases.values() if case for it in case.cells if it.startswith(PLAN)]
        cases = [it.removeprefix(PLAN) for it in cells]
        priced = [key for key, money in self.worth.items() if money is not None]
        return list(dict.fromkeys([*(self.goals or []), *limits, *priced, *self.fixed, *ranges, *cases]))

    def forget(self, keys: set[str]) -> None:
        """Drops all that was typed of these decisions and outputs."""
        if self.goals:
            self.goals = [key for key in self.goals if key not in keys] or None
        plans = [plan for plans in self.plans.values() for plan in plans]
        for part in (
            self.targets,
            self.limits,
            self.aims,
            self.worth,
            self.free,
            self.fixed,
            self.ranges,
            *plans,
        ):
            for key in keys.intersection(part):
                del part[key]
        for id, case in self.cases.items():
            if case and (cells := {PLAN + key for key in keys}.intersection(case.cells)):
                case.cells = {column: cell for column, cell in case.cells.items() if column not in cells}
                self.cases[id] = case if case.cells else None

    def made_from(self, names: set[str]) -> set[str]:
        """The keys in it that are made from these names' keys, or that are set to one of them."""
        cells = [it for case in self.cases.values() if case for it in case.cells.items()]
        values = [*self.fixed.items(), *((column.removeprefix(PLAN), cell) for column, cell in cells)]
        listed = [key for plans in self.plans.values() for plan in plans for key in plan]
        keys = [
            *self.typed_keys(),
            *self.targets,
            *self.limits,
            *self.aims,
            *self.free,
            *self.ranges,
            *listed,
        ]
        return {key for key in keys if mentions(key, names)} | {
            key for key, it in values if mentions(it, names)
        }
