"""The campaign beside chapter 3 of Huang (2016), its re-forecast on the real counts, and its speed."""

import time
from typing import Any

import numpy as np

from benchmarks.report import print_table
from engine.space import Array, Plan
from models.campaign.forecast import ARRIVED, BACKLOG, PROCESSED, actual, forecast
from models.campaign.inputs import CampaignInputs
from models.campaign.plans import LAB_PLANS, full_laboratory
from models.campaign.scenario import Campaign
from models.campaign.setup import CLINIC_DECISIONS
from models.inputs import shipped_rows, validate
from models.presets import presets

#: By campaign length in weeks. Table 3.3 runs S2O1, S2O2, S3O1 and so on, and Table 3.4 runs Q1 to Q5.
TABLE_3_3 = {
    8: [460.30, 411.98, 254.86, 251.24, 258.39, 248.67],
    13: [26.01, 22.16, 23.39, 20.91, 22.89, 20.11],
}
TABLE_3_4 = {8: [12.32, 3.74, 2.38, 2.25, 2.21], 13: [4.17, 2.22, 2.18, 2.14, 1.81]}
#: The paper's own backlogs: while the campaign ran (Table 3.5), and from its final model (Table 3.6).
TABLE_3_5 = [267, 812, 623, 177, 0]
TABLE_3_6 = [785, 972, 762, 13, 0]
REAL_DAYS_IN_LAB = 10.11
#: Table 3.7: staff, weeks (its days, rounded), nurses (assumed for 2010) and days in the laboratory.
TABLE_3_7 = {
    2010: (2_600, 14, 4, 3.90),
    2011: (5_000, 13, 4, 10.11),
    2012: (5_000, 11, 5, 4.43),
    2013: (6_000, 11, 5, 3.60),
}
CLINIC_PLANS = [{"nurses": nurses, "late_week_hours": late} for nurses in (2, 3, 4) for late in (8, 12)]


def preset(name: str, **changes: Any) -> Campaign:
    return Campaign(validate(CampaignInputs, presets("campaign")[name].values() | changes))


def means(scenario: Campaign, changes: list[Plan], output: str, runs: int) -> Array:
    plans = np.array([scenario.space.encode(scenario.today() | change) for change in changes])
    outputs = scenario.simulate_many(plans.repeat(runs, axis=0), np.tile(np.arange(runs), len(plans)))
    return outputs[:, [it.name for it in scenario.outputs()].index(output)].reshape(-1, runs).mean(axis=1)


def days_in_lab(scenario: Campaign, weeks: int, runs: int) -> Array:
    plans = [{"weeks": weeks} | full_laboratory(scenario.inputs, *hours) for hours in LAB_PLANS]
    return means(scenario, plans, "days_in_lab", runs)


def bands_at_counts(scenario: Campaign, plan: Plan) -> tuple[Array, Array]:
    """The forecast [percentile, measure, date] and the truth [measure, date], on the real counts' dates."""
    counts = preset("under_way").inputs.counts
    bands = forecast(scenario.inputs, scenario.setup, scenario.space.encode(plan)).bands
    return bands[..., [scenario.inputs.day_of(count) for count in counts]], np.array([*map(actual, counts)]).T


def _beside(ours: float, published: float) -> str:
    return f"{ours:.3g} ({ours / published - 1:+.0%})"


def _planning_tables(runs: int) -> None:
    real_curve = preset("as_planned", arrivals=shipped_rows("campaign/arrivals_2011.csv"))
    cases = [preset("as_planned"), real_curve, preset("as_planned_refit")]
    header = ["Weeks", "Plan", "Paper", "Ours, fitted curve", "Ours, real curve", "Ours, refitted"]
    rows = []
    for weeks, published in TABLE_3_3.items():
        ours = [
            means(it, [{"weeks": weeks} | p for p in CLINIC_PLANS], "staff_minutes", runs) for it in cases
        ]
        for plan, paper, *figures in zip(CLINIC_PLANS, published, *ours, strict=True):
            name = f"S{plan['nurses']}O{1 if plan['late_week_hours'] == 8 else 2}"
            rows.append([weeks, name, paper, *(_beside(figure, paper) for figure in figures)])
    print_table("Table 3.3: minutes in clinic", header, rows)
    rows = []
    for weeks, published in TABLE_3_4.items():
        ours = [days_in_lab(it, weeks, runs) for it in cases]
        for number, (paper, *figures) in enumerate(zip(published, *ours, strict=True), start=1):
            rows.append([weeks, f"Q{number}", paper, *(_beside(figure, paper) for figure in figures)])
    print_table("Table 3.4: days in the laboratory", header, rows)


def _real_campaign(runs: int) -> None:
    scenario = preset("as_it_happened")
    bands, truth = bands_at_counts(scenario, scenario.today())
    backlogs = {"Actual": truth[BACKLOG], "The paper's model": TABLE_3_6, "Ours": bands[1, BACKLOG]}
    for name, start in (("a week earlier", "2011-09-19"), ("a week later", "2011-10-03")):
        moved = preset("as_it_happened", start=start)
        backlogs[f"Ours, starting {name}"] = bands_at_counts(moved, moved.today())[0][1, BACKLOG]
    print_table(
        "Table 3.6: backlog",
        ["", *(f"{count.date:%d %b}" for count in preset("under_way").inputs.counts), "Mean error"],
        [
            [name, *(f"{n:,.0f}" for n in row), f"{np.abs(row - truth[BACKLOG]).mean():.0f}"]
            for name, row in backlogs.items()
        ],
    )
    print(f"\nProcessed: ours {bands[1, PROCESSED].astype(int).tolist()}, actual {truth[PROCESSED].tolist()}")
    days = means(scenario, [{}], "days_in_lab", runs)[0]
    print(f"Days in the laboratory: ours {_beside(days, REAL_DAYS_IN_LAB)}, actual {REAL_DAYS_IN_LAB}")


def _other_years(runs: int) -> None:
    rows = []
    for year, (staff, weeks, nurses, real) in TABLE_3_7.items():
        scenario, clinic = preset("as_it_happened", staff=staff), {"weeks": weeks, "nurses": nurses}
        labs = [{}, *(full_laboratory(scenario.inputs, hours, 0) for hours in (8, 12))]
        days = means(scenario, [clinic | lab for lab in labs], "days_in_lab", runs)
        rows.append([year, real, *(_beside(figure, real) for figure in days)])
    header = ["Year", "Actual", "At 2011's 3.26 plates", "A full 8 hours", "A full 12 hours"]
    print_table("Table 3.7: days in the laboratory", header, rows)


def _reforecasts() -> None:
    planned = {"arrivals": shipped_rows("campaign/arrivals_planned.csv")}
    cases = {
        "Real curve (the preset)": {},
        "Real curve, with no doubt about the pace": {"pace_doubt": 0},
        "Planning curve": planned,
        "Planning curve, making up the total": planned | {"still_to_come": "Make up the expected total"},
    }
    rows = []
    for case, changes in cases.items():
        for used in range(1, 5):
            scenario = preset("under_way", counts_held_back=5 - used, **changes)
            bands, truth = (part[..., used:] for part in bands_at_counts(scenario, scenario.today()))
            (low, middle, high), backlog = bands[:, BACKLOG], truth[BACKLOG]
            rows.append(
                [
                    case,
                    f"{scenario.inputs.known_counts[-1].date:%d %b}",
                    " / ".join(f"{n:,.0f}" for n in middle),
                    f"{np.abs(middle - backlog).mean():.0f}",
                    f"{np.sum((low <= backlog) & (backlog <= high))} of {len(backlog)}",
                    f"{bands[1, ARRIVED, -1]:,.0f}",
                ]
            )
    header = ["Arrivals", "From", "Backlog at later counts", "Mean error", "In the band", "Total arrived"]
    print_table("Re-forecasts, at 3.26 plates a day", header, rows)
    later = bands_at_counts(preset("under_way"), preset("under_way").today())[1][BACKLOG, 1:]
    error = np.abs(later - TABLE_3_5[1:]).mean()
    print(f"\nThe paper's forecasts of the last four counts: mean error {error:.0f}")


def _speed(runs: int) -> None:
    scenario, rng = preset("as_it_happened"), np.random.default_rng(0)
    today, seeds = scenario.today(), np.arange(20 * runs)
    scenario.simulate(today, 0)
    began = time.process_time()
    for seed in range(runs // 10):
        scenario.simulate(today, seed)
    simpy_rate = runs // 10 / (time.process_time() - began)
    todays = np.tile(scenario.space.encode(today), (len(seeds), 1))
    any_plans = scenario.settle(scenario.space.sample(rng, len(seeds)), np.ones(todays.shape[1], bool))
    any_labs = np.where(np.isin(np.arange(todays.shape[1]), CLINIC_DECISIONS), todays, any_plans)
    cases = {
        "Kernel, today's plan, a new seed each": (todays, seeds),
        "Kernel, random plans, a new seed each": (any_plans, seeds),
        "Kernel, 100 laboratory plans a seed": (any_labs, seeds // 100),
    }
    rows = [["SimPy, today's plan", f"{simpy_rate:.1f}", 1]]
    for name, batch in cases.items():
        began = time.process_time()
        scenario.simulate_many(*batch)
        rate = len(seeds) / (time.process_time() - began)
        rows.append([name, f"{rate:,.0f}", f"{rate / simpy_rate:,.0f}"])
    print_table("Speed, with the draws", ["", "Replications a second of processor time", "Times SimPy"], rows)


def run(quick: bool) -> None:
    runs = 30 if quick else 200
    _planning_tables(runs)
    _real_campaign(runs)
    _other_years(runs)
    _reforecasts()
    _speed(runs)
