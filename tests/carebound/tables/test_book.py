import io

import openpyxl
import pytest

from carebound.study import default_study
from carebound.tables import read_book, write_book
from engine.errors import InputError
from models.inputs import declared
from models.presets import presets
from models.registry import shipped, shipped_names


def tables_of(scenario):
    return [about for about in declared(shipped(scenario).inputs_type).values() if about.row]


def edited(change):
    data = write_book(tables_of("pathway"), default_study("pathway").inputs)
    book, saved = openpyxl.load_workbook(io.BytesIO(data)), io.BytesIO()
    change(book)
    book.save(saved)
    return read_book(saved.getvalue(), "mine.xlsx", tables_of("pathway"))


@pytest.mark.parametrize("scenario", [name for name in shipped_names() if tables_of(name)])
def test_every_scenario_s_workbook_reads_back_unchanged(scenario):
    inputs, tables = default_study(scenario, list(presets(scenario))[-1]).model().inputs, tables_of(scenario)
    read = read_book(write_book(tables, inputs.model_dump(mode="json")), "all.xlsx", tables)
    assert read.tables == {about.name: inputs.model_dump()[about.name] for about in tables}


def test_sheets_that_are_missing_or_strange_are_named():
    def change(book):
        book["Routes"].title = "Roots"
        book["Steps"].append(["Home care", None, 72])

    read = edited(change)
    assert [row["name"] for row in read.tables["steps"]] == ["Ward", "Home care"]
    assert "routes" not in read.tables
    assert "The sheet “Roots” is named after no table, so it was not read." in read.notes
    assert read.notes[-1] == "These tables are not in it, and stay as they are: Routes."


def test_a_bad_cell_is_named_by_sheet_row_and_column():
    with pytest.raises(InputError, match=r"Steps.*row 3.*Average time"):
        edited(lambda book: book["Steps"].append(["Home care", None, "long"]))


def test_a_file_of_one_table_is_sent_to_that_table():
    with pytest.raises(InputError, match="upload it under the one table"):
        read_book(b"Step,Average time\nWard,3\n", "steps.csv", tables_of("pathway"))
