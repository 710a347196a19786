"""Tests the preferred plan against its limits and target, on runs that played no part in choosing it."""

from dataclasses import dataclass

import numpy as np

from carebound.study.answer import Assessed, Certificate
from carebound.study.assessment import Assessor, means_of
from carebound.study.framing import Framing
from carebound.study.preference import Preference
from engine import estimates
from engine.estimates import Ranges, Verdict
from engine.space import Array

#: A safer plan is nearby if its score is within this share, or it is so few steps away.
_NEAR_SCORE, _NEAR_STEPS = 0.1, 2
#: What counts as a step along a decision that can take any value, as a share of its range.
_REAL_STEP = 0.05
_MOST_SAFER = 3
_SCREENING_SHARE, _LEAST_SCREENING = 0.35, 20


@dataclass(frozen=True)
class Certification:
    """`plans` are those in the running. A plan that is tested is replaced by what the test showed."""

    framing: Framing
    assessor: Assessor
    preference: Preference
    rows: Array
    plans: list[Assessed]
    #: The row of the plan that the search chose, if it was looking for one.
    favourite: Array | None = None

    def suggestion(self, runs: int) -> tuple[int, Certificate | None]:
        """The cheapest plan shown to meet its limits, else the preferred one that was not ruled out."""
        order = self.preference.order(self.rows, means_of(self.plans))
        exact = {bound.phrase for bound in self.preference.required if bound.output.exact}
        if runs <= 0 or exact.intersection(self.plans[order[0]].broken):
            return order[0], None
        spent = self.assessor.evaluations
        order = self._screened(order, int(_SCREENING_SHARE * runs))
        runs -= self.assessor.evaluations - spent
        ladder = self._ladder(order)
        certificate, tested = self._test(ladder, runs)
        verdicts = dict(zip(ladder, certificate.verdicts, strict=True))
        for place, verdict in verdicts.items():
            self.plans[place] = self._judged(place, verdict, tested[place])
        shown = [place for place in ladder if self.plans[place].limits == "met"]
        chosen = shown[-1] if shown else self._likeliest(order, tested)
        if chosen not in verdicts:
            # Picked for looking good on the report's runs, so those cannot vouch for it.
            doubted = [it.phrase for it in self.preference.required if it.phrase not in exact]
            self.plans[chosen] = self.plans[chosen].model_copy(update={"doubtful": doubted})
            return chosen, Certificate(runs=0)
        return chosen, Certificate(runs=verdicts[chosen].runs, runs_to_settle=verdicts[chosen].needed)

    def _likeliest(self, order: list[int], tested: dict[int, list[Array]]) -> int:
        """Where nothing was shown: the search's choice, which rests on most runs, or a likely plan."""
        standing = [place for place in order if not self.plans[place].missed]
        beyond = {place for place, runs in tested.items() if runs and self._breaks(np.vstack(runs))}
        likely = [at for at in tested if at not in beyond and at in standing and not self.plans[at].broken]
        favourite = [at for at in likely if (self.rows[at] == self.favourite).all()]
        return [*favourite, *(at for at in standing if at in likely), *standing, *order][0]

    def _contradicts(self, runs: Array, plan: Assessed) -> bool:
        """Whether these runs put a limited figure outside the interval that the plan was chosen on."""
        for bound in self.preference.required:
            low, high = plan.outputs[bound.output.name].interval
            if (
                not bound.output.exact
                and not low <= runs[:, self.preference.outputs.index(bound.output)].mean() <= high
            ):
                return True
        return False

    def _breaks(self, runs: Array) -> bool:
        preference = self.preference
        return bool((preference.excesses(runs.mean(axis=0)[None], preference.required) > 0).any())

    def _screened(self, order: list[int], runs: int) -> list[int]:
        """Of many plans that look within the limits, the cheapest is often just lucky. This bisects them."""
        chain = []
        for place in (place for place in order if not self.plans[place].broken):
            chain.append(place)
            if self.plans[place].limits == "met":
                break
        each = runs // max(len(chain).bit_length(), 1)
        if len(chain) <= _MOST_SAFER + 1 or each < _LEAST_SCREENING:
            return order
        low, high, offset = 0, len(chain) - 1, 0
        while low < high:
            middle = (low + high) // 2
            fails = self._breaks(
                self.assessor.simulate(self.rows[[chain[middle]]], each, "screen", offset)[0]
            )
            low, high, offset = (middle + 1, high, offset + each) if fails else (low, middle, offset + each)
        return list(dict.fromkeys([*chain[low:], *chain[:low][::-1], *order]))

    def _ladder(self, order: list[int]) -> list[int]:
        """From safest to cheapest: some nearby safer plans, the preferred one, and one that is cheaper."""
        preference, plans, first = self.preference, self.plans, order[0]
        means = means_of(plans)
        scores = preference.scores(means)
        risks = preference.excesses(means, [it for it in preference.required if not it.output.exact]).max(
            axis=1
        )
        points, space = self.framing.points_of(self.rows), self.framing.space
        steps = (np.abs(points - points[first]) / np.where(space.discrete, 1, _REAL_STEP * space.extent)).sum(
            axis=1
        )
        near = (scores - scores[first] <= _NEAR_SCORE * abs(scores[first])) | (steps <= _NEAR_STEPS)
        ladder = [first]
        for place in order[1:]:
            if plans[ladder[0]].limits == "met":
                break
            if near[place] and not plans[place].broken and risks[place] <= risks[ladder[0]]:
                ladder.insert(0, place)
        # Of many rungs, the safest is kept, and those nearest to the preferred plan.
        ladder = ladder[:1] + ladder[1:][-_MOST_SAFER:]
        saving = scores[first] - scores > preference.slack(means[first])
        return ladder + [place for place in order if saving[place] and plans[place].limits == "unsure"][:1]

    def _test(self, ladder: list[int], runs: int) -> tuple[estimates.Certificate, dict[int, list[Array]]]:
        bounds, assessor = self.preference.required, self.assessor
        columns = [self.preference.outputs.index(bound.output) for bound in bounds]
        signs = np.array([1.0 if bound.upper else -1.0 for bound in bounds])
        ranges = Ranges(
            [bound.output.declared.scaled(0, sign) for bound, sign in zip(bounds, signs, strict=True)]
        )
        ranges.learn(assessor.ranges, range(len(bounds)), columns, np.zeros(len(bounds)), signs)
        tested: dict[int, list[Array]] = {place: [] for place in ladder}

        def simulate(rung: int, numbers: Array) -> Array:
            (outputs,) = assessor.simulate(
                self.rows[[ladder[rung]]], len(numbers), "certify", int(numbers[0])
            )
            tested[ladder[rung]].append(outputs)
            ranges.observe_runs(signs * outputs[None, :, columns])
            return signs * outputs[:, columns]

        limits = signs * [bound.value for bound in bounds]
        return estimates.certify(simulate, len(ladder), limits, ranges, runs), tested

    def _judged(self, place: int, verdict: Verdict, tested: list[Array]) -> Assessed:
        plan, bounds = self.plans[place], self.preference.required
        # The report's figures stay where they agree with the test, so that all plans share their runs.
        if tested and (verdict.status != plan.limits or self._contradicts(np.vstack(tested), plan)):
            limited = {bound.output.name for bound in bounds}
            plan = self.assessor.with_more_runs(plan, self.rows[place], np.vstack(tested), limited)
        broken, doubtful = [], []
        for bound, status in zip(bounds, verdict.outputs, strict=True):
            beyond = bound.breaks(plan.outputs[bound.output.name].mean)
            # A plan past the end of the testing has only had a glance, which cannot pass it.
            glanced = verdict.status == "unsure" and "unsure" not in verdict.outputs
            settled = bound.output.exact or (status == ("missed" if beyond else "met") and not glanced)
            broken += [bound.phrase] * beyond
            doubtful += [bound.phrase] * (
                not settled and bound.phrase not in (plan.missed if status != "met" else ())
            )
        return plan.model_copy(update={"broken": broken, "doubtful": doubtful})
