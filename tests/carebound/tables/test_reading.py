"""A file as people really save it gives the same rows as a clean one, or a message that names the cause."""

import io
import zipfile
from datetime import date, datetime
from typing import Literal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carebound.tables import (
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_UNPACKED_MB,
    MAX_UPLOAD_MB,
    Ambiguous,
    read_grid,
    read_table,
)
from engine.errors import InputError
from models.inputs import Inputs, Row, column, declared, table


class Clinic(Row):
    name: str = column("Clinic")
    visits: int = column("Visits", low=0, high=10_000_000)
    cost: float = column("Cost", unit="$")
    share: float = column("Booked", unit="%", low=0, high=100)
    opened: date = column("Opened")
    kind: Literal["Walk-in", "Main site"] = column("Kind", default="Main site")
    scanner: bool = column("Has a scanner", default=False)


class Hospital(Inputs):
    clinics: list[Clinic] = table(None, "Clinics", most=20)


ABOUT = declared(Hospital)["clinics"]
CLEAN = """name,visits,cost,share,opened,kind,scanner
Montréal,12500,1234.5,63.5,2011-10-31,Walk-in,yes
St John’s,800,99,40,2012-04-03,Main site,no
"""
ROWS = [
    dict(zip(declared(Clinic), row, strict=True))
    for row in [
        ("Montréal", 12500, 1234.5, 63.5, date(2011, 10, 31), "Walk-in", True),
        ("St John’s", 800, 99.0, 40.0, date(2012, 4, 3), "Main site", False),
    ]
]
HEADER = CLEAN.splitlines()[0]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(data, **options):
    return read_table(data.encode() if isinstance(data, str) else data, "clinics.csv", ABOUT, **options)


def changed(*pairs, text=CLEAN):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def dated(first, second):
    return changed("2011-10-31", first, "2012-04-03", second)


def workbook(rows, *, before=None, formats=None):
    book = openpyxl.Workbook()
    sheet = book.active
    if before:
        sheet.append(before)
        sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    for cell, shown in (formats or {}).items():
        sheet[cell].number_format = shown
    book.save(data := io.BytesIO())
    return data.getvalue()


def zipped(parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


TYPED = [list(ROWS[0]), *(list(row.values()) for row in ROWS)]
FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "Excel's Unicode text": changed(",", "\t", "\n", "\r\n").encode("utf-16"),
    "old Mac line ends": changed("\n", "\r"),
    "doubled carriage returns": changed("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "DOS end of file": CLEAN + "\x1a",
    "decomposed accents": changed("é", "e\u0301"),
    "bars": changed(",", "|"),
    "semicolons and points": changed(",", ";"),
    "semicolons and decimal commas": EUROPEAN,
    "a declared separator": "sep=;\n" + EUROPEAN,
    "quoted decimal commas": changed("1234.5", '"1234,5"', "63.5", '"63,5"'),
    "thousands with commas": changed("12500", '"12,500"', "1234.5", '"1,234.50"'),
    "thousands with points": changed("12500", "12.500", "1234,5", "1.234,50", text=EUROPEAN),
    "thousands with spaces": changed("12500", "12\u202f500", "1234,5", "1\xa0234,5", text=EUROPEAN),
    "thousands with apostrophes": changed("12500", "12'500", "1234.5", "1’234.5"),
    "exponents and signs": changed("12500", "1.25E+04", ",99,", ",+99.00,"),
    "wide digits": changed("1234.5", "１２３４．５"),
    "dollars": changed("1234.5", '"$1,234.50"', ",99,", ",$ 99,"),
    "euros in a code page": changed("1234,5", "1.234,50 €", text=EUROPEAN).encode("cp1252"),
    "pounds in a code page": changed("1234.5", "£1234.5").encode("cp1252"),
    "percent signs": changed("63.5", "63.5%", ",40,", ",40 %,"),
    "capitals": changed(HEADER, HEADER.upper(), "Walk-in", "WALK IN", "yes", "TRUE", ",no", ",0"),
    "labels": changed(HEADER, "Clinic,Visits,Cost,Booked,Opened,Kind,Has a scanner"),
    "headings": changed(HEADER, "clinic,Visits,Cost (£),Booked (%),Opened,Kind,has_a_scanner"),
    "columns reversed": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "stray spaces": changed(",", " , ", "\n", "\xa0\n", "Montréal", "\u200bMontréal"),
    "tabs as padding": changed(",", ",\t"),
    "everything quoted": '"' + changed(",", '", "', "\n", '"\n"')[:-1],
    "blank rows": "\n\n" + changed("\n", "\n,,,,,,\n\n"),
    "a sheet's worth of blank rows": CLEAN + ",,,,,,\r\n" * 1_048_573,
    "blank columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "an index column": "".join(f"{at or ''},{line}\n" for at, line in enumerate(CLEAN.splitlines())),
    "a title": "Clinics; north, south\nExported 1/2/2020\n\n" + CLEAN,
    "a total and a remark": CLEAN + "Total,13300,1333.5,,,,\n\nSource: finance\n",
    "a repeated header": changed("St John", HEADER + "\nSt John"),
    "day first": dated("31/10/2011", "03/04/2012"),
    "month first": dated("10/31/11", "4/3/12"),
    "dotted dates": dated("31.10.2011", "3.4.2012"),
    "month names": dated("31-Oct-11", '"Tuesday, April 3rd, 2012"'),
    "dates with times": dated("2011-10-31T00:00:00Z", "2012/04/03 12:00 AM"),
    "compact dates": dated("20111031", "03APR2012"),
    "Excel's day numbers": dated("40847", "41002"),
    "a workbook": workbook(TYPED),
    "a workbook of text": workbook(line.split(";") for line in EUROPEAN.splitlines()),
    "a workbook with a cover sheet": workbook([["Our clinics"], [], *TYPED], before=["Read me"]),
    "a workbook with percent cells": workbook(
        [TYPED[0], ["Montréal", 12500, 1234.5, 0.635, datetime(2011, 10, 31, 9), "Walk-in", True], TYPED[2]],
        formats={"D2": "0.0%", "D3": '0"%"', "C2": '"$"#,##0'},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(form):
    assert read(FORMS[form]).rows == ROWS


def test_a_clean_file_needs_no_notes():
    assert read(CLEAN).notes == []


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("cp1252", "Western European, which gives “Montréal”"),
        ("semicolons and decimal commas", "decimal marks"),
        ("thousands with commas", "thousands separators"),
        ("dollars", "not converted"),
        ("a title", "header is on line 4"),
        ("a total and a remark", "“Total” on line 4 was skipped"),
        ("month first", "“4/3/12” were read as 3 April 2012"),
        ("a workbook with a cover sheet", "sheet “Data”"),
    ],
)
def test_every_judgement_is_noted(form, words):
    assert words in " ".join(read(FORMS[form]).notes)


def test_defaults_and_unused_columns_are_noted():
    table = read(changed("scanner", "comment", "Walk-in", ""))
    assert [(row["kind"], row["scanner"]) for row in table.rows] == [("Main site", False)] * 2
    assert table.notes == [
        "Columns not used: “comment”.",
        "1 blank cell under “Kind” took the usual value, Main site.",
        "There is no column “Has a scanner”, so every row has no.",
    ]


@pytest.mark.parametrize(
    ("data", "column", "option", "answers"),
    [
        (changed("1234.5", '"1,234"', "63.5", "63"), "cost", "decimal", {".": 1234, ",": 1.234}),
        (changed("1234,5", "1.234", "63,5", "63", text=EUROPEAN), "cost", "decimal", {".": 1.234, ",": 1234}),
        (changed("12500", '"2,000"', ".5", ""), "visits", "decimal", {".": 2000, ",": 2}),
        (
            dated("03/04/2011", "01/02/2012"),
            "opened",
            "day_first",
            {True: date(2011, 4, 3), False: date(2011, 3, 4)},
        ),
        *(
            (changed("Montréal", name, "’", "'").encode(page), "name", "encoding", {page: name})
            for name, page in [
                ("Łódź", "cp1250"),
                ("Киев", "cp1251"),
                ("서울", "cp949"),
                ("Besançon", "cp850"),
            ]
        ),
    ],
)
def test_an_ambiguous_file_is_asked_about(data, column, option, answers):
    with pytest.raises(Ambiguous, match=r"clinics\.csv, line 2") as doubt:
        read(data)
    assert doubt.value.option == option
    for answer, value in answers.items():
        assert answer in doubt.value.choices.values()
        assert read(data, **{option: answer}).rows[0][column] == value


def test_only_one_reading_of_a_count_is_whole():
    assert read(changed("12500", '"12,345"', ".5", "")).rows[0]["visits"] == 12345


def test_an_answer_never_overrules_the_file():
    assert read(FORMS["day first"], decimal=",", day_first=False, encoding="cp1251").rows == ROWS


REFUSALS = {
    "line 2, column “Cost”: “n/a” is not a number": changed("1234.5", "n/a"),
    "“inf” is not a number": changed("1234.5", "inf"),
    "“1e999” is not a number": changed("1234.5", "1e999"),
    "“1,23,4” is not a number": changed("1234.5", '"1,23,4"'),
    "line 5: Visits: a value is needed": changed("800", "", "St John", "\n\nSt John"),
    "line 2: Booked: 163.5 is out of range": changed("63.5", "163.5"),
    "800.5 is not a whole number": changed("800", "800.5"),
    "use points and commas differently": changed(",99,", ',"99,5",'),
    "another currency": changed("1234.5", "$1234.5", ",99,", ",£99,"),
    "could be 0.4% or 40%": changed("63.5", "63.5%", ",40,", ",0.4,"),
    "this is a percentage": changed("800", "800%"),
    "line 2: there are more cells than the header": changed("12500", "12,500"),
    "line 3: there are more cells than the header": changed("800", "1,800", "Main site,no", ","),
    'line 2: a quotation mark (") is not closed': changed("Montréal", '"Montréal'),
    "line 2: a quotation mark": changed("Montréal", '"Montréal', "St John", '"St John'),
    "“03/04” is not a date": dated("03/04", "04/04"),
    "“2011-02-30” is not a date": dated("2011-02-30", "2012-04-03"),
    "“11-10-12” is not a date": dated("11-10-12", "12-04-03"),
    "in different orders": dated("31/10/2011", "04/30/2012"),
    "Write one of “Walk-in”, “Main site”": changed("Walk-in", "Mobile"),
    "Write yes or no": changed("yes", "perhaps"),
    "spreadsheet's error": changed("Montréal", "#REF!"),
    "the header has no column “Visits”": changed("visits", "people"),
    "If “Cost ($ thousand)” is that column, check its units": changed("cost", "Cost ($ thousand)"),
    "If “scaner” is that column": changed("scanner", "scaner"),
    "second column for Cost": changed("kind", "Cost ($)"),
    "no header row": CLEAN.split("\n", 1)[1],
    "has 0 rows": HEADER,
    "has 21 rows under its header, and Clinics can have at most 20": HEADER + "\nA,1,1,1,2011-01-01" * 21,
    "more than 20 rows": HEADER + "\nA,1,1,1,2011-01-01" * 6_000,
    "is empty": " \n,,\n",
    "mixes two text encodings": CLEAN.encode() + "Zürich,1,1,1,2011-01-01".encode("cp1252"),
    "has a password": b"\xd0\xcf\x11\xe0\xa1\xb1",
    "is not a table": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "is not an Excel workbook": zipped({"content.xml": "<a/>"}),
    "is damaged": workbook(TYPED)[:900],
    "formula without a result": workbook([TYPED[0], ["A", "=1+1", *TYPED[1][2:]]]),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_a_bad_file_is_refused_with_its_cause(words):
    with pytest.raises(InputError, match=r"^clinics\.csv") as refusal:
        read(REFUSALS[words])
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: b"1" * (MAX_UPLOAD_MB * 2**20 + 1), f"limit of {MAX_UPLOAD_MB} MB"),
        (
            lambda: zipped({"xl/a.xml": b" " * (MAX_UNPACKED_MB * 2**20 + 1)}),
            f"limit of {MAX_UNPACKED_MB} MB",
        ),
        (lambda: b"1\n" * (MAX_ROWS + 1), f"more than {MAX_ROWS:,} rows"),
        (lambda: b"1," * MAX_COLUMNS + b"1", f"more than {MAX_COLUMNS:,} columns"),
        (lambda: b"1," * 10_000 + b"1\n" * 1_000, "more than 5,000,000 cells"),
    ],
)
def test_a_file_past_a_limit_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        read_grid(make(), "big")


def test_a_grid_keeps_the_files_own_lines_and_columns():
    grid = read_grid(b'\n,"two\nlines",b\n\n,1,\n', "a.csv")
    assert grid.rows == [["two lines", "b"], ["1", None]]
    assert grid.place(1, 1) == "a.csv, line 5, column 3"


@settings(max_examples=300)
@given(
    st.sampled_from([form for form, data in FORMS.items() if len(data) < 10_000]),
    st.floats(0, 1),
    st.integers(0, 6),
    st.binary(max_size=4),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(form, where, lost, noise):
    data = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    at = int(where * len(data))
    try:
        rows = read(data[:at] + noise + data[at + lost :]).rows
    except InputError as error:
        assert str(error).startswith("clinics.csv")
    else:
        assert rows and all(Clinic(**row) for row in rows)
