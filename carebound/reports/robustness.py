"""A sensitivity test, in sentences."""

import numpy as np

from carebound import words
from carebound.analysis.sensitivity import Sensitivity
from carebound.reports.advice import key_outputs
from carebound.study.answer import Answer, sign
from models.scenario import Output


def outcomes_to_test(answer: Answer) -> list[Output]:
    """The goals. One that the plan alone fixes, such as its beds, comes after what it achieves."""
    achieved = [output for output in key_outputs(answer) if not output.exact][:1]
    return list(dict.fromkeys([*achieved * answer.goals[0].exact, *answer.goals]))


def robustness(answer: Answer, result: Sensitivity, output: Output) -> list[str]:
    place, goal = answer.outputs.index(output), words.in_sentence(output.label)
    spread, lines = words.percent(result.spread), []
    # A stopped study's labels pass to other plans when it continues.
    listed = any((plan.label, plan.decisions) == (result.label, result.plan) for plan in answer.plans)
    name = result.label if listed else "The plan tested"
    if len(result.joint):
        share, low, high = (f"{value:.0%}" for value in result.wins(place, output))
        lines += [
            f"{name} beats today's plan on {goal} in {share} of {len(result.joint)} trials.",
            f"In each trial, every chosen input was drawn evenly and independently within {spread} of its "
            f"value. That range is an assumption. The 95% interval for the share is {low} to {high}.",
        ]
    elif not result.refused_draws:
        lines.append(f"This test was stopped after varying {words.counted(len(result.swings), 'input')}.")
    if swings := result.moving(place):
        lines.append(f"Of the inputs varied, the one that matters most is “{swings[0].label}”.")
        ahead = np.sign(sign(output) * result.usual[place])
        turning = [
            f"“{swing.label}”"
            for swing in swings
            if any(np.sign(sign(output) * side[place]) != ahead for side in (swing.low, swing.high))
        ]
        lines.append(
            f"Alone, each of these can change which plan is ahead: {words.listing(turning)}."
            if turning
            else f"None of them alone, moved by {spread}, changes which plan is ahead."
        )
    else:
        lines.append(f"None of the chosen inputs moves the difference in {goal}.")
    lines.append(f"{name}: {result.description}.")
    if answer.noisy:
        lines.append(
            f"Each trial is the mean of {result.replications} paired simulation runs, so some chance remains."
        )
    if result.skipped:
        lines.append(
            f"Not varied, since that would make a plan or input impossible: {words.listing(result.skipped)}."
        )
    if result.refused_draws:
        lines.append(f"{words.counted(result.refused_draws, 'further trial')} gave impossible inputs.")
    return lines
