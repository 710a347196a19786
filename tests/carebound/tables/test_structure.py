"""Kinds of cell in each workbook format, and the totals, headers and footnotes around a declared table."""

import io
import zipfile
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carebound.cli import main
from carebound.tables import Ambiguous, read_grid, read_numbers, read_table, text_of
from carebound.tables.durations import minutes_in
from carebound.tables.numbers import NumberCells
from engine.errors import InputError
from models.inputs import Inputs, Row, column, declared, table

FILES = Path(__file__).resolve().parents[2] / "fixtures" / "files"


class Clinic(Row):
    name: str = column("Clinic")
    visits: float = column("Visits")
    length: float = column("Length", unit="hours", default=1.0)


class Hospital(Inputs):
    clinics: list[Clinic] = table(None, "Clinics", most=20)


def read(text):
    return read_table(text.encode(), "ours.csv", declared(Hospital)["clinics"])


def xlsx(fill):
    book = openpyxl.Workbook()
    fill(book.active)
    book.save(data := io.BytesIO())
    return data.getvalue()


def kinds_of_cell(sheet):
    sheet["B2"], sheet["C2"], sheet["D2"] = "North", 0.635, timedelta(seconds=602)
    sheet["C3"], sheet["D3"] = "#DIV/0!", date(2011, 10, 31)
    sheet["C2"].number_format = "0.0%"
    sheet.merge_cells("B2:B3")


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f'<office:document-content {spaces} xmlns:calcext="calc"><office:body><office:spreadsheet>'
        f'<table:table table:name="S">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    with (
        zipfile.ZipFile(FILES / "matrix_open.ods") as real,
        zipfile.ZipFile(data := io.BytesIO(), "w") as made,
    ):
        for name in real.namelist():
            made.writestr(name, content if name == "content.xml" else real.read(name))
    return data.getvalue()


ODS_ROWS = """<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>
<table:table-row><table:table-cell table:number-columns-repeated="2"/>
<table:table-cell table:number-rows-spanned="2" office:value-type="string"><text:p>North</text:p>
</table:table-cell><table:table-cell office:value-type="percentage" office:value="0.635"/>
<table:table-cell office:value-type="time" office:time-value="PT00H10M02S"/></table:table-row>
<table:table-row><table:table-cell table:number-columns-repeated="2"/><table:covered-table-cell/>
<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error">
<text:p>#DIV/0!</text:p></table:table-cell>
<table:table-cell office:value-type="date" office:date-value="2011-10-31"/></table:table-row>
<table:table-row table:number-rows-repeated="1048570"><table:table-cell table:number-columns-repeated="1024"/>
</table:table-row>""".replace("\n", "")


@pytest.mark.parametrize(
    "make",
    [lambda: xlsx(kinds_of_cell), lambda: ods(ODS_ROWS), (FILES / "kinds_of_cell.xls").read_bytes],
    ids=["xlsx", "ods", "xls"],
)
def test_each_format_keeps_merges_percentages_durations_errors_and_dates(make):
    rows = [list(map(text_of, row)) for row in read_grid(make(), "book").rows]
    assert rows == [["North", "63.5%", "0:10:02"], ["North", "#DIV/0!", "2011-10-31"]]


def test_a_stray_cell_far_away_is_refused_before_memory_is_set_aside_for_it():
    def stray(sheet):
        sheet["A1"] = sheet["T600000"] = 1

    with pytest.raises(InputError, match="reaches row 600,000 and column 20"):
        read_grid(xlsx(stray), "book")


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("0:10:30", 10.5),
        ("26:00:00", 1560),
        ("1:30", 90),
        ("10:30.0", 10.5),
        ("0 days 00:10:30.000", 10.5),
        ("1 day, 0:00:30", 1440.5),
        ("10.5 mins", 10.5),
        ("1h 20m", 80),
        ("PT10M30S", 10.5),
        ("5m", None),
        ("12:75", None),
    ],
)
def test_lengths_of_time(text, minutes):
    assert minutes_in(text) == minutes


def test_a_length_of_time_takes_its_columns_unit_and_a_bare_number_beside_it_is_refused():
    assert [row["length"] for row in read("Clinic,Visits,Length\nA,1,1:30\nB,2,NA\n").rows] == [1.5, 1]
    with pytest.raises(InputError, match="“12” has no unit"):
        read_numbers(read_grid(b"0:10:30\n12\n", "a.csv"))


@settings(max_examples=300)
@given(
    st.lists(st.none() | st.from_regex(r"-?[01]{0,4}(\.[05]{1,4})?", fullmatch=True).filter(bool), max_size=4)
)
def test_reading_cells_at_once_agrees_with_reading_each(cells):
    def outcome(cells):
        numbers = NumberCells(cells, str)
        try:
            mark = numbers.mark or numbers.presumed_mark(";")
        except Ambiguous:
            mark = ","
        return mark, str(numbers.values(mark)[:-1])

    assert outcome([*cells, "7"]) == outcome([*cells, "+7"])


@pytest.mark.parametrize(
    ("rows", "visits", "noted"),
    [
        ("A,12\nB,8\nC,4", [12, 8, 4], "“A” on line 2 equals the total of the other rows. It was kept"),
        ("A,4\nB,8\nC,12", [4, 8, 12], "“C” on line 4 equals the total"),
        ("A,12\nB,8\nC,5\n,25", [12, 8, 5], "line 5 was skipped, as the total"),
        ("All clinics,25\nA,12\nB,8\nC,5", [12, 8, 5], "“All clinics” on line 2 was skipped"),
        ("North total,20\nA,12\nB,8\nSouth total,5\nC,5", [12, 8, 5], "“South total” on line 5 was skipped"),
        ("A,12\nB,8\nSubtotal,20\nC,5\nSubtotal,5\nAverage,8.3", [12, 8, 5], "as the mean"),
        ("A,12\nAll Saints,7\nTotal Care,5", [12, 7, 5], "“Total Care” on line 4 was kept"),
        ("A,12\nAll Saints,12\nC,5", [12, 12, 5], ""),
        ("A,12\nB,8\nTotal,99\n[note 1] Weekdays\nFigures are for the last full year", [12, 8], "remark"),
    ],
)
def test_a_total_needs_two_of_label_position_and_arithmetic(rows, visits, noted):
    read_rows = read(f"Clinic,Visits\n{rows}\n")
    assert [row["visits"] for row in read_rows.rows] == visits
    assert noted in " ".join(read_rows.notes)


@pytest.mark.parametrize(
    "header",
    ["Clinic,Visits,\n,,Length", ",Demand,\nClinic,Visits*,Length (1)", "Clinic,Visits,Length\n,,(hours)"],
)
def test_a_header_may_take_two_rows(header):
    assert read(f"{header}\nA,12,2\n").rows == [{"name": "A", "visits": 12, "length": 2}]


def test_a_second_row_in_other_units_is_refused():
    with pytest.raises(InputError):
        read("Clinic,Visits,Length\n,,(minutes)\nA,12,2\n")


def test_a_hospitals_own_centres_pass_the_check_and_its_own_faults_do_not(tmp_path, capsys):
    def check(clinics, centres=""):
        (tmp_path / "clinics.csv").write_text(f"Clinic,Visits a day,MRI centre\n{clinics}")
        (tmp_path / "centres.csv").write_text(f"Centre\n{centres}")
        more = ["--with", f"centres={tmp_path / 'centres.csv'}"] if centres else []
        return main(["check", "ultrasound", "clinics", str(tmp_path / "clinics.csv"), *more])

    assert check("Ash,12,Leeds\nBirch,8,York") == 0
    assert "--with centres=FILE" in capsys.readouterr().err
    assert check("Ash,12,Leeds\nBirch,8,York", "Leeds\nYork") == 0
    assert check("Ash,12,Leeds\nBirch,8,York", "Leeds") == check("Ash,12,Leeds\nAsh,8,York") == 2
