"""The ward model beside Erlang C and the study's Simul8 replications, and its speed."""

import time
from pathlib import Path

import numpy as np

from benchmarks.report import print_table
from carebound import shortlist
from engine.estimates import mean_and_margin
from engine.space import Array
from models.presets import presets
from models.ward import SCENARIO as Ward
from models.ward.inputs import WardInputs
from models.ward.standards import erlang_c

#: Where the replications of github.com/CLAHRCWessex/BootComp are looked for.
STUDY = Path(__file__).resolve().parents[2] / "shared" / "data" / "ward-study"
_LOAD = 38.9
_SHOWN = [(43, 0, 0), (45, 0, 0), (48, 0, 0), (50, 0, 0), (55, 0, 0), (48, 3, 3), (48, 3, 9), (48, 3, 14),
          (48, 6, 6), (48, 12, 3), (48, 4, 12), (48, 12, 4)]  # fmt: skip


def preset_inputs(name: str, **changes: object) -> WardInputs:
    """The inputs of a preset, with any changes."""
    return WardInputs(**presets("ward")[name].values() | changes)


def study_layouts() -> Array:
    """The study's 1,051 designs as beds, bay size and bays: single rooms only, or two or more bays."""
    layouts = []
    for beds in range(43, 56):
        layouts.append((beds, 0, 0))
        layouts += [(beds, size, bays) for size in range(3, 28) for bays in range(2, beds // size + 1)]
    # The study has two bays of three only in its smallest ward.
    return np.array([layout for layout in layouts if layout[1:] != (3, 2) or layout[0] == 43])


def run(quick: bool) -> None:
    _speed(40 if quick else 200)
    _queueing_formula(500 if quick else 4_000)
    _published_counts()
    if STUDY.is_dir():
        _real_data(10 if quick else 30)
    else:
        print(f"\nThe comparison with the study's replications needs them in {STUDY}.")


def _replicate(inputs: WardInputs, layouts: Array, count: int) -> Array:
    plans = np.array(layouts, dtype=float)
    plans[:, 1] = np.maximum(plans[:, 1], 1)
    outputs = Ward(inputs).simulate_many(
        np.repeat(plans, count, axis=0), np.tile(np.arange(count), len(plans))
    )
    outputs[:, 0] /= 24
    return outputs.reshape(len(plans), count, -1)


def _speed(count: int) -> None:
    ward = Ward(preset_inputs("costed"))
    designs = np.array([ward.space.encode(plan) for plan in ward.candidates()])
    plans = designs[np.random.default_rng(0).integers(len(designs), size=count)]
    ward.simulate_many(plans[:1], np.arange(1))
    ward.simulate(ward.today(), 0)

    began = time.process_time()
    for seed, plan in enumerate(plans):
        ward.simulate(ward.space.decode(plan), seed)
    simpy = (time.process_time() - began) / count
    rows = [("SimPy", f"{1 / simpy:,.0f}", 1)]
    many = np.tile(plans, (100, 1))
    for label, seeds in (("fresh draws for each", len(many)), ("designs share their draws", 100)):
        began = time.process_time()
        ward.simulate_many(many, np.arange(len(many)) * seeds // len(many))
        kernel = (time.process_time() - began) / len(many)
        rows.append((f"Kernel, {label}", f"{1 / kernel:,.0f}", round(simpy / kernel)))
    print_table("Speed, counting the draws", ["Model", "Replications a CPU second", "Times SimPy"], rows)


def _queueing_formula(count: int) -> None:
    rows = []
    for stay in (2, 16):
        inputs = WardInputs(referrals=7 * _LOAD / stay, stay=stay, stay_variation=100)
        for beds in (43, 48, 55):
            means, margins = mean_and_margin(_replicate(inputs, np.array([[beds, 0, 0]]), count)[0])
            exact = erlang_c(beds, _LOAD, stay)[0]
            rows.append((stay, beds, f"{means[0]:.4f} ± {margins[0]:.4f}", f"{exact:.4f}"))
    header = ["Mean stay (days)", "Single rooms", "Our wait (days, 95% interval)", "Erlang C"]
    print_table(f"Exponential stays, {count:,} replications", header, rows)


def _published_counts() -> None:
    """The paper's two stages, with our model in place of its own."""
    layouts = study_layouts()
    wait, in_use, moves = _replicate(preset_inputs("currie_monks"), layouts, 50).T[:3]
    found = shortlist(wait, at_least=[(in_use, 80)], at_most=[(moves, 50)], first_stage=10)
    beds = ", ".join(map(str, sorted({layouts[number - 1, 0] for number in found.final})))
    ours = ("Ours", len(found.feasible), len(found.shortlist), len(found.final), beds)
    rows = [("The paper", 175, 37, 28, "48"), ours]
    print_table("Designs left after each step", ["Model", "Feasible", "Shortlisted", "Final", "Beds"], rows)


def _real_data(count: int) -> None:
    from scipy.stats import spearmanr

    names = ("wait_times", "util", "transfers")
    files = (np.genfromtxt(STUDY / f"replications_{name}.csv", delimiter=",") for name in names)
    real = np.column_stack([np.nanmean(matrix, axis=0) for matrix in files])
    layouts = np.loadtxt(STUDY / "doe.csv", delimiter=",", skiprows=1, dtype=int)[:, 1:4]

    theirs = real[[layouts.tolist().index(list(layout)) for layout in _SHOWN]]
    ours = _replicate(preset_inputs("currie_monks"), np.array(_SHOWN), 20 * count).mean(axis=1)
    rows = [
        (beds, f"{bays} of {size}" if bays else "none", f"{a[0]:.3f}", f"{b[0]:.3f}", f"{a[1]:.1f}",
         f"{b[1]:.1f}", f"{a[2]:.0f}", f"{b[2]:.0f}")
        for (beds, size, bays), a, b in zip(_SHOWN, ours, theirs, strict=True)
    ]  # fmt: skip
    header = [
        "Beds",
        "Bays",
        "Wait (days): ours",
        "Study",
        "In use (%): ours",
        "Study",
        "Transfers: ours",
        "Study",
    ]
    print_table(f"Beside the study: our {20 * count:,} replications and its 50", header, rows)

    rows = []
    for label, inputs in (
        ("currie_monks", preset_inputs("currie_monks")),
        ("The same, with a waiting list", preset_inputs("currie_monks", retry_hours=0)),
        ("rehabilitation", preset_inputs("rehabilitation")),
    ):
        ours = _replicate(inputs, layouts, count).mean(axis=1)
        moved = real[:, 2] >= 1
        rows.append((
            label,
            f"{np.median(ours[:, 0] / real[:, 0]):.2f}",
            f"{spearmanr(ours[:, 0], real[:, 0]).statistic:.2f}",
            f"{np.abs(ours[:, 1] - real[:, 1]).mean():.2f}",
            f"{np.median(ours[moved, 2] / real[moved, 2]):.2f}",
            f"{spearmanr(ours[:, 2], real[:, 2]).statistic:.2f}",
        ))  # fmt: skip
    header = ["Inputs", "Wait: median ratio", "Rank correlation", "In use: mean error (points)",
              "Transfers: median ratio", "Rank correlation"]  # fmt: skip
    print_table(f"All {len(layouts):,} designs of the study, {count} replications each", header, rows)
