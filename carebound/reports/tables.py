"""An answer's tables, as a header and rows: for pages, CSV files, workbooks and the report."""

import math
from html import escape
from typing import Any, NamedTuple

import numpy as np

from carebound import words
from carebound.reports import verdicts
from carebound.reports.sentences import key_outputs
from carebound.study.answer import Answer, Assessed, Shortlisting
from models.scenario import Output
from models.views import Table

CLASSES = {"maintained": "Good enough", "undecided": "Not yet sure", "pruned": "Ruled out"}


class Sheet(NamedTuple):
    header: list[str]
    rows: list[list[Any]]


def _heading(output: Output) -> str:
    return words.heading(output.label, output.unit)


def _limits(plan: Assessed) -> str:
    if missed := verdicts.surely_broken(plan):
        return "Misses: " + "; ".join(missed)
    return "Too close to call: " + "; ".join(plan.doubtful) if plan.doubtful else "Met"


def selection(answer: Answer, most: int) -> list[Assessed]:
    """Today's plan, the baselines, the suggested plan, and about `most` of the others, evenly spread."""
    step = max(1, math.ceil(len(answer.found) / most))
    return [
        plan
        for place, plan in enumerate(answer.plans)
        if plan.role != "found" or place == answer.suggested or place % step == 0
    ]


def plans_to_read(answer: Answer, plans: list[Assessed]) -> Sheet:
    """Rounded, with the outputs that the question is about."""
    outputs = key_outputs(answer)
    solved = any(plan.gap is not None for plan in plans)
    header = ["Plan", "What it is", *(output.label for output in outputs)]
    header += ["Limits"] * bool(answer.question.limits) + ["Optimality gap"] * solved
    rows = [
        [plan.label, plan.description, *(verdicts.value(plan.outputs[o.name], o) for o in outputs)]
        + [_limits(plan)] * bool(answer.question.limits)
        + ["" if plan.gap is None else words.percent(plan.gap)] * solved
        for plan in plans
    ]
    return Sheet(header, rows)


def plans_in_full(answer: Answer) -> Sheet:
    """Every decision and output, as numbers."""
    parts = {"mean": "", "difference": ": difference from today"}
    if answer.noisy:
        parts |= {"margin": ": 95% margin", "difference_margin": ": 95% margin of the difference"}
    header = ["Plan", "What it is", *(axis.heading for axis in answer.axes)]
    header += [_heading(output) + suffix for suffix in parts.values() for output in answer.outputs]
    rows = [
        [plan.label, plan.description, *(plan.decisions[axis.name] for axis in answer.axes)]
        + [getattr(plan.outputs[output.name], part) for part in parts for output in answer.outputs]
        + [_limits(plan)] * bool(answer.question.limits)
        for plan in answer.plans
    ]
    return Sheet(header + ["Limits"] * bool(answer.question.limits), rows)


def outcomes(plan: Assessed, outputs: list[Output], reference: str) -> Sheet:
    """One plan against another, output by output."""
    rows = []
    for output in outputs:
        estimate = plan.outputs[output.name]
        outcome = verdicts.verdict(estimate, output)
        theirs = estimate.model_copy(
            update={"mean": estimate.mean - estimate.difference, "difference": -estimate.difference}
        )
        unit = "points" if output.unit.startswith("%") else output.unit
        uncertain = estimate.difference_margin > 1e-6 * abs(estimate.difference)
        rows.append(
            [
                output.label,
                verdicts.value(estimate, output),
                verdicts.value(theirs, output),
                "" if outcome == "the same" else verdicts.difference(estimate, output),
                verdicts.interval(estimate.difference, estimate.difference_margin, unit) if uncertain else "",
                outcome.capitalize(),
            ]
        )
    header = ["Outcome", plan.label, reference, "Difference", "95% interval of the difference", "Verdict"]
    if not any(row[4] for row in rows):
        return Sheet(header[:4] + header[5:], [row[:4] + row[5:] for row in rows])
    return Sheet(header, rows)


def decisions(answer: Answer, plan: Assessed) -> Sheet:
    today = answer.plans[0].decisions
    rows = [
        [axis.label, *(words.setting(values[axis.name], axis.unit) for values in (plan.decisions, today))]
        for axis in answer.axes
    ]
    return Sheet(["Decision", plan.label, "Today's plan"], rows)


def regions(answer: Answer) -> Sheet:
    """The level set's boxes."""
    rows = []
    for name, label in CLASSES.items():
        region = getattr(answer.good_enough, name)
        for lower, upper in zip(region.lower.tolist(), region.upper.tolist(), strict=True):
            ends = zip(answer.free, lower, upper, strict=True)
            rows.append([label, *(_value(axis, end) for axis, *both in ends for end in both)])
    return Sheet(
        ["Class", *(f"{axis.heading}: {end}" for axis in answer.free for end in ("from", "to"))], rows
    )


def _value(axis: Any, number: float) -> Any:
    return (
        axis.options[int(number)]
        if axis.kind == "choice"
        else int(number)
        if axis.kind == "integer"
        else number
    )


def candidates(answer: Answer, result: Shortlisting) -> Sheet:
    """Every candidate of a shortlist, and why it fell."""
    varied = [at for at in range(len(answer.axes)) if np.ptp(result.candidates[:, at]) > 0]
    header = ["Plan", "Outcome", *(answer.axes[at].heading for at in varied)]
    header += [*(_heading(answer.output(name)) for name in result.means), "Simulation runs"]
    rows = [
        [
            f"Plan {place + 1}",
            result.reasons[place] or ("Shortlisted" if answer.finished else "Still standing"),
        ]
        + [_value(answer.axes[at], words.rounded(row[at], 6)) for at in varied]
        + [
            words.rounded(means[place], 4) if np.isfinite(means[place]) else None
            for means in result.means.values()
        ]
        + [int(result.replications[place])]
        for place, row in enumerate(result.candidates)
    ]
    return Sheet(header, rows)


def assumptions(answer: Answer) -> Sheet:
    rows = [[it.label, it.value, it.basis.capitalize(), it.source] for it in answer.assumptions]
    return Sheet(["Input", "Value", "Basis", "Source"], rows)


def input_tables(answer: Answer) -> dict[str, Sheet]:
    return {it.label: Sheet(it.table[0], it.table[1:]) for it in answer.assumptions if it.table}


def provenance(answer: Answer) -> Sheet:
    """What is needed to repeat the study."""
    fixed = [
        f"{axis.label} ({words.setting(answer.base[axis.name], axis.unit)})"
        for axis in answer.axes
        if not axis.free
    ]
    rows = [
        ["Scenario", answer.scenario_title],
        ["Method", answer.method_title],
        ["Decisions searched", words.listing([axis.label for axis in answer.free], 30)],
        ["Decisions fixed", words.listing(fixed, 30) or "None"],
        ["Simulation runs", f"{answer.evaluations:,}"],
        ["Seed", str(answer.seed)],
        ["Carebound version", answer.version],
    ]
    return Sheet(["Item", "Value"], rows)


def html_table(sheet: Sheet) -> str:
    def line(cells: list[Any], tag: str) -> str:
        texts = (cell if isinstance(cell, str) else words.setting(cell, digits=8) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line(row, "td") for row in sheet.rows)
    return f"<table><thead>{line(sheet.header, 'th')}</thead><tbody>{body}</tbody></table>"


def of_view(view: Table) -> Sheet:
    header = list(view.rows[0]) if view.rows else []
    return Sheet(header, [[row.get(name, "") for name in header] for row in view.rows])
