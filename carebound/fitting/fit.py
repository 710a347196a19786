"""The whole fit: clean, learn, fill in a scenario's inputs, back-test and resample."""

import datetime
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from carebound import words
from carebound.catalogue import scenario_type, scenario_types
from carebound.fitting.backtest import back_test
from carebound.fitting.categories import Withheld
from carebound.fitting.cleaning import Cleaning
from carebound.fitting.columns import Columns, column_named
from carebound.fitting.dating import Options
from carebound.fitting.learning import learn
from carebound.fitting.pictures import pictures_of
from carebound.fitting.records import Records, census, date_of, in_words
from carebound.fitting.resampling import resampled
from carebound.fitting.variation import Variation
from carebound.study.definition import Study, blaming_the_model, revised
from carebound.study.evidence import Evidence, fingerprint
from carebound.study.setting import Setting
from carebound.tables.extracts import Extract
from carebound.tables.faults import quoting_no_row
from engine.errors import InputError
from models.inputs import Inputs, validate
from models.records import Filled, Fitting, Learnt, Visits, short
from models.views import View

SHIFTED = (
    "Arrival rates were not fitted, because the dates have been shifted for privacy: they are scattered over "
    "decades or lie in the future. Stays and routes are usable."
)
#: A census that sits at its highest for this share of the time has met a ceiling.
_OFTEN_FULL = 0.03

Progress = Callable[[float, str], object]


@dataclass(frozen=True)
class Fit:
    """A fitted study, and how it was reached. It holds no patient's row."""

    study: Study
    evidence: Evidence
    learnt: Learnt
    columns: Columns
    rows: int
    set_aside: dict[str, int]
    #: The first few lines of the file for each reason.
    lines: dict[str, list[int]]
    #: The main figures, by the names that the command's JSON gives them.
    figures: dict[str, Any]
    #: How the file was read, and what could make the fit mislead.
    notes: list[str]
    warnings: list[str]
    pictures: list[View]
    #: The columns whose labels were not shown to be categories.
    withheld: list[Withheld]

    @property
    def used(self) -> int:
        """The rows that were not set aside."""
        return self.rows - sum(self.set_aside.values())


def fitting_of(scenario: str) -> Fitting:
    """How this scenario is fitted, or an error that names those that can be."""
    if (fitting := scenario_type(scenario).fitting) is None:
        able = [it.name for it in scenario_types()[0] if it.fitting]
        raise InputError(f"{scenario} cannot be fitted to records. These can: {', '.join(able)}.")
    return fitting


@quoting_no_row()
def fit(
    base: Study,
    extract: Extract,
    columns: Columns,
    options: Options | None = None,
    since: datetime.date | None = None,
    progress: Progress = lambda share, doing: None,
    categories: Collection[str] = (),
) -> Fit:
    """Fits the study's scenario. Inputs that the records do not touch stay as the study has them.

    `categories` are the columns whose labels the planner has confirmed are not patients.
    """
    fitting, given = fitting_of(base.scenario), base.model().inputs
    progress(0.15, "Reading dates and checking the rows")
    confirmed = {column_named(extract, "category", it) for it in categories}
    cleaning = Cleaning(extract, columns, fitting, options or Options(), since, confirmed)
    records = cleaning.records
    progress(0.45, "Learning arrivals and stays")
    learnt, variation = learn(records)

    def filled(learnt: Learnt) -> tuple[Filled, Inputs]:
        with blaming_the_model("take in the records"):
            found = fitting.fill(learnt, given)
        try:
            return found, validate(type(given), given.model_dump() | found.stand_ins | found.inputs)
        except InputError as error:
            raise InputError(
                f"These records do not suit {scenario_type(base.scenario).title}. {error}"
            ) from None

    def replayer(learnt: Learnt, first: int, days: int) -> Callable[[int], Visits] | None:
        return fitting.replay(filled(learnt)[1], date_of(first), days) if fitting.replay else None

    found, inputs = filled(learnt)
    values = inputs.model_dump(mode="json")
    progress(0.55, "Back-testing")
    with blaming_the_model("simulate the period held back"):
        backtest = back_test(records, replayer)
    progress(0.85, "Resampling the weeks")
    varied, sets = _differences(
        found.inputs, [fitting.fill(it, given).inputs for it in resampled(records, learnt)]
    )
    used, period = cleaning.read - sum(cleaning.set_aside.values()), records.period
    when = (
        f" from {in_words(period.first)} to {in_words(period.cut)}"
        if period and records.kind != "list"
        else ""
    )
    evidence = Evidence(
        source=f"{used:,} rows{when}",
        fitted={name: fingerprint(values[name]) for name in found.inputs},
        stand_ins={name: fingerprint(values[name]) for name in found.stand_ins},
        backtest=backtest,
        asks=found.asks,
        varied=varied,
        sets=sets,
        capacity=found.capacity,
    )
    study = revised(base, inputs=values, today=found.today, question=None, records=evidence)
    Setting(study)
    return Fit(
        study,
        evidence,
        learnt,
        columns,
        cleaning.read,
        cleaning.set_aside,
        cleaning.lines,
        _figures(records, learnt),
        cleaning.notes,
        list(_warnings(records, learnt, variation)),
        pictures_of(records, learnt),
        cleaning.withheld,
    )


def _numbers(value: Any, path: str = "") -> dict[str, float]:
    if isinstance(value, dict | list):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        return {place: it for name, part in parts for place, it in _numbers(part, f"{path}{name}.").items()}
    return {path[:-1]: value} if isinstance(value, float) else {}


def _differences(inputs: dict[str, Any], refits: list[dict[str, Any]]) -> tuple[list[str], list[list[float]]]:
    """The places at which any refit differs, and each refit's values there."""
    usual, others = _numbers(inputs), [_numbers(it) for it in refits]
    others = [it for it in others if it.keys() == usual.keys()]
    varied = [place for place, value in usual.items() if any(it[place] != value for it in others)]
    return varied, [[it[place] for place in varied] for it in others] if varied else []


def _figures(records: Records, learnt: Learnt) -> dict[str, Any]:
    rows, period = records.rows, records.period
    figures: dict[str, Any] = {"arrivals_a_day": None, "mean_stay_hours": learnt.stay and learnt.stay.hours}
    if period:
        # A move between wards is an arrival there, but no new patient.
        arrivals = records.arrivals()
        figures["arrivals_a_day"] = arrivals["count"][arrivals.new].sum() / period.covered.sum()
    if learnt.stay and not rows.new.all():
        figures["mean_journey_hours"] = learnt.stay.hours / rows.new.mean()
        if learnt.gaps:
            figures["mean_stay_hours"] = figures["mean_journey_hours"]
    figures |= {
        "busy_spells": learnt.busy_spells,
        "spell_days": learnt.spell_days,
        "daily_variation": learnt.daily_variation,
    }
    figures = {name: None if it is None else float(f"{it:.6g}") for name, it in figures.items()}
    return figures | {
        "groups": {group.name: short(100 * group.share) for group in learnt.groups},
        "routes": [it._asdict() | {"share": short(100 * it.share)} for it in learnt.routes],
    }


def _warnings(records: Records, learnt: Learnt, variation: Variation) -> Iterator[str]:
    period = records.period
    if period is None:
        if records.kind != "list":
            yield SHIFTED
        return
    if records.kind == "list":
        yield "Referrals are those of the last four weeks who are still waiting, which understates them."
        return
    if variation.shift:
        day, size = variation.shift
        yield (
            f"Arrivals {'rose' if size > 0 else 'fell'} by about {abs(size):.0%} around {in_words(day)}, and "
            "stayed there. The inputs are the average of the whole extract: to plan for the new level, fit "
            "only the records from that day."
        )
    if len(period.covered) < 350:
        yield "The records cover less than a year, so they cannot show the seasons."
    if records.kind == "stays":
        start, end = records.spans()
        full = []
        for at, step in enumerate(learnt.steps):
            here = (records.rows.step == at).to_numpy()
            present = census(start[here], end[here], records.moments(period.days))
            if (step.peak or 0) >= 3 and np.mean(present == step.peak) > _OFTEN_FULL:
                full.append(step.name)
        if full:
            yield f"Often full: {words.listing(full)}. Its admissions understate demand, so raise them."
