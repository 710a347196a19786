"""A study of 200 runs beside one of 5,000, on the treatment centre of the treat-sim package."""

from pathlib import Path

import numpy as np

from benchmarks.report import print_table
from carebound.catalogue import add_file
from carebound.study import Study, default_study
from carebound.study.assessment import Assessor
from carebound.study.definition import revised
from carebound.study.job import answer_study
from carebound.study.setting import Setting

WRAPPER = Path(__file__).parents[1] / "examples" / "wrappers" / "treatment_centre.py"
#: Every suggestion is scored on the same runs, of a seed that no study has.
_SCORING_RUNS, _SCORING_SEED = 60, 99


def row(study: Study, assessor: Assessor, budget: int, seed: int) -> list[object]:
    answer = answer_study(revised(study, seed=seed, method={"budget": budget}))
    plan = answer.plans[answer.suggested].decisions
    stay = assessor.simulate(np.array([assessor.setting.encode(plan)]), _SCORING_RUNS, "report")[0, :, 0]
    return [f"{budget:,}", seed, ", ".join(map(str, plan.values())), f"{stay.mean():.1f}"]


def run(quick: bool) -> None:
    study = default_study(add_file(WRAPPER))
    assessor = Assessor(Setting(study), _SCORING_SEED)
    studies = [(200, 1)] if quick else [(200, 1), (200, 2), (200, 3), (5_000, 1)]
    header = ["Runs", "Seed", "Triage bays, desks, exam rooms, cubicles", "Mean stay, minutes"]
    print_table("The shortest stay with ten rooms", header, (row(study, assessor, *it) for it in studies))
