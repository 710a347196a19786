"""Extracts simulated from known pathways, and the dirt that real ones hold.

`python -m benchmarks.made_up` writes the examples under data/records/ again.
"""

import gzip
from typing import Any

import numpy as np
import pandas as pd

from carebound.fitting.columns import choose_columns
from carebound.fitting.dating import Options
from carebound.fitting.fit import Fit, fit
from carebound.study.definition import Study, default_study
from carebound.tables.extracts import read_extract
from models.inputs import DATA

FIRST_DAY = "2023-01-02"
WINTER = [
    {"month": month, "level": level}
    for month, level in ((12, 118), (1, 125), (2, 118), (3, 108), (7, 90), (8, 88))
]
DAYTIME = [{"hour": hour, "level": level} for hour, level in ((0, 2), (8, 4), (11, 7), (18, 5), (22, 3))]
WEEKEND = [{"days": "Mon-Fri", "level": 108}, {"days": "Sat-Sun", "level": 80}]
CLINIC = {
    "hours": [{"hour": 9, "level": 1}, {"hour": 17, "level": 0}],
    "weekdays": [{"days": "Mon-Fri", "level": 140}, {"days": "Sat-Sun", "level": 0}],
}


def visits(inputs: dict[str, Any], days: int, seed: int) -> pd.DataFrame:
    """Each visit of the patients who arrive in these days, with nothing scarce. Later ends are blank."""
    run = {"days": days, "start_date": FIRST_DAY, "resources": [{"name": "Unused"}]}
    scenario = Study(scenario="pathway", preset="blank", inputs=inputs | run).model()
    history = scenario.history(scenario.today(), seed)
    rows = pd.DataFrame(
        {
            "case": history.patient,
            "group": np.array([it["name"] for it in inputs["groups"]])[history.group],
            "step": np.array([it["name"] for it in inputs["steps"]])[history.step],
            "start": history.joined,
            "end": np.where(history.ended < days, history.ended, np.nan),
        }
    )
    rows = rows[(rows.groupby("case").start.transform("min") >= 0) & (rows.start < days)]
    for name in ("start", "end"):
        rows[name] = pd.Timestamp(FIRST_DAY) + pd.to_timedelta((1_440 * rows[name]).round(), "min")
    return rows.sort_values("start", kind="stable").reset_index(drop=True)


def ward(arrivals: float, stay: float, variation: float = 110, **patterns: Any) -> dict[str, Any]:
    """One group of patients, and one stay."""
    groups = [{"name": "Patients", "arrivals": arrivals, "first_step": "Ward"}]
    return {"groups": groups, "steps": [{"name": "Ward", "mean": stay, "variation": variation}]} | patterns


def as_csv(rows: pd.DataFrame, dates: str = "%Y-%m-%d %H:%M", **options: Any) -> bytes:
    """The file that a hospital's system would write."""
    return rows.to_csv(index=False, date_format=dates, lineterminator="\n", **options).encode()


def fitted(scenario: str, data: bytes, options: Options | None = None, **columns: str) -> Fit:
    """A scenario's default study, fitted to a file."""
    extract = read_extract(data, "extract.csv")
    return fit(default_study(scenario), extract, choose_columns(extract, columns), options)


def dirtied(rows: pd.DataFrame, rng: np.random.Generator) -> bytes:
    """With copies, both orders of day and month, lost and impossible ends, and careless spelling."""
    rows = rows.copy()

    def some(most: float) -> np.ndarray:
        return rng.random(len(rows)) < rng.uniform(0, most)

    backwards = some(0.01)
    rows.loc[backwards, "end"] = rows.start[backwards] - pd.Timedelta(hours=5)
    rows.loc[some(0.01), "end"] = pd.NaT
    careless, american = some(0.1), some(0.5) & (rng.random() < 0.5)
    rows.loc[careless, "group"] = rows.group[careless].str.upper() + " "
    for name in ("start", "end"):
        rows[name] = (
            rows[name].dt.strftime("%d/%m/%Y %H:%M").mask(american, rows[name].dt.strftime("%m/%d/%Y %H:%M"))
        )
    rows.loc[some(0.005), "start"] = "NULL"
    return as_csv(
        pd.concat([rows, rows[some(0.1)]]).sort_index(kind="stable"), sep=rng.choice([",", ";", "\t"])
    )


def _stays(rng: np.random.Generator) -> pd.DataFrame:
    groups = [("Emergency", 9, "Medical", 130), ("Frail", 2, "Medical", 260), ("Surgical", 4, "Surgical", 95)]
    inputs = {
        "groups": [{"name": name, "arrivals": rate, "first_step": step} for name, rate, step, _ in groups],
        "steps": [{"name": name, "mean": 100, "variation": 110} for name in ("Medical", "Surgical")],
        "durations": [{"step": step, "group": name, "mean": hours} for name, _, step, hours in groups],
    }
    rows = visits(
        inputs | {"months": WINTER, "hours": DAYTIME, "weekdays": WEEKEND, "busy_spells": 7}, 728, 1
    )
    rows["Sex"] = rng.choice(["F", "M"], len(rows), p=[0.54, 0.46])
    rows = pd.concat([rows, rows.sample(frac=0.01, random_state=1)]).sort_index(kind="stable")
    return rows.set_axis(["Spell ID", "Patient type", "Ward", "Admitted", "Discharged", "Sex"], axis=1)


def journey() -> dict[str, Any]:
    """An assessment unit, with a loop through imaging."""
    steps = {"Assessment": 3, "Imaging": 1, "Short stay": 20, "Ward": 100}
    routes = [("Assessment", "Imaging", 30), ("Assessment", "Short stay", 25), ("Assessment", "Ward", 10)]
    routes += [("Imaging", "Assessment", 40), ("Imaging", "Short stay", 20), ("Short stay", "Ward", 30)]
    return {
        "groups": [{"name": "Patients", "arrivals": 20, "first_step": "Assessment"}],
        "steps": [{"name": name, "mean": hours, "variation": 70} for name, hours in steps.items()],
        "routes": [{"step": step, "to": to, "share": share} for step, to, share in routes],
        "hours": DAYTIME,
    }


def _events(rng: np.random.Generator) -> pd.DataFrame:
    return visits(journey(), 273, 2).drop(columns="group").set_axis(["Case", "Step", "Start", "End"], axis=1)


def _attendances(rng: np.random.Generator) -> pd.DataFrame:
    weekdays = [{"days": "Mon", "level": 112}, {"days": "Tue-Sun", "level": 98}]
    rows = visits(ward(180, 3, hours=DAYTIME, weekdays=weekdays, daily_variation=5, busy_spells=4), 364, 3)
    return rows.resample("h", on="start").size().rename_axis("Hour beginning").reset_index(name="Attendances")


def _referrals(rng: np.random.Generator) -> pd.DataFrame:
    groups = {"Routine": (8, 22 * 168), "Urgent": (1.5, 250)}
    inputs = {
        "groups": [
            {"name": name, "arrivals": rate, "first_step": "Wait"} for name, (rate, _) in groups.items()
        ],
        "steps": [{"name": "Wait", "mean": 1, "variation": 35}],
        "durations": [{"step": "Wait", "group": name, "mean": hours} for name, (_, hours) in groups.items()],
    }
    rows = visits(inputs | CLINIC, 728, 4).drop(columns="step")
    rows[["start", "end"]] = rows[["start", "end"]].apply(lambda column: column.dt.date)
    return rows.set_axis(["Referral ID", "Priority", "Referred", "Seen"], axis=1)


def _appointments(rng: np.random.Generator) -> pd.DataFrame:
    rates = {"Physician A": 15, "Physician B": 13, "Physician C": 9, "Physician D": 11}
    inputs = {
        "groups": [{"name": name, "arrivals": rate, "first_step": name} for name, rate in rates.items()],
        "steps": [{"name": name, "mean": 1 / 3, "variation": 15} for name in rates],
    }
    rows = visits(inputs | CLINIC, 182, 5).drop(columns=["case", "group"])
    rows["Outcome"] = rng.choice(["Attended", "No-show"], len(rows), p=[0.93, 0.07])
    return rows.set_axis(["Physician", "Start", "End", "Outcome"], axis=1)


if __name__ == "__main__":
    for make in (_stays, _events, _attendances, _referrals, _appointments):
        path = DATA / "records" / f"made_up{make.__name__}.csv.gz"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(gzip.compress(as_csv(make(np.random.default_rng(0))), mtime=0))
