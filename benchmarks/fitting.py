"""Fitting to records: round trips, the back-test's two errors, public extracts, and a million rows."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import made_up
from benchmarks.made_up import DAYTIME, WEEKEND, WINTER, as_csv, dirtied, fitted, visits, ward
from benchmarks.report import print_table
from carebound.fitting.backtest import BUSY_CENSUS
from carebound.fitting.records import census
from models.pathway.fitting import replay

EXTRACTS = Path(__file__).resolve().parents[2] / "shared" / "data" / "extracts"
_SEASONAL = {"months": WINTER, "busy_spells": 8, "spell_days": 14, "hours": DAYTIME, "weekdays": WEEKEND}


def run(quick: bool) -> None:
    round_trips(3 if quick else 20)
    verdicts(10 if quick else 100)
    busy_census(3 if quick else 20)
    public_extracts()
    large_extracts([20_000, 200_000] if quick else [100_000, 1_000_000])


def round_trips(seeds: int) -> None:
    truth, misses = made_up.journey(), []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        found = fitted("pathway", dirtied(visits(truth, 728, seed), rng)).study.inputs
        means = {it["name"]: it["mean"] for it in found["steps"]}
        shares = {(it["step"], it["to"]): it["share"] for it in found["routes"]}
        stays = fitted("beds", dirtied(visits(ward(25, 150, weekdays=WEEKEND), 728, seed), rng)).figures
        misses.append(
            [
                100 * abs(found["groups"][0]["arrivals"] / truth["groups"][0]["arrivals"] - 1),
                100 * max(abs(means[it["name"]] / it["mean"] - 1) for it in truth["steps"]),
                max(abs(shares[it["step"], it["to"]] - it["share"]) for it in truth["routes"]),
                100 * abs(stays["arrivals_a_day"] / 25 - 1),
                100 * abs(stays["mean_stay_hours"] / 150 - 1),
            ]
        )
    names = ["Pathway: arrivals (%)", "Its worst mean duration (%)", "Its worst route (points)"]
    names += ["Ward: arrivals (%)", "Its mean stay (%)"]
    rows = [
        [name, f"{np.median(it):.1f}", f"{max(it):.1f}"]
        for name, it in zip(names, np.transpose(misses), strict=True)
    ]
    print_table(f"Round trips through {seeds} dirtied extracts", ["Error in", "Median", "Worst"], rows)


def verdicts(seeds: int) -> None:
    def passes(inputs: dict, days: int, rises_on: int | None) -> str:
        passed = 0
        for seed in range(seeds):
            rows = visits(inputs, days, seed)
            if rises_on:
                # A third as many again, with the same busy spells.
                more = rows[rows.start >= pd.Timestamp(made_up.FIRST_DAY) + pd.Timedelta(days=rises_on)]
                more = more.sample(frac=1 / 3, random_state=seed)
                rows = pd.concat([rows, more.assign(case=-1 - more.case)])
            passed += fitted("beds", as_csv(rows)).evidence.backtest.passed
        return f"{passed} of {seeds}"

    hospitals = {
        "8 a day, steady, one year": (ward(8, 120, weekdays=WEEKEND), 364),
        "20 a day, busy spells, one year": (ward(20, 120, busy_spells=8), 364),
        "20 a day, winter and busy spells, two years": (ward(20, 120, **_SEASONAL), 728),
    }
    rows = (
        [name, passes(inputs, days, None), passes(inputs, days, days - 91)]
        for name, (inputs, days) in hospitals.items()
    )
    print_table("Back-tests passed", ["Hospital", "Unchanged", "Demand a third up in the last quarter"], rows)


def busy_census(seeds: int) -> None:
    truth, misses = ward(20, 120, **_SEASONAL), []
    times = 30 + np.arange(24 * 364 * 20) / 24
    rows = visits(truth, 364 * 20 + 60, 1_000).dropna()
    start, end = (
        (rows[it] - pd.Timestamp(made_up.FIRST_DAY)) / pd.Timedelta(days=1) for it in ("start", "end")
    )
    true = np.quantile(census(start, end, times), 0.95)
    for seed in range(seeds):
        inputs = fitted("beds", as_csv(visits(truth, 728, seed))).study.model().inputs
        simulated = replay(inputs, inputs.start_date, 364 * 20 + 60)(seed)
        misses.append(100 * (np.quantile(census(simulated.start, simulated.end, times), 0.95) / true - 1))
    print_table(
        f"The census's 95th percentile, from {seeds} extracts with a winter peak and busy spells",
        ["True", "Average error (%)", "Worst (%)"],
        [[f"{true:.0f}", f"{np.mean(misses):+.1f}", f"{max(misses, key=abs):+.1f}"]],
    )


def public_extracts() -> None:
    if not EXTRACTS.is_dir():
        print(f"The public extracts are not in {EXTRACTS}.")
        return
    unit, iowa, mimic, sepsis = (
        fitted(scenario, (EXTRACTS / file).read_bytes())
        for scenario, file in (
            ("beds", "short-stay-unit/ssu_2024.csv"),
            ("emergency", "iowa-ed/arrivals_by_hour.csv"),
            ("beds", "mimic-iv-demo/transfers.csv.gz"),
            ("pathway", "sepsis/events.csv"),
        )
    )
    busy = next(it for it in unit.evidence.backtest.measures if it.name == BUSY_CENSUS)
    rows = [
        [
            "Short-stay unit: error in the census by hour of the week",
            f"{unit.evidence.backtest.weekly_error:.1f}%",
        ],
        ["Its 95th percentile", f"{busy.simulated:.0f}, against {busy.observed:.0f}"],
        ["Iowa: days of the last year inside the 90% band", f"{iowa.evidence.backtest.days_in_band:.1f}%"],
        ["MIMIC: stays used, and arrivals a day", f"{mimic.used}, {mimic.figures['arrivals_a_day']}"],
        ["Sepsis: steps and routes", f"{len(sepsis.learnt.steps)}, {len(sepsis.learnt.routes)}"],
    ]
    print_table("Public extracts", ["Measure", "Result"], rows)


def large_extracts(sizes: list[int]) -> None:
    def measured(size: int) -> list[str]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "stays.csv")
            path.write_bytes(
                as_csv(visits(ward(size / 1_092, 100, **_SEASONAL), 1_092, 1), "%d/%m/%Y %H:%M:%S")
            )
            began = time.perf_counter()
            command = [sys.executable, "-m", "carebound", "fit", "beds", str(path)]
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            assert status == 0
            seconds = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
            megabytes = path.stat().st_size / 1e6, usage.ru_maxrss / 1e3
            return [f"{size:,}", *(f"{it:.0f}" for it in megabytes), *(f"{it:.1f}" for it in seconds)]

    print_table(
        "The whole command",
        ["Rows", "File (MB)", "Memory (MB)", "Seconds", "CPU seconds"],
        map(measured, sizes),
    )
