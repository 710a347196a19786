"""From a search's result to an answer: choose, report, certify, name, and map the room to move."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from carebound.study.answer import Assessed, Room, sign
from carebound.study.assessment import LEAST_REPLICATIONS, Assessor, Entry, means_of
from carebound.study.certification import Certification
from carebound.study.definition import revised
from carebound.study.framing import Framing
from carebound.study.input_error import Refits
from carebound.study.naming import Naming
from carebound.study.preference import Preference
from carebound.study.questions.good_enough import GoodEnoughPlans
from carebound.study.questions.search import Search, distinct
from carebound.study.refinement import Refinement
from carebound.study.room import closing_question
from engine.errors import InputError
from engine.evaluator import Execution
from engine.space import Array

#: Today's plan and the baselines get a first, rough look, to be marked on the pictures from the start.
_FIRST_LOOK_SHARE = 0.03
_MOST_KNOWN = 8
#: Someone who has pressed stop is waiting, so their plans get a shorter check.
_HURRIED = 0.25
#: The share of the runs for choosing, and the share of the rest for testing a limit that is left to chance.
_SHARES = 0.35, 0.45
#: A few runs of each of many plans say little of a rare event.
_SHARES_ON_RARE_EVENTS = 0.2, 0.7
_MOST_FINALISTS = 8
_RUNS_A_FINALIST = 40
#: Past this, more replications change no figure that is printed.
_MOST_REPLICATIONS = 1_000
#: The suggestion's test keeps its runs in memory. This many can settle a limit on 1 run in 1,000.
_MOST_TESTED = 100_000


class Closing:
    """Fills `fields` of the answer, and never takes more runs than the search has left it."""

    def __init__(self, framing: Framing, search: Search) -> None:
        self._framing, self._search = framing, search
        self._known = _known_plans(framing)
        self.fields: dict[str, Any] = {}
        #: Those of an own model, before the search. They are paid for with the check's runs.
        self.trial_runs = 0
        self._assessors: list[Assessor] = []
        self._mapping: Search | None = None
        self._required = [*framing.bounds, *framing.targets]

    @property
    def evaluations(self) -> int:
        mapped = self._mapping.evaluator.evaluations if self._mapping else 0
        return self.trial_runs + mapped + sum(assessor.evaluations for assessor in self._assessors)

    def first_look(self, execution: Execution, least: bool = False) -> None:
        assessor = self._assessor(execution)
        runs = 0 if least else _FIRST_LOOK_SHARE * self._framing.shares.check
        known = self._known[: max(1, int(runs // LEAST_REPLICATIONS))]
        self._report(assessor, known, runs / 10 if self._framing.question.kind == "what_if" else runs)

    def hurry(self, execution: Execution) -> None:
        """Report on the plans that an unfinished search has, with no further test."""
        runs = min(int(_HURRIED * self._framing.shares.check), self._left())
        if runs >= 2 * LEAST_REPLICATIONS:
            for _ in self._steps(self._assessor(execution), runs, whole=False):
                pass

    def steps(self, execution: Execution) -> Iterator[str]:
        """Yields what it is about to do."""
        shares = self._framing.shares
        runs = min(self._left() - shares.map, 2 * shares.check)
        yield from self._steps(self._assessor(execution), runs, whole=True)
        if shares.refits and (suggested := self.fields.get("suggested")) is not None:
            yield "Trying the plan on resamples of your records"
            plans, assessor = self.fields["plans"], self._assessor(replace(execution, journal=None))
            refits = Refits(self._framing, assessor, min(shares.refits, self._left() + shares.refits))
            self.fields["input_errors"] = refits.of(plans[suggested], plans)
        if shares.map and self.fields.get("suggested") is not None:
            yield "Mapping the room to move around the plan"
            self._map(execution)

    def _steps(self, assessor: Assessor, runs: int, whole: bool) -> Iterator[str]:
        framing, search = self._framing, self._search
        if framing.question.kind == "what_if":
            yield "Simulating each case on the same patients"
            self._report(assessor, [self._known[0], *search.listed()], runs)
            return
        yield "Choosing among the plans found"
        preference = self._preference(self.fields["plans"][:1])
        rows = search.contenders(preference)
        self._favourite = rows[0] if len(rows) and framing.question.kind == "best" else None
        if framing.setting.failures and (leader := search.evaluator.history.leader()):
            # The search's favourite may have failed too late for it to turn away.
            rows = np.vstack(
                [
                    *(row for row in rows if not framing.setting.ruled_out(row)),
                    search.rows_of(leader.plan[None]),
                ]
            )
        if len(rows):
            rows = distinct(np.vstack([rows, *(entry.row for entry in self._known if self._competes(entry))]))
        limited = [framing.setting.outputs.index(bound.output) for bound in self._required]
        rare = framing.tested and assessor.ranges.eventful[limited].any()
        choosing, certifying = _SHARES_ON_RARE_EVENTS if rare else _SHARES
        self._refinement = refinement = Refinement(
            framing, assessor, preference, rows, int(choosing * runs), search.moves and whole
        )
        for _ in refinement.rounds():
            yield "Choosing among the plans found"
        runs -= assessor.evaluations
        by_chance = framing.tested
        runs = round(runs * (1 - certifying * (by_chance and whole)))
        most = (
            np.clip(runs // _RUNS_A_FINALIST, 1, _MOST_FINALISTS)
            if framing.scenario.noisy
            else _MOST_FINALISTS
        )
        yield "Checking the plans found, on fresh simulation runs"
        entries = self._entries(refinement.finalists(int(most)), runs)
        plans = self._report(assessor, entries, runs)
        running = [at for at, it in enumerate(entries) if it.role != "baseline" and self._competes(it)]
        reported, setting = dict(self.fields), framing.setting
        while running := [at for at in running if not setting.ruled_out(entries[at].row)]:
            if whole and by_chance:
                yield "Testing the suggested plan against its limits"
            spare = min(self._left() - framing.shares.map, _MOST_TESTED) if whole and by_chance else 0
            self._suggest(assessor, entries, plans, running, spare)
            if not any(setting.ruled_out(entries[at].row) for at in running):
                return
            # A plan failed in its test, so the choice is made again without it.
            self.fields = dict(reported)

    def _entries(self, finalists: Array, runs: int) -> list[Entry]:
        """Today's plan, the baselines, the finalists and the plans listed: as many as the runs allow."""
        today, *baselines = self._known
        ruled_out = self._framing.setting.ruled_out
        listed = [entry for entry in self._search.listed() if not ruled_out(entry.row)]
        labels = {entry.row.tobytes(): entry for entry in listed}
        first = [
            labels.pop(row.tobytes(), Entry("", "alternative", row))
            for row in finalists
            if not ruled_out(row)
        ]
        first = [entry for entry in first if entry.label or (entry.row != today.row).any()]
        room = max(2, runs // LEAST_REPLICATIONS if self._framing.scenario.noisy else runs) - 1
        first = first[:room]
        others = list(labels.values())
        if len(others) > (spare := room - len(first)):
            others = [others[at] for at in np.linspace(0, len(others) - 1, spare).astype(int)]
        return [today, *baselines[: spare - len(others)], *first, *others]

    def _suggest(
        self, assessor: Assessor, entries: list[Entry], plans: list[Assessed], running: list[int], spare: int
    ) -> None:
        framing = self._framing
        preference = self._preference(plans)
        rows, contenders = np.array([entries[at].row for at in running]), [plans[at] for at in running]
        chosen, certificate = Certification(
            framing, assessor, preference, rows, contenders, self._favourite
        ).suggestion(spare)
        naming = Naming(framing, preference, contenders, rows, means_of(contenders))
        flips = naming.flips(chosen)
        names = naming.names(chosen, flips)
        if running[0] == 0:
            # Today's plan stays first under its own name, with any test that it has been through.
            plans[0] = contenders[0]
        reported = {}
        for place, plan in enumerate(contenders):
            if place in names:
                ties = sum(naming.alike(place, other) for other in range(len(rows)) if other not in names)
                joins = place == chosen or (framing.question.kind == "trade_off" and plan.role != "today")
                role = "found" if joins else "alternative" if plan.role == "today" else plan.role
                reported[place] = plan.model_copy(
                    update={"label": names[place], "named": True, "ties": ties, "role": role}
                )
            elif (
                plan.label
                and plan.role != "today"
                and not (framing.question.kind == "good_enough" and plan.broken)
            ):
                reported[place] = plan
        order = sorted(reported, key=lambda place: self._rank(reported[place], place == chosen))
        known = [plan for plan in plans if plan.role in ("today", "baseline")]
        places = {place: len(known) + at for at, place in enumerate(order)}
        self.fields |= {
            "plans": [*known, *(reported[place] for place in order)],
            "suggested": places[chosen],
            "rule": preference.rule,
            "flips": [
                flip.model_copy(update={"plan": places[flip.plan]}) for flip in flips if flip.plan in names
            ],
            "certificate": certificate,
        }

    def _rank(self, plan: Assessed, suggested: bool) -> tuple[bool, float]:
        """A frontier runs from end to end. Any other list opens with the suggestion."""
        goal = self._framing.goals[0]
        along = sign(goal) * plan.outputs[goal.name].mean
        return plan.role != "found", along if self._framing.question.kind == "trade_off" else not suggested

    def _map(self, execution: Execution) -> None:
        framing, plan = self._framing, self.fields["plans"][self.fields["suggested"]]
        runs = min(self._left(), 2 * framing.shares.map)
        places = sorted(self._refinement.telling(framing.setting.encode(plan.decisions))[:2])
        # Another seed, since the window was chosen by looking at this one's replications.
        study = revised(
            framing.study,
            question=closing_question(framing, plan, places, runs),
            method=framing.study.method.afresh(budget=framing.budget, alpha=framing.study.method.alpha),
            seed=framing.study.seed ^ 1 << 40,
            records=None,
        )
        around = Framing(study)
        around.shares = replace(around.shares, search=runs)
        self._mapping = search = GoodEnoughPlans(around, execution)
        for result in search.results:
            search.take(result)
        self.fields["room"] = Room(
            question=around.question,
            axes=around.axes(),
            base=around.setting.plan(around.base),
            adjusts=around.adjusts(),
            notes=search.notes(),
            **search.picture(),
        )

    def _report(self, assessor: Assessor, entries: list[Entry], runs: float) -> list[Assessed]:
        replications = int(np.clip(runs // len(entries), LEAST_REPLICATIONS, _MOST_REPLICATIONS))
        plans = assessor.assess(entries, replications, self._required)
        self.fields = {
            "plans": [plan for plan in plans if plan.role != "alternative"],
            "replications": replications if self._framing.scenario.noisy else 1,
        }
        return plans

    def _preference(self, plans: list[Assessed]) -> Preference:
        outputs = self._framing.setting.outputs
        noisy = np.array([any(plan.outputs[output.name].margin > 0 for plan in plans) for output in outputs])
        return Preference.of(self._framing, means_of(plans[:1])[0], noisy)

    def _competes(self, entry: Entry) -> bool:
        """Today's plan may be kept as it is. A baseline must be one that the search could have found."""
        framing = self._framing
        if entry.role == "today":
            return framing.allows(entry.row)
        if entry.role == "baseline":
            nearest = framing.translation.expand(framing.points_of(entry.row)[None])[0]
            return self._search.moves and bool((nearest == entry.row).all())
        return True

    def _assessor(self, execution: Execution) -> Assessor:
        assessor, scale = (
            Assessor(self._framing.setting, self._framing.study.seed, execution),
            self._framing.translation,
        )
        # The search may have met a rare event that the check's fewer runs will not.
        theirs = range(len(scale.columns))
        assessor.ranges.learn(
            self._search.evaluator.ranges,
            scale.columns,
            theirs,
            -scale.origins * scale.factors,
            1 / scale.factors,
        )
        self._assessors.append(assessor)
        return assessor

    def _left(self) -> int:
        """Runs not yet spent, less those kept for the refits until they are done."""
        kept = self._framing.shares.refits * ("input_errors" not in self.fields)
        return self._framing.budget - kept - self._search.evaluator.evaluations - self.evaluations


def _known_plans(framing: Framing) -> list[Entry]:
    setting = framing.setting
    entries = [Entry("Today", "today", setting.today)]
    for label, plan in setting.scenario.baselines().items() if framing.question.kind != "what_if" else ():
        try:
            row = setting.row(plan)
        except InputError:
            continue  # A baseline is a landmark, and need not fit every hospital's inputs.
        if (row != setting.today).any():
            entries.append(Entry(label, "baseline", row))
    return entries[:_MOST_KNOWN]
