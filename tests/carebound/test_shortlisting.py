import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carebound.cli import main
from carebound.shortlisting import shortlist
from carebound.shortlisting.api import load
from carebound.shortlisting.designs import with_designs
from carebound.shortlisting.example import example_files
from carebound.shortlisting.listing import as_csv, every_design, table_to_fill_in
from carebound.shortlisting.replications import File
from carebound.shortlisting.sources import read_matrices, read_tables
from carebound.tables import Ambiguous, write_workbook
from engine.errors import InputError

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "shortlist"
NAMES = ["North", "South", "East", "West"]
# North is best but too empty. South and East are close, and West is far behind.
NOISE = np.random.default_rng(0).normal(0, 0.05, (2, 50, 4))
WAIT = (np.array([5, 10, 10.2, 20]) + NOISE[0]).round(4)
USE = (np.array([70, 85, 85, 85]) + NOISE[1]).round(4)


def text(*rows):
    return "".join(",".join("" if cell != cell else str(cell) for cell in row) + "\n" for row in rows)


def matrix(content, **options):
    return read_matrices({"wait": File("wait.csv", content.encode(), **options)})


def long_table(content):
    return read_tables([File("long.csv", content.encode())])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("wait.csv").write_text(text(NAMES, *WAIT[:10]))
    Path("use.csv").write_text(text(NAMES, *USE[:10]))


@pytest.fixture(scope="module")
def study(ward_study):
    paths = [ward_study / f"replications_{name}.csv" for name in ("wait_times", "util", "transfers")]
    return [np.genfromtxt(path, delimiter=",") for path in paths]


def test_the_command_gives_the_papers_answer_on_the_ward_study(ward_study, capsys):
    files = f"{ward_study}/replications_"
    limits = ["--at-least", f"{files}util.csv=80", "--at-most", f"{files}transfers.csv=50"]
    goal = ["--minimise", f"{files}wait_times.csv"]
    assert main(["shortlist", *goal, *limits, "--first-stage", "10", "--json"]) == 0
    printed = capsys.readouterr()
    answer = json.loads(printed.out)
    beds = np.loadtxt(ward_study / "doe.csv", delimiter=",", skiprows=1)[:, 1]
    assert 170 <= len(answer["stage1"]["feasible"]) <= 177
    assert 33 <= len(answer["stage1"]["shortlist"]) <= 38
    assert [beds[number - 1] for number in answer["final"]] == [48] * 28
    assert "replications_util.csv, line 42, column 12" in printed.err


@pytest.mark.parametrize("seed", range(1, 4))
def test_tight_limits_on_the_ward_study_recover_a_feasible_shortlist(study, seed):
    wait, use, moves = study
    limits = {"at_least": [(use, 86)], "at_most": [(moves, 40)]}
    result = shortlist(wait, **limits, first_stage=10, seed=seed)
    final = np.array(result.final) - 1
    assert len(final) > 0
    assert not set(result.final) & set(result.shortlist)
    assert (np.nanmean(use[:, final], axis=0) >= 86).all()
    assert (moves[:, final].mean(axis=0) <= 40).all()
    assert result.final == shortlist(wait, **limits, first_stage=50).final


def test_a_blank_is_reported_and_is_not_zero():
    use = USE.copy()
    use[3, 1] = np.nan
    result = shortlist(WAIT, at_least=[(use, 84)])
    assert result.final == [2, 3]
    assert result.means["output 1"][1] == pytest.approx(85, abs=0.05)
    assert "output 1, row 4, column 2" in result.notes[0]


def test_a_blank_in_the_last_row_does_not_shorten_the_first_stage():
    wait = WAIT[:10].copy()
    wait[9, 0] = np.nan
    result = shortlist(wait)
    assert (result.first_stage, result.to_run) == (10, [1])
    assert "row 10, column 1" in result.notes[0]


def test_a_goal_can_be_maximised_and_a_frame_names_its_designs():
    result = shortlist(maximise=pd.DataFrame(WAIT, columns=NAMES), at_most=[(WAIT, 15)])
    assert [result.names[number - 1] for number in result.final] == ["East", "South"]


def test_when_no_design_qualifies_it_says_so_and_shows_the_nearest():
    result = shortlist(WAIT, at_most=[(USE, 60)])
    assert (result.final, result.to_run, result.nearest[0]) == ([], [], 1)
    assert result.statement.startswith("No design qualifies")


def test_stage_one_asks_for_more_and_stage_two_takes_them_in_the_same_files(folder, capsys):
    command = ["shortlist", "--minimise", "wait.csv", "--at-least", "use.csv=80"]
    assert main([*command, "--to-run", "next.csv"]) == 0
    assert "Run more of: South, East" in capsys.readouterr().out
    assert Path("next.csv").read_text("utf-8-sig").split()[-2:] == ["South,11,50", "East,11,50"]

    for name, values in (("wait.csv", WAIT.copy()), ("use.csv", USE.copy())):
        values[10:, [0, 3]] = np.nan
        Path(name).write_text(text(NAMES, *values))
    result = shortlist("wait.csv", at_least={"use.csv": 80})
    assert (result.first_stage, result.final, result.to_run) == (10, [2, 3], [])
    assert result.replications.tolist() == [10, 50, 50, 10]
    assert result.reasons == ["Misses the limit: use at least 80", "", "", "More than 30% behind the best"]
    assert not any("blank" in note for note in result.notes)


def test_designs_brought_back_are_asked_for_when_the_files_lack_them():
    wait, use = WAIT.copy(), USE.copy()
    use[10:, 1:3] = 60
    wait[10:, [0, 3]] = use[10:, [0, 3]] = np.nan
    result = shortlist(wait, at_least=[(use, 80)])
    assert (result.shortlist, result.to_run) == ([2, 3], [4])
    assert result.reasons[1].startswith("Misses the limit")


def test_the_table_to_fill_in_can_be_completed_and_read_back(folder):
    request = load("wait.csv", {"use.csv": 80}, (), None, None)
    template = table_to_fill_in(request.data, request.answer(False, None, 0.05, 0))
    Path("long.csv").write_bytes(template)
    assert shortlist("wait", at_least={"use": 80}, table="long.csv").to_run == [2, 3]

    header, *rows = csv.reader(io.StringIO(template.decode("utf-8-sig")))
    cells = [(int(run) - 1, NAMES.index(name)) for name, run, *_ in rows]
    filled = [[*row[:2], WAIT[cell], USE[cell]] for row, cell in zip(rows, cells, strict=True)]
    Path("long.csv").write_text(text(header, *filled))
    result = shortlist("Wait", at_least={"USE": 80}, table="long.csv")
    assert (result.final, result.to_run) == ([2, 3], [])


@given(
    shape=st.tuples(st.integers(5, 9), st.integers(2, 7)),
    header=st.sampled_from(["none", "words", "from 0", "from 1"]),
    side=st.sampled_from(["none", "numbers", "words"]),
    title=st.booleans(),
    european=st.booleans(),
)
def test_every_form_of_a_matrix_reads_alike(shape, header, side, title, european):
    values = np.random.default_rng(shape).integers(0, 400, shape) + 0.25
    tops = {"words": [f"D{n}" for n in range(9)], "from 0": range(9), "from 1": range(1, 9)}
    rows = [list(row) for row in values]
    if side != "none":
        rows = [[n if side == "numbers" else f"Run {n}", *row] for n, row in enumerate(rows, start=1)]
    if header != "none":
        rows.insert(0, ["Replication"] * (side != "none") + list(tops[header])[: shape[1]])
    content = "Results of the model\n\n" * title + text(*rows)
    read = matrix(content.replace(",", ";").replace(".", ",") if european else content)
    assert read.outputs["wait"].tolist() == values.T.tolist()


def test_a_workbook_with_a_row_of_averages_reads_alike():
    rows = [*([number, *row] for number, row in enumerate(WAIT[:6], start=1)), ["Average", 1, 2, 3, 4]]
    read = read_matrices({"wait": File("wait.xlsx", write_workbook({"Runs": (["Run", *NAMES], rows)}))})
    assert (read.designs, read.outputs["wait"].tolist()) == (NAMES, WAIT[:6].T.tolist())
    assert any("Average" in note for note in read.notes)


def test_columns_of_replication_numbers_and_remarks_are_not_designs():
    rows = [[*row, number, "checked"] for number, row in enumerate(WAIT[:6], start=1)]
    read = matrix(text([*NAMES, "Replication", "Remarks"], *rows))
    assert (read.designs, read.outputs["wait"].tolist()) == (NAMES, WAIT[:6].T.tolist())


def test_a_first_row_that_may_be_a_header_is_never_guessed():
    content = text([1, 2, 3], *[[4, 6, 5]] * 6)
    with pytest.raises(Ambiguous, match="line 1: 1, 2, 3 could be"):
        matrix(content)
    assert [matrix(content, header=told).shared_length for told in (True, False)] == [6, 7]


def test_a_header_of_numbers_is_recognised_from_the_other_files():
    contents = {
        "wait": text([353, 360, 354], *WAIT[:5, :3]),
        "moves": text([354, 353, 360], *[[3, 1, 2]] * 5),
    }
    read = read_matrices({name: File(name, content.encode()) for name, content in contents.items()})
    assert read.designs == ["353", "360", "354"]
    assert read.outputs["moves"].tolist() == [[1] * 5, [2] * 5, [3] * 5]


@pytest.mark.parametrize("form", ["wide", "shuffled", "unnumbered", "numbered throughout", "stacked"])
def test_every_form_of_a_long_table_reads_alike(form):
    cells = [(run, design) for design in range(4) for run in range(12)]
    if form == "shuffled":
        cells.reverse()
    header = ["Scenario", "Rep", "wait", "use"]
    rows = [[design + 1, run + 1, WAIT[run, design], USE[run, design]] for run, design in cells]
    if form == "unnumbered":
        header, *rows = ([row[0], *row[2:]] for row in (header, *rows))
    elif form == "numbered throughout":
        rows = [[row[0], number, *row[2:]] for number, row in enumerate(rows)]
    elif form == "stacked":
        rows = [[*row[:2], header[at], row[at]] for row in rows for at in (2, 3)]
        header = ["Scenario", "Rep", "Output", "Value"]
    read = long_table(text(header, *rows))
    assert read.designs == ["1", "2", "3", "4"]
    assert read.outputs["wait"].tolist() == WAIT[:12].T.tolist()
    assert read.outputs["use"].tolist() == USE[:12].T.tolist()


def test_one_column_of_a_long_table_shows_the_decimal_mark_of_another():
    read = long_table("Design;Run;cost;wait\nA;1;1,234;0,5\nB;1;2,345;\nB;2;2,345;0,5\n")
    assert read.outputs["cost"][:, 0].tolist() == [1.234, 2.345]
    assert "long.csv, line 3, column 4" in read.notes[-1]


@pytest.mark.parametrize(
    "content",
    [
        "Design,Beds\nWest,4\nNorth,1\nEast,3\nSouth,2\n",
        "Beds,System\n4,4\n1,1\n3,3\n2,2\n",
        "Beds\n1\n2\n3\n4\n",
    ],
)
def test_the_table_of_designs_is_matched_by_name_number_or_order(content):
    read = with_designs(matrix(text(NAMES, *WAIT[:5])), File("designs.csv", content.encode()))
    assert read.details == {"Beds": ["1", "2", "3", "4"]}


def test_names_stay_text_in_downloads(folder):
    Path("wait.csv").write_text(text(["=1+1", "<script>", "**x**", "@a"], *WAIT[:10]))
    request = load("wait.csv", (), (), None, None)
    result = request.answer(False, None, 0.05, 0)
    for content in (as_csv(every_design(request.data, result)), table_to_fill_in(request.data, result)):
        assert content.splitlines()[1].startswith(b"'=1+1,")


LONG = "Design,Replication,wait\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text(*USE[:9]), "--at-least bad.csv=80", "bad.csv has 9 replications (rows) of 4 designs (columns)"),
        (text(*USE[:10, :3]), "--at-least bad.csv=80", "but wait.csv has 10 replications (rows) of 4"),
        (
            text(*USE[:4], [1, "lost", 3, 4], *USE[:5]),
            "--at-least bad.csv=80",
            "bad.csv, line 5, column 2: “lost”",
        ),
        (
            text(["oops", 1.5, 2.5, 3.5], *USE[:9]),
            "--at-least bad.csv=80",
            "bad.csv, line 1, column 1: “oops”",
        ),
        (text(*USE[:4], [1, 2, 3], *USE[:5]), "--at-least bad.csv=80", "bad.csv, line 5 has 3 cells"),
        (text(*USE[:4], [1, 2, 3, 4, 5], *USE[:5]), "--at-least bad.csv=80", "bad.csv, line 5 has 5 cells"),
        (text([*NAMES[:3], "Wets"], *USE[:10]), "--at-least bad.csv=80", "no column for the design “West”"),
        (
            text(*[[1.5, "", 2.5, 3.5]] * 10),
            "--at-least bad.csv=80",
            "bad.csv: the design “South” has 0 values",
        ),
        (
            text(*WAIT[:2]),
            "--minimise bad.csv",
            "bad.csv: each design has only 2 replications, which is too few",
        ),
        (text(*WAIT[:9, :1]), "--minimise bad.csv", "bad.csv has only one design"),
        (text(NAMES), "--minimise bad.csv", "a header and no replications"),
        ("", "--minimise bad.csv", "bad.csv is empty"),
        ("1,234;2,345\n" * 6, "--minimise bad.csv", "--decimal . or --decimal ,"),
        ("Run,Design,wait\n1,1,2.5\n", "--minimise bad.csv", "only one design"),
        (",Run 1,Run 2\nA,1,2.5\n", "--minimise bad.csv", "only one design"),
        ("Design 1,1,2.5\nDesign 2,1,2.5\n", "--minimise bad.csv", "only 2 replications"),
        ("", "--minimise absent.csv", "absent.csv cannot be read"),
        ("", "--first-stage 20", "only 10 replications, too few for a first stage of 20"),
        ("", "--first-stage 1", "first stage: 1 is not a whole number of at least 5"),
        ("", "--at-least use.csv=90 --at-most use.csv=80", "No design can have both"),
        ("", "--at-least use.csv=nan", "must be a number"),
        ("", "--to-run wait.csv", "would overwrite"),
        ("Beds\n1\n2\n", "--designs bad.csv", "bad.csv has 2 rows under its header"),
        ("Design,Beds\nNorth,1\n", "--designs bad.csv", "no row for the design “South”"),
        ("a,b\n1,2\n", "--table bad.csv --minimise a", "only one design"),
        (
            LONG + "A,1,2\nB,1,2\nA,1,3\n",
            "--table bad.csv",
            "line 4 has the same design and replication as line 2",
        ),
        (LONG + "A,1,2\n,1,2\n", "--table bad.csv", "line 3, column 1: the design is blank"),
        (
            LONG + "A,1,2\nB,1,2\n",
            "--table bad.csv --minimise cost",
            "no output “cost”. Its outputs are “wait”",
        ),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(folder, capsys, content, options, message):
    Path("bad.csv").write_text(content)
    assert main(["shortlist", "--minimise", "wait.csv", *options.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one goal"),
        ({"minimise": [1, 2, 3]}, "a row for each replication"),
        ({"minimise": [[1, "x"]]}, "matrix of numbers"),
        ({"minimise": [[1, np.inf]] * 6}, "row 1, column 2: the value is infinite"),
        ({"minimise": WAIT, "at_least": 80}, "at_least: give"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        shortlist(**arguments)


def test_the_example_files_are_what_the_ward_model_makes():
    for name, content in example_files().items():
        assert (EXAMPLES / name).read_bytes().splitlines() == content.splitlines()
