import csv
import io
from datetime import date

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carebound.tables import read_grid, read_table, template, write_csv, write_workbook
from carebound.tables.grid import tidy
from models.inputs import declared
from models.registry import shipped, shipped_names

NAMES = [
    "=1+1",
    "+44",
    "-x",
    "@SUM(A1)",
    "'=1+1",
    "a;=1+1",
    "<script>x</script>",
    "**x** ![](u)",
    "007",
    'a "b", c',
]
WRITERS = {"csv": write_csv, "xlsx": lambda header, rows: write_workbook({"Sheet": (header, rows)})}
TABLES = [
    (name, about.name)
    for name in shipped_names()
    for about in declared(shipped(name).inputs_type).values()
    if about.row
]


@pytest.mark.parametrize("format", WRITERS)
@given(st.lists(st.text("=+-@'\",;|\t \\aé1.%#", max_size=6).map(tidy).filter(bool), max_size=5))
def test_text_survives_a_round_trip(format, more):
    rows = [[name, "x"] for name in NAMES + more]
    assert read_grid(WRITERS[format](["=Name", "b"], rows), "f").rows == [["=Name", "b"], *rows]


@pytest.mark.parametrize("separator", ",;")
def test_no_csv_cell_starts_a_formula(separator):
    text = write_csv(["=a"], [[name] for name in [*NAMES, "\t=1", " =1"]]).decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert len(cells) == len(NAMES) + 3
    assert not [cell for cell in cells if cell.lstrip()[0] in "=+-@"]


def test_csv_keeps_numbers_as_numbers():
    row = [np.float64(-1.5), np.int64(-3), np.nan, None, np.True_, date(2011, 4, 3)]
    assert write_csv(list("abcdef"), [row]) == b"\xef\xbb\xbfa,b,c,d,e,f\r\n-1.5,-3,,,yes,2011-04-03\r\n"


def test_a_workbook_is_tidy_and_holds_no_formula():
    rows = [[name + "\x07", 1_250_000, 1 / 3] for name in NAMES]
    data = write_workbook({"Plans: a/b": (["Name", "Cost", "Share"], rows), "plans a b": (["Empty"], [])})
    book = openpyxl.load_workbook(io.BytesIO(data))
    sheet = book.active
    assert book.sheetnames == ["Plans a b", "plans a b 2"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(name, "s") for name in NAMES]
    assert (sheet["B2"].number_format, sheet["C2"].number_format) == ("#,##0", "#,##0.000")
    assert sheet["C2"].value == pytest.approx(1 / 3, abs=1e-15)
    assert sheet.freeze_panes == "A2"
    assert sheet.column_dimensions["A"].width > max(map(len, NAMES))


@pytest.mark.parametrize("format", WRITERS)
@pytest.mark.parametrize(("scenario", "table"), TABLES)
def test_every_scenarios_template_reads_back_unchanged(scenario, table, format):
    inputs = shipped(scenario).inputs_type
    about, rows = declared(inputs)[table], inputs().model_dump()[table]
    assert read_table(template(about, rows, format), "template", about).rows == rows
