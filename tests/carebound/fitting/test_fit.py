"""Fits to records whose truth is known."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import made_up
from benchmarks.made_up import WEEKEND, as_csv, dirtied, fitted, visits, ward
from carebound.catalogue import scenario_types
from carebound.cli import main
from carebound.fitting.stays import distribution
from carebound.reports import files, sentences
from carebound.study.assumptions import assumptions, backtest_verdict
from carebound.study.definition import read_study, revised
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from carebound.study.template import commented
from engine.errors import InputError
from models.inputs import DATA

EXTRACTS = Path(__file__).resolve().parents[4] / "shared" / "data" / "extracts"
public = pytest.mark.skipif(not EXTRACTS.is_dir(), reason="the public extracts are not in ../shared")


@cache
def stays():
    return visits(ward(12, 150, weekdays=WEEKEND), 364, 1).drop(columns=["group", "step"])


@cache
def plain_fit():
    return fitted("beds", as_csv(stays()))


def test_open_stays_follow_scipys_kaplan_meier():
    rng = np.random.default_rng(0)
    length, is_open = rng.integers(1, 30, 200).astype(float), rng.random(200) < 0.3
    lengths, chances = distribution(pd.DataFrame({"length": length, "open": is_open, "weight": 1.0}))
    theirs = stats.ecdf(stats.CensoredData(length[~is_open], right=length[is_open])).cdf
    assert [chances[lengths <= at].sum() for at in range(30)] == pytest.approx(theirs.evaluate(np.arange(30)))


def test_a_dirty_log_gives_its_pathway_back():
    truth = made_up.journey()
    found = fitted("pathway", dirtied(visits(truth, 455, 3), np.random.default_rng(3)))
    inputs = found.study.inputs
    assert inputs["groups"][0]["arrivals"] == pytest.approx(20, rel=0.03)
    for table, keys, figure, margin in (
        ("steps", ["name"], "mean", {"rel": 0.05}),
        ("routes", ["step", "to"], "share", {"abs": 2}),
    ):
        ours, theirs = (
            {str([it[k] for k in keys]): it[figure] for it in rows[table]} for rows in (inputs, truth)
        )
        assert ours == pytest.approx(theirs, **margin)
    assert found.set_aside["duplicate"] and found.rows == found.used + sum(found.set_aside.values())


@pytest.mark.parametrize("cut", ["open stays", "finished stays only", "by discharge", "dates only"])
def test_however_the_extract_was_cut(cut):
    rows = visits(ward(60, 400, 90), 420, 2)
    since = pd.Timestamp(made_up.FIRST_DAY) + pd.Timedelta(days=270)
    rows = rows[rows.end >= since] if cut == "by discharge" else rows[rows.start >= since]
    rows = rows.dropna() if cut == "finished stays only" else rows
    figures = fitted("beds", as_csv(rows, "%Y-%m-%d" + " %H:%M" * (cut != "dates only"))).figures
    assert figures["arrivals_a_day"] == pytest.approx(60, rel=0.03)
    assert figures["mean_stay_hours"] == pytest.approx(400, rel=0.04)


def test_each_kind_of_dirt_is_counted():
    lines = as_csv(stays()).decode().splitlines()
    dirt = [lines[5], "a,,2023-03-01 10:00", "b,2023-03-02 10:00,2023-03-01 10:00", "c,2023-01-20 10:00,"]
    dirt += [
        "d,2003-03-01 10:00,2003-03-02 10:00",
        "e,2023-03-01 10:00,2032-03-02 10:00",
        "f,2023-03-01 10:00,soon",
    ]
    found = fitted("beds", "\n".join([*lines, *dirt]).encode())
    assert sorted(line for it in found.lines.values() for line in it) == list(
        range(len(lines) + 1, len(lines) + 8)
    )
    assert list(found.set_aside.values()) == [1] * 7
    assert found.figures["mean_stay_hours"] == pytest.approx(plain_fit().figures["mean_stay_hours"])


def test_stray_and_placeholder_dates_do_not_move_the_end_of_the_records():
    rows = stays().fillna({"end": pd.Timestamp("2099-12-31")})
    found = fitted("beds", as_csv(rows) + b"x,2024-01-25 10:00,2024-01-26 10:00\n")
    assert found.learnt.next_day == plain_fit().learnt.next_day
    assert found.learnt.steps[0].present == stays().end.isna().sum()
    assert found.figures["mean_stay_hours"] == pytest.approx(
        plain_fit().figures["mean_stay_hours"], rel=0.002
    )


def test_booked_patients_who_look_alike_are_all_kept():
    days = pd.date_range("2024-01-01 09:00", periods=70).repeat(4)
    found = fitted("beds", as_csv(pd.DataFrame({"In": days, "Out": days + pd.Timedelta(hours=3)})))
    assert (found.used, found.figures["arrivals_a_day"]) == (280, 4)
    assert found.study.inputs["patients"][0]["planned"]


def test_the_back_test_tells_a_rise_in_demand():
    assert plain_fit().evidence.backtest.passed
    more = stays()[stays().start >= "2023-10-02"].iloc[::3]
    test = fitted("beds", as_csv(pd.concat([stays(), more.assign(case=-more.case)]))).evidence.backtest
    assert test.passed is False and "arrivals rose" in test.verdict


def test_busy_spells_are_found_only_where_there_are_some():
    assert plain_fit().learnt.busy_spells == 0
    rows = visits(ward(40, 24, busy_spells=15), 340, 1)
    assert 9 < fitted("emergency", as_csv(rows)).learnt.busy_spells < 22


def test_a_list_in_bands():
    inputs = fitted(
        "waiting_list", b"Weeks waited,Patients\n0-6,300\n6-18,420\n18-52,95\n52+,4\n"
    ).study.inputs
    assert [tuple(band.values()) for band in inputs["waiting"]] == [(0, 6, 300), (6, 18, 420), (18, 65, 99)]


@pytest.mark.parametrize("scenario", [it for it in scenario_types()[0] if it.fitting], ids=lambda it: it.name)
def test_every_example_gives_a_study_file(scenario):
    found = fitted(scenario.name, (DATA / scenario.fitting.example).read_bytes())
    study = read_study(commented(found.study).encode(), "study.toml")
    assert study.records == found.evidence
    assert backtest_verdict(study, Framing(study).scenario).startswith("The model passed")


def test_a_verdict_lapses_when_a_fitted_input_changes():
    study = plain_fit().study
    bases = {it.label: it.basis for it in assumptions(study, study.model())}
    assert (bases["Patients"], bases["Wards"]) == ("from your records", "assumed")
    dearer = revised(study, inputs=study.inputs | {"wards": [study.inputs["wards"][0] | {"cost": 900}]})
    assert "passed" in backtest_verdict(dearer, dearer.model())
    longer = revised(study, inputs=study.inputs | {"patients": [study.inputs["patients"][0] | {"stay": 9}]})
    assert "does not cover" in backtest_verdict(longer, longer.model())
    assert Framing(study).refitted and not Framing(longer).refitted


def test_the_answer_carries_the_verdict_and_the_error_in_the_inputs():
    study = revised(plain_fit().study, method={"budget": 600})
    answer = answer_study(study)
    found, suggested = answer.input_errors, answer.plans[answer.suggested]
    assert answer.evaluations <= 600 and found.refits == 20
    assert found.met < 18 <= found.safer.met and found.safer.decisions["Ward"] > suggested.decisions["Ward"]
    assert answer.backtest in sentences.headline(answer)
    report = files.report(study, answer)
    assert "passed its back-test" in report and "has not been checked" not in report


def test_no_patient_is_in_anything_that_is_kept_or_said(tmp_path, capsys):
    rows = stays().assign(case=lambda it: "Zq" + it.case.astype(str), type="Usual")
    rows.loc[:8, "type"] = "ZqRare"
    files_given = [
        as_csv(rows),
        as_csv(rows, header=False),
        as_csv(rows[:5]),
        as_csv(rows.assign(start="Zq")),
    ]
    files_given += [
        as_csv(rows).replace(b"Zq50,", b'"Zq50,'),
        as_csv(rows).replace(b"Zq50,", b"Zq\xb3\xbf\xea,"),
    ]
    for data in files_given:
        (tmp_path / "in.csv").write_bytes(data)
        main(["fit", "beds", str(tmp_path / "in.csv"), "--out", str(tmp_path / "out.toml")])
        said = "".join(capsys.readouterr()) + (tmp_path / "out.toml").read_text(encoding="utf-8")
        assert "Zq" not in said and f"{rows.start[0]:%Y-%m-%d %H:%M}" not in said


def test_records_that_cannot_be_used_say_why():
    with pytest.raises(InputError, match="swapped"):
        fitted("beds", as_csv(stays()), start="end", end="start")
    with pytest.raises(InputError, match="no column “Arrived”"):
        fitted("beds", as_csv(stays()), start="Arrived")
    with pytest.raises(InputError, match=r"These can: .*beds"):
        fitted("hcv", as_csv(stays()))


@public
def test_the_command_on_the_short_stay_unit(capsys):
    assert main(["fit", "beds", str(EXTRACTS / "short-stay-unit/ssu_2024.csv"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["rows"], result["used"], result["set_aside"]) == (59_877, 59_877, {})
    assert result["fitted"]["arrivals_a_day"] == pytest.approx(59_877 / 274, rel=0.005)
    assert result["fitted"]["mean_stay_hours"] == pytest.approx(3.08, abs=0.01)
    busy = result["backtest"]["measures"][-1]
    assert result["backtest"]["weekly_error"] < 10 and busy["simulated"] == pytest.approx(
        busy["observed"], rel=0.08
    )


@public
def test_shifted_dates_and_an_event_log():
    mimic = fitted("beds", (EXTRACTS / "mimic-iv-demo/transfers.csv.gz").read_bytes())
    assert (mimic.used, mimic.figures["arrivals_a_day"]) == (915, None) and "shifted" in mimic.warnings[0]
    wards = fitted("pathway", (EXTRACTS / "mimic-iv-demo/transfers.csv.gz").read_bytes())
    assert wards.study.model().roster.flows.reached.all()
    sepsis = fitted("pathway", (EXTRACTS / "sepsis/events.csv").read_bytes())
    assert next(it.share for it in sepsis.learnt.routes if it[1:3] == ("ER Registration", "ER Triage")) > 0.9
