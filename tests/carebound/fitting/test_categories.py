"""Which labels a fit keeps, numbers and pools, and what its messages may quote."""

import gzip
import io
import json
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.made_up import as_csv, fitted
from carebound.cli import main
from carebound.fitting import cleaning
from carebound.fitting.categories import Withheld
from carebound.fitting.columns import choose_columns
from carebound.fitting.dating import Options
from carebound.fitting.fit import fitting_of
from carebound.tables.extracts import read_extract
from engine.errors import InputError, SimulationError
from tests.carebound.fitting.patients import IDENTITIES, attendances, found_in, identities, stays

CASES = Path(__file__).resolve().parents[2] / "cases" / "records"


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def command(tmp_path, capsys):
    """The exit code, what was printed, and the study file."""

    def run(scenario, data, *flags):
        (tmp_path / "in.csv").write_bytes(data)
        (out := tmp_path / "out.toml").write_text("")
        code = main(["fit", scenario, str(tmp_path / "in.csv"), "--out", str(out), *flags])
        return code, capsys.readouterr(), out.read_text(encoding="utf-8")

    return run


def table(rows, **columns):
    return as_csv(pd.DataFrame(columns | {"Admitted": rows.start, "Discharged": rows.end}))


def cleaned(data, **columns):
    """The part of a fit to beds that settles its labels."""
    extract = read_extract(data, "x")
    return cleaning.Cleaning(
        extract, choose_columns(extract, columns), fitting_of("beds"), Options(), None, ()
    )


def steps(found):
    return {it.name for it in found.learnt.steps}


def groups(found):
    return {it.name for it in found.learnt.groups}


@pytest.mark.parametrize(
    ("case", "flags", "code"),
    [
        ("names_as_group", [], 0),
        ("names_as_group", ["--group", "Service user", "--json"], 0),
        ("numbers_as_ward", [], 0),
        ("numbers_as_ward", ["--step", "Unit No", "--json"], 0),
        ("one_frequent_patient", ["--step", "Name"], 0),
        ("one_frequent_patient", ["--step", "Name", "--category", "Name"], 0),
        ("no_header_null_dates", [], 0),
        ("no_header_null_dates", ["--step", "Ward"], 2),
    ],
)
def test_the_cases_that_leaked(command, case, flags, code):
    given, printed, study = command("beds", gzip.decompress((CASES / f"{case}.csv.gz").read_bytes()), *flags)
    said = "".join(printed) + study
    assert given == code
    assert [it for it in ("Canary", "Zz", "RX0", "NULL", "Rehab", "Unnamed") if it in said] == []


@pytest.mark.parametrize("kind", IDENTITIES)
@pytest.mark.parametrize(("patients", "each"), [(4, 150), (40, 15)])
def test_frequent_attenders_are_pooled_whatever_their_column_is_called(rng, kind, patients, each):
    rows = attendances(patients, each, 5, rng)
    names = identities(kind, patients, rng)[rows.patient]
    found = cleaned(table(rows, Ward=names, Type=names), step="Ward", group="Type")
    assert (found.records.steps, found.records.groups) == (["Ward"], ["Patients"])
    assert found.withheld == [Withheld(it, patients, 0, patients) for it in ("Type", "Ward")]


@pytest.mark.parametrize("labels", [["P1", "P2", "P3"], ["JS", "AB", "MK"], ["Holly", "Rose", "Iris"]])
def test_nor_does_a_pattern_survive_under_a_code(rng, labels):
    rows = attendances(3, 150, 5, rng)
    data = table(rows, **{"Spell ID": rows.index, "Ward": np.array(labels)[rows.patient]})
    assert steps(fitted("beds", data)) == {"Ward"}


@pytest.mark.parametrize("name", ["Zofia Quix", "Quix", "AMY WARD", "RX123456"])
def test_one_patient_among_real_wards_is_not_left_alone_in_other(rng, name):
    wards = stays(600, 100, rng).assign(ward=rng.choice(["Medical", "Surgical"], 600))
    rows = pd.concat([wards, attendances(1, 75, 4, rng).assign(ward=name)]).sort_values("start")
    found = fitted("beds", table(rows, Ward=rows.ward))
    assert steps(found) == {"Medical", "Surgical"} and found.withheld == [Withheld("Ward", 3, 0, 1)]


@pytest.mark.parametrize("heading", ["NHS number", "Hospital No", "Patient name", "MRN"])
def test_a_category_of_few_people_is_merged_however_many_rows_it_has(rng, heading):
    usual = stays(600, 100, rng).assign(kind=rng.choice(["Elective", "Emergency"], 600))
    few = attendances(3, 75, 4, rng).assign(kind="Dialysis", patient=lambda it: 600 + it.patient)
    rows = pd.concat([usual, few], ignore_index=True)
    columns = {"Spell ID": rows.index, "Type": rows.kind}
    assert "Dialysis" in groups(fitted("beds", table(rows, **columns)))
    columns[heading] = identities("hospital number", 603, rng)[rows.patient]
    assert groups(fitted("beds", table(rows, **columns))) == {"Elective", "Emergency"}


def test_one_person_in_many_rare_wards_is_one_person(rng):
    rare = attendances(1, 40, 4, rng).assign(ward=[f"Ward {it % 20}" for it in range(40)], patient=600)
    rows = pd.concat([stays(600, 100, rng).assign(ward=rng.choice(["Medical", "Rehab"], 600)), rare])
    data = table(rows, MRN=100_000 + rows.patient, Ward=rows.ward)
    assert steps(fitted("beds", data)) == {"Medical", "Rehab"}


def test_a_group_has_no_stay_of_its_own_where_it_is_one_patient(rng):
    usual = stays(900, 100, rng).assign(
        ward=np.tile(["Renal", "Rehab", "Rehab"], 300),
        kind=np.tile(["Emergency", "Emergency", "Elective"], 300),
    )
    rows = pd.concat([usual, attendances(1, 50, 4, rng).assign(ward="Renal", kind="Elective", patient=900)])
    found = fitted("pathway", table(rows, MRN=100_000 + rows.patient, Ward=rows.ward, Type=rows.kind))
    assert {it.name: set(it.stays) for it in found.learnt.groups} == {
        "Emergency": {"Renal", "Rehab"},
        "Elective": {"Rehab"},
    }


def test_an_extract_of_a_handful_of_patients_says_so(rng):
    rows = attendances(4, 75, 4, rng)
    found = fitted("beds", table(rows, MRN=100_000 + rows.patient))
    assert any("only 4 patients" in it for it in found.notes)


def test_common_surnames_are_not_categories(rng):
    rows = stays(6_000, 100, rng)
    names = identities("surname", 900, rng)[np.where(rng.random(6_000) < 0.7, 0, rng.integers(1, 900, 6_000))]
    found = fitted("beds", table(rows, Type=names), group="Type")
    assert groups(found) == {"Unnamed group 1", "Other"}


def test_episodes_that_repeat_their_spells_dates_are_not_a_crowd(rng):
    rows = attendances(12, 4, 200, rng).loc[lambda it: it.index.repeat(12)].reset_index(drop=True)
    rows["start"] += pd.to_timedelta(rows.index % 12, "h") * 13
    rows = rows[rows.start < rows.end]
    names = identities("surname", 12, rng)[rows.patient]
    assert steps(fitted("beds", table(rows, **{"Episode ID": rows.index, "Ward": names}))) == {"Ward"}


@pytest.mark.parametrize(
    ("stays_a_label", "labels"),
    [
        (30, ["Ward 7B", "Acute Medical Unit", "ICU", "Trauma & Orthopaedics", "Care of the Elderly"]),
        (30, ["Cardiology", "General Surgery", "ENT", "Paediatrics", "Ophthalmology"]),
        (30, ["Elective", "Non-elective", "Day case", "Emergency via A&E"]),
        (30, ["1 - Immediate", "2 - Very urgent", "Majors", "Minors", "2WW", "North site"]),
        (120, ["A", "B", "W10", "4", "18-64"]),
        (120, ["Ash", "Elm", "Nightingale", "Victoria Ward"]),
        (120, ["IVT", "CAT", "T&O"]),
        (500, ["Brunel", "Mary Seacole Ward", "St Mary's", "John Radcliffe Hospital"]),
        (500, ["Chirurgie", "Хирургия", "内科", "301"]),
    ],
)
@pytest.mark.parametrize("dates", ["%Y-%m-%d %H:%M", "%Y-%m-%d"])
def test_ordinary_categories_keep_their_names(rng, stays_a_label, labels, dates):
    rows = stays(stays_a_label * len(labels), 100, rng).drop(columns="patient")
    found = cleaned(as_csv(rows.assign(ward=np.resize(labels, len(rows))), dates))
    assert set(found.records.steps) == set(labels) and not found.withheld


def test_steps_that_cases_pass_through_keep_their_names(rng):
    labels = ["Aufnahme", "Röntgen", "Collect specimen"]
    rows = stays(60, 1, rng).loc[lambda it: it.index.repeat(3)].reset_index(drop=True)
    rows = rows.assign(time=rows.start + pd.to_timedelta(rows.index % 3, "h"), activity=labels * 60)
    assert steps(fitted("pathway", as_csv(rows[["patient", "activity", "time"]]))) == set(labels)


def test_names_that_pass_through_a_bed_are_not_steps(rng):
    rows = attendances(8, 70, 4, rng)
    names = identities("surname", 8, rng)[rows.patient]
    data = table(rows, **{"Bed ID": rng.integers(0, 40, len(rows)), "Ward": names})
    found = fitted("beds", data)
    assert found.columns["id"] == "Bed ID" and steps(found) == {"Ward"}


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Physician", ["Ann Quix", "Tom Zoll"]),
        ("GP surname", ["Quix", "Zoll"]),
        ("Who", ["Dr Quix", "Dr Zoll"]),
    ],
)
def test_physicians_keep_their_names_and_patients_under_that_heading_do_not(rng, heading, labels):
    rows = stays(900, 0.3, rng)
    data = table(rows, **{heading: rng.choice(labels, 900)})
    assert {it["name"] for it in fitted("panels", data, step=heading).study.inputs["panels"]} == set(labels)
    rows = attendances(12, 75, 0.3, rng)
    data = table(rows, **{heading: identities("name", 12, rng)[rows.patient]})
    assert steps(fitted("panels", data, step=heading)) == {"Ward"}


def test_a_crowd_under_a_persons_name_is_numbered_until_it_is_confirmed(rng, command):
    rows, labels = stays(1_200, 100, rng), ["Edith Quix", "Bertrand Zoll"]
    data = table(rows, Ward=rng.choice(labels, 1_200), Type=rng.choice(["40110", "40120"], 1_200))
    _, printed, study = command("beds", data, "--json", "--step", "Ward", "--group", "Type")
    result = json.loads(printed.out)
    assert not found_in("".join(printed) + study, [*labels, "40110", "40120"])
    assert "Unnamed 2: Unnamed group 2" in result["fitted"]["groups"]
    assert result["withheld"][1] == {"column": "Ward", "labels": 2, "numbered": 2, "pooled": 0}
    assert '--category "Ward"' in command("beds", data, "--group", "none")[1].out

    flags = "--json", "--group", "Type", "--category", "ward"
    _, printed, study = command("beds", data, *flags)
    assert all(it in study for it in labels) and not found_in(study, ["40110"])
    both = json.loads(command("beds", data, *flags, "--category", "Type")[1].out)
    assert "Edith Quix: 40110" in both["fitted"]["groups"] and both["withheld"] == []
    code, printed, _ = command("beds", data, "--category", "Wad")
    assert code == 2 and "no column “Wad”" in printed.err


@pytest.mark.parametrize("missing", ["NULL,NULL", ",", "unknown,still in", "?,?", "Waiting,", "ei,tiedossa"])
@pytest.mark.parametrize("header", ["", ",Name,Admitted,Discharged\n"], ids=["no header", "header"])
def test_a_first_row_without_dates_is_not_the_header(rng, missing, header):
    rows = stays(60, 100, rng).assign(patient=identities("name", 60, rng))
    rows.insert(0, "number", identities("postcode", 60, rng))
    data = f"{header}QX1 2ZZ,Zofia Quix,{missing}\n".encode() + as_csv(rows, header=False)
    extract = read_extract(data, "x")
    named = ["Name", "Admitted", "Discharged"] if header else ["Column 2", "Column 3", "Column 4"]
    assert list(extract.columns) == ["Column 1", *named] and "Quix" not in repr(extract)


def test_a_header_that_is_not_recognised_still_names_its_columns(rng):
    rows = stays(300, 100, rng).assign(patient=rng.choice(["ICU", "Rehab"], 300))
    data = as_csv(rows.set_axis(["Osasto", "Tulo", "Lähtö"], axis=1))
    found = fitted("beds", data, step="osasto", start="Tulo")
    assert found.columns == {"start": "Column 2", "end": "Column 3", "step": "Column 1"}
    assert steps(found) == {"ICU", "Rehab"} and found.rows == 300


def test_dates_of_birth_are_not_guessed_to_be_arrivals(rng):
    rows = attendances(6, 75, 4, rng)
    rows["patient"] = identities("date of birth", 6, rng)[rows.patient]
    assert fitted("beds", as_csv(rows, header=False)).columns == {"start": "Column 2", "end": "Column 3"}
    with pytest.raises(InputError, match="dates of birth"):
        fitted("emergency", as_csv(rows), start="patient", end="none")


def test_a_sheet_goes_by_its_number(rng):
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        pd.DataFrame({"Note": ["None"]}).to_excel(writer, sheet_name="About")
        stays(60, 100, rng).to_excel(writer, sheet_name="Zofia Quix", index=False)
    assert read_extract(book.getvalue(), "x").notes == ["Only sheet 2 of 2, the longest, was read."]


def test_a_number_in_the_wrong_column_is_no_wait_or_count():
    found = fitted("waiting_list", b"Weeks,Patients\n0-6,300\n6-18,420\n943 476 5919,15\n18-52,7654321\n")
    assert found.set_aside == {"no number of patients": 1, "no wait that can be read": 1}


@pytest.mark.parametrize("kind", [KeyError, InputError])
def test_a_fault_quotes_nothing(rng, monkeypatch, kind):
    cell = identities("name", 1, rng)[0]

    def fail(*_):
        try:
            float(cell)
        except ValueError as error:
            raise kind("Ours." if kind is InputError else cell) from error

    monkeypatch.setattr(cleaning, "date_rows", fail)
    with pytest.raises((InputError, SimulationError), match=r"Ours|KeyError in cleaning\.py") as caught:
        fitted("beds", as_csv(stays(60, 100, rng)))
    assert cell not in "".join(traceback.format_exception(caught.value))
