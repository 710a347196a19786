"""An answer's tables, as a header and rows: for pages, CSV files, workbooks and the report."""

import math
from html import escape
from typing import Any, NamedTuple

import numpy as np

from carebound import words
from carebound.reports import verdicts
from carebound.reports.advice import key_outputs, orders
from carebound.study.answer import Answer, Assessed, Axis, Shortlisting
from models.scenario import Output
from models.views import Table

_HANDFUL = 5
CLASSES = {"maintained": "Good enough", "undecided": "Not yet sure", "pruned": "Ruled out"}


class Sheet(NamedTuple):
    header: list[str]
    rows: list[list[Any]]


def _heading(output: Output) -> str:
    return words.heading(output.label, output.unit)


def _limits(plan: Assessed) -> str:
    if plan.missed:
        return "Misses: " + "; ".join(plan.missed)
    return "Too close to call: " + "; ".join(plan.doubtful) if plan.doubtful else "Met"


def handful(answer: Answer) -> list[int]:
    """Places of the plans to show first: today's, the suggestion, the other named ones, and the baselines."""
    plans = answer.plans
    named = [place for place, plan in enumerate(plans) if plan.named]
    if answer.rule is None:  # Every case of a "what if?", or some plans from end to end of a frontier.
        found = [place for place, plan in enumerate(plans) if plan.role == "found"]
        named = found if answer.question.cases else found[:: math.ceil(len(found) / _HANDFUL) or 1]
    if answer.rule is not None:  # Today's plan has its row already.
        named = [place for place in named if plans[place].decisions != plans[0].decisions]
    places = [0, answer.suggested or 0, *named]
    taken = [plans[place].decisions for place in places]
    places += [at for at, plan in enumerate(plans) if plan.role == "baseline" and plan.decisions not in taken]
    return list(dict.fromkeys(places))


def _is_limited(answer: Answer) -> bool:
    return bool(answer.question.limits or answer.question.aims) or answer.question.target is not None


def _limits_in_brief(plan: Assessed) -> str:
    if len(plan.missed or plan.doubtful) < 2:
        return _limits(plan)
    return (
        f"Misses {len(plan.missed)} limits"
        if plan.missed
        else f"Too close to call on {len(plan.doubtful)} limits"
    )


def plans_to_read(answer: Answer, plans: list[Assessed]) -> Sheet:
    """Rounded, with the outputs that the question is about."""

    def what(plan: Assessed) -> str:
        ties = f" ({words.counted(plan.ties, 'other plan')} about the same)" if plan.ties else ""
        text = plan.description if plan.role == "today" else orders(answer, plan)
        return words.sentence(text + ties).removesuffix(".")

    outputs, limited = key_outputs(answer), _is_limited(answer)
    solved = any(plan.gap is not None for plan in plans)
    header = ["Plan", "What it is", *map(verdicts.brief_heading, outputs)]
    header += ["Limits"] * limited + ["Optimality gap"] * solved
    rows = [
        [plan.label, what(plan), *(verdicts.brief(plan.outputs[o.name], o) for o in outputs)]
        + [_limits_in_brief(plan)] * limited
        + ["" if plan.gap is None else words.percent(plan.gap)] * solved
        for plan in plans
    ]
    return Sheet(header, rows)


def plans_in_brief(answer: Answer, plans: list[Assessed], outputs: list[Output]) -> Sheet:
    """For a page with little room."""
    limited = _is_limited(answer)
    standing = {"met": "Met", "unsure": "Too close", "missed": "Missed"}
    header = ["Plan", "What it is", *map(verdicts.brief_heading, outputs), *["Limits"] * limited]
    rows = [
        [plan.label, plan.description, *(verdicts.brief(plan.outputs[it.name], it) for it in outputs)]
        + [standing[plan.limits]] * limited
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
        + [_limits(plan)] * _is_limited(answer)
        for plan in answer.plans
    ]
    return Sheet(header + ["Limits"] * _is_limited(answer), rows)


def outcomes(plan: Assessed, outputs: list[Output], reference: str) -> Sheet:
    """One plan against another, output by output."""
    rows = []
    for output in outputs:
        estimate = plan.outputs[output.name]
        outcome = verdicts.verdict(estimate, output)
        unit = "points" if output.unit.startswith("%") else output.unit
        uncertain = estimate.difference_margin > 1e-6 * abs(estimate.difference)
        rows.append(
            [
                output.label,
                verdicts.value(estimate, output),
                verdicts.figure(estimate.mean - estimate.difference, output),
                "" if outcome == "the same" else verdicts.difference(estimate, output),
                verdicts.span(*estimate.difference_interval, unit) if uncertain else "",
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


def _value(axis: Axis, number: float) -> Any:
    return number if axis.kind == "real" else axis.variable().decode(number)


def candidates(answer: Answer, result: Shortlisting) -> Sheet:
    """Every candidate of a shortlist, and why it fell."""
    # Candidates are whole plans, which count no steps.
    whole = [axis.model_copy(update={"kind": "real"}) if axis.step else axis for axis in answer.axes]
    varied = [at for at in range(len(answer.axes)) if np.ptp(result.candidates[:, at]) > 0]
    header = ["Plan", "Outcome", *(answer.axes[at].heading for at in varied)]
    header += [*(_heading(answer.output(name)) for name in result.means), "Simulation runs"]
    rows = [
        [
            f"Plan {place + 1}",
            result.reasons[place] or ("Shortlisted" if answer.finished else "Still standing"),
        ]
        + [_value(whole[at], words.rounded(row[at], 6)) for at in varied]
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
        ["Decisions searched", words.listing([axis.label for axis in answer.free], 12)],
        ["Decisions fixed", words.listing(fixed, 30) or "None"],
        ["Simulation runs", f"{answer.evaluations:,}"],
        ["Seed", str(answer.seed)],
        ["Carebound version", answer.version],
    ]
    return Sheet(["Item", "Value"], rows)


def cell_text(cell: Any) -> str:
    return cell if isinstance(cell, str) else words.setting(cell, digits=8)


def html_table(sheet: Sheet) -> str:
    def line(cells: list[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in map(cell_text, cells)) + "</tr>"

    body = "".join(line(row, "td") for row in sheet.rows)
    return f"<table><thead>{line(sheet.header, 'th')}</thead><tbody>{body}</tbody></table>"


def of_view(view: Table) -> Sheet:
    header = list(view.rows[0]) if view.rows else []
    return Sheet(header, [[row.get(name, "") for name in header] for row in view.rows])
