"""Files as simulation tools and spreadsheets write them give the plain file's answer, or a question."""

import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from carebound.cli import main
from carebound.shortlisting import shortlist
from carebound.shortlisting.api import load
from carebound.study.definition import read_study
from carebound.tables import Ambiguous
from engine.errors import InputError
from engine.shortlist.bootstrap import chances_of_meeting

FILES = Path(__file__).resolve().parents[1] / "fixtures" / "files"
NAMES = ["Ash", "Birch", "Cedar"]
WAIT = np.loadtxt(FILES / "matrix_plain.csv", delimiter=",", skiprows=1)[:, 1:]
MOVES = np.array([[60, 40, 20]]) + np.arange(10)[:, None]
RUNS = list(range(1, 11))
FRAME = pd.DataFrame(WAIT, columns=NAMES)
BODY = [[run, *row] for run, row in zip(RUNS, WAIT, strict=True)]
LONG = [[name, run, WAIT[run - 1, at], MOVES[run - 1, at]] for at, name in enumerate(NAMES) for run in RUNS]


def text(*rows, between=","):
    return "".join(between.join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    made.save(data := io.BytesIO())
    return data.getvalue()


@pytest.fixture
def saved(tmp_path):
    def save(content, name="wait.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def matrix(path, designs=None, **reading):
    request = load(path, (), (), None, designs, **reading)
    return request.data, request.data.outputs[request.goal].T


def table(paths, output="Wait", **reading):
    request = load(output, (), (), paths, None, **reading)
    return request.data, request.data.outputs[request.goal].T


@pytest.mark.parametrize(
    ("name", "noted"),
    [
        ("matrix_ci_rows.csv", "line 14 (“Half width”)"),
        ("matrix_describe.csv", "line 12 (“count”)"),
        ("matrix_unlabelled_total.csv", "line 12"),
        ("matrix_parameter_rows.csv", "line 3 (“Nurses”)"),
        ("matrix_index_and_run.csv", "column 1 is an index"),
        ("matrix_mean_column.csv", "(“Average”) is the mean"),
        ("matrix_notes_first.xlsx", "left out: “Notes”"),
        ("matrix_sheet_per_output.xlsx", "not “Transfers”"),
        ("matrix_merged_header.xlsx", "Mean wait (hours)"),
        ("matrix_old.xls", "names"),
        ("matrix_open.ods", "names"),
    ],
)
def test_a_matrix_reads_like_the_plain_one_and_says_what_was_left_out(name, noted):
    data, values = matrix(FILES / name)
    assert (data.designs, values.tolist()) == (NAMES, WAIT.tolist())
    assert noted in " ".join(data.notes)


def test_summary_rows_do_not_change_the_winner():
    for suffix in ("", "_plain"):
        limit = {FILES / f"flip_use{suffix}.csv": 80}
        assert shortlist(FILES / f"flip_wait{suffix}.csv", at_least=limit, first_stage=10).final == [1]


def test_two_rows_of_factors_name_the_designs():
    data, values = matrix(FILES / "matrix_two_row_header.xlsx")
    assert (data.designs[0], values.tolist()) == ("Beds 44, Bays 2", WAIT.tolist())
    assert matrix(FILES / "matrix_parameter_rows.csv")[0].details["Beds"] == ["44", "46", "48"]


def test_durations_are_minutes():
    data, values = matrix(FILES / "matrix_durations.xlsx")
    assert values == pytest.approx(WAIT, abs=1 / 120)
    assert "in minutes: “0:10:02” is 10.03" in " ".join(data.notes)


def test_rows_with_names_are_asked_about():
    with pytest.raises(Ambiguous, match="“Visits”, “Admissions”"):
        matrix(FILES / "matrix_outputs_down.csv")
    data, values = table(FILES / "matrix_outputs_down.csv")
    assert (len(data.outputs), values.shape, values[0, 0]) == (5, (10, 1), 3.05)


def test_designs_are_matched_by_name_and_never_by_position_when_names_disagree(saved):
    plain = FILES / "matrix_plain.csv"
    assert matrix(plain, FILES / "designs_other_case.csv")[0].details == {"Beds": ["48", "44", "40"]}
    assert matrix(plain, saved("Ward,Beds\ncedar,1\nash,2\nbirch,3\n"))[0].details == {
        "Beds": ["2", "3", "1"]
    }
    with pytest.raises(InputError, match="no row for the design “Ash”"):
        matrix(plain, saved("Design,Beds\nOak,1\nElm,2\nYew,3\n"))
    with pytest.raises(InputError, match="no column for the design “Ash”"):
        shortlist(plain, at_most={saved(text(["Oak", "Elm", "Yew"], *WAIT)): 50})
    moves = saved(text(["Cedar moves", "Birch moves", "Ash moves"], *WAIT[:, ::-1]))
    assert load(plain, (), {moves: 50}, None, None).data.outputs["wait"].T.tolist() == WAIT.tolist()


@pytest.mark.parametrize(
    "names",
    [
        "long_r_na.csv",
        "long_experiment_first.csv",
        "long_statistic_name.csv",
        "long_merged_design.xlsx",
        "matrix_sheet_per_output.xlsx",
        "per_design_Ash.csv per_design_Birch.csv per_design_Cedar.csv",
    ],
)
def test_a_table_reads_like_the_plain_matrix(names):
    data, values = table([FILES / name for name in names.split()])
    assert (data.designs, values.tolist()) == (NAMES, WAIT.tolist())


def test_factors_name_the_designs_of_a_long_table():
    data, values = table(FILES / "long_factors.csv")
    assert (data.designs[0], values.tolist()) == ("Beds 44", WAIT.tolist())


def test_runs_across_the_page_are_one_designs_outputs():
    data, values = table(FILES / "runs_across.csv", "Queue.Wait")
    assert (list(data.outputs), values[:, 0].tolist()) == (["Queue.Wait", "Bed.Use"], WAIT[:, 0].tolist())


def test_the_command_takes_a_sheet_or_a_file_for_each(capsys):
    sheets = FILES / "matrix_sheet_per_output.xlsx"
    files = [str(FILES / f"per_design_{name}.csv") for name in NAMES]
    for options in (
        ["--minimise", f"{sheets}:Wait", "--at-most", f"{sheets}:Transfers=50"],
        ["--table", *files, "--minimise", "Wait", "--at-most", "Transfers=50"],
    ):
        assert main(["shortlist", *options, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["final"] == [2]


@pytest.mark.parametrize("name", sorted(path.name for path in FILES.glob("clinics_*")))
def test_a_table_of_clinics_has_three_with_25_visits(name, capsys):
    assert main(["check", "ultrasound", "clinics", str(FILES / name)]) == 0
    title, _, *rows = capsys.readouterr().out.splitlines()
    centre = "Tacoma" if "merged" in name else "Central"
    assert title == "Clinics: 3 rows"
    assert [row.split()[:3] for row in rows] == [
        [clinic, visits, centre] for clinic, visits in zip(NAMES, ("12", "8", "5"), strict=True)
    ]


def test_a_study_saved_by_notepad_opens():
    assert read_study((FILES / "study_notepad.toml.txt").read_bytes(), "study.toml").name == "Café"


ACROSS = [[name, *WAIT[:, at]] for at, name in enumerate(NAMES)]
MATRICES = {
    "pandas": FRAME.to_csv(),
    "pandas, saved twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "pandas with describe": pd.concat([FRAME, FRAME.describe()]).to_csv(),
    "pandas, turned": FRAME.T.rename_axis("scenario").to_csv(),
    "R's write.csv": text(['""', *NAMES], *([f'"{run}"', *row] for run, *row in BODY)),
    "R's write.table": text([f'"{name}"' for name in NAMES], *BODY, between=" "),
    "seeds": text(["Run", "Seed", *NAMES], *([run, run * 7919 % 101, *row] for run, *row in BODY)),
    "seeds at the right": text([*NAMES, "Random seed"], *([*row, 9001 * run] for run, *row in BODY)),
    "sorted by a result": text(["Run", *NAMES], *sorted(BODY, key=lambda row: row[1])),
    "a total of the run numbers": text(["Run", *NAMES], *BODY, [55, *WAIT.sum(0).round(2)]),
    "a mean of the run numbers": text(["Run", *NAMES], *BODY, [5.5, *WAIT.mean(0).round(2)]),
    "summaries on top": text(["Run", *NAMES], ["Mean", *WAIT.mean(0)], [None, *WAIT.std(0)], *BODY),
    "summaries in German": text(["Lauf", *NAMES], *BODY, ["Schnitt", 1, 2, 3], between=";").replace(".", ","),
    "no labels at all": text(NAMES, *WAIT, WAIT.mean(0).round(2), WAIT.std(0, ddof=1).round(3)),
    "labels at the right": text(NAMES, *WAIT, [*WAIT.mean(0), "Average"]),
    "a title block": text(["Ward model"], ["Replications", 10], ["Warm-up", 30], [], ["Run", *NAMES], *BODY),
    "a title block, no count": text(["Model", "Ward"], ["Replications", 10], NAMES, *WAIT, ["Source: us"]),
    "units": text(["Run", *NAMES], [None, "hours", "hours", "hours"], *BODY),
    "footnotes": text(["Run", "Ash*", "Birch [1]", "Cedar"], *BODY, [1, "Opened in May"], ["* Today"]),
    "remarks between": text(["Run", "Status", *NAMES], *([run, "OK", *row] for run, *row in BODY)),
    "runs across": text(["Scenario", *(f"Run {run}" for run in RUNS), "Mean"], *([*it, 1] for it in ACROSS)),
    "numbered runs across": text(["Replication", *RUNS], *ACROSS),
    "a total that keeps the count": pd.concat([FRAME, FRAME.sum().to_frame().T], ignore_index=True).to_csv(),
    "a last column in Finnish": FRAME.assign(Yhteensä=FRAME.sum(axis=1)).to_csv(),
    "the best and the range": FRAME.assign(Best=WAIT.min(1), Range=np.ptp(WAIT, 1)).to_csv(),
    "runs across, under a title": text(["Ward"], ["Scenario", *(f"Rep {run}" for run in RUNS)], *ACROSS),
    "a long table": text(["Scenario", "Run", "Wait"], *(row[:3] for row in LONG)),
    "after a sheet of settings": book(
        Settings=[(f"Rate of {letter}", 2.5) for letter in "abcdefg"], Runs=[["Run", *NAMES], *BODY]
    ),
    "away from the corner": book(Runs=[[], [], *([None, None, *row] for row in (["Run", *NAMES], *BODY))]),
}


@pytest.mark.parametrize("form", MATRICES)
def test_other_matrices_read_alike(saved, form):
    data, values = matrix(saved(MATRICES[form]))
    assert (data.designs, values.tolist()) == (NAMES, WAIT.tolist())


def test_a_frame_with_its_runs_and_summaries_reads_alike():
    frame = FRAME.assign(Run=RUNS)
    data, values = matrix(pd.concat([frame, frame.describe()]))
    assert (data.designs, values.tolist()) == (NAMES, WAIT.tolist())


HEADER = ["Scenario", "Replication", "Wait", "Moves"]
STACKED = [
    [name, run, output, it] for name, run, *row in LONG for output, it in zip(HEADER[2:], row, strict=True)
]
TABLES = {
    "R with row names": text(["", *HEADER], *([at, *row] for at, row in enumerate(LONG, 1))),
    "a title and averages": text(
        ["Results"],
        ["Runs", 10],
        HEADER,
        *LONG[:10],
        ["Ash", "Average", 10, 64],
        *LONG[10:],
        ["Total", None, 9, 9],
    ),
    "a pivot table's blanks": text(
        HEADER, *([name if run == 1 else None, run, *it] for name, run, *it in LONG)
    ),
    "text in another output": text(HEADER, [*LONG[0][:3], "#DIV/0!"], *LONG[1:]),
    "a number beside the name": text(["Design ID", *HEADER], *([NAMES.index(row[0]), *row] for row in LONG)),
    "a design column by another name": text(["Ward", *HEADER[1:]], *LONG),
    "a unit in the heading": text(["Scenario", "Rep", "Wait (hours)", "Moves"], *LONG),
    "a design that averages the others": text(
        HEADER, *LONG, *(["All", run, WAIT[run - 1].mean().round(2), 4] for run in RUNS)
    ),
    "titled tables, one below another": "".join(
        text([name], HEADER[1:], *(row[1:] for row in LONG if row[0] == name), []) for name in NAMES
    ),
    "no run column": text(["Scenario", "Wait"], *(row[::2] for row in LONG)),
    "named runs": text(HEADER, *([name, f"Run {run}", *it] for name, run, *it in LONG)),
    "pandas' melt": text(["scenario", "rep", "variable", "value"], *STACKED),
    "tidyr's pivot_longer": text(["scenario", "replication", "name", "value"], *STACKED),
    "Arena's statistics": text(
        ["Scenario", "Replication", "Name", "Data Type", "Average", "Maximum"],
        *([name, run, output, f"{output} time", it, 99] for name, run, output, it in STACKED),
    ),
    "pandas' two header rows": pd.concat(
        {"Wait": FRAME, "Moves": pd.DataFrame(MOVES + 0.5, columns=NAMES)}, axis=1
    ).to_csv(),
    "designs merged over outputs": text(
        [None, *(cell for name in NAMES for cell in (name, None))],
        ["Run", *HEADER[2:] * 3],
        *([run, *np.column_stack([WAIT[run - 1], MOVES[run - 1]]).ravel()] for run in RUNS),
    ),
    "runs across, for every design": text(
        ["Scenario", "Statistic", *(f"Rep {run}" for run in RUNS)],
        *(
            [name, output, *it[:, at]]
            for at, name in enumerate(NAMES)
            for output, it in (("Wait", WAIT), ("Moves", MOVES))
        ),
    ),
    "a sheet for each design": book(
        Summary=[["Scenario", "Mean wait"], *zip(NAMES, WAIT.mean(0), strict=True)],
        **{name: [HEADER[1:], *(row[1:] for row in LONG if row[0] == name)] for name in NAMES},
    ),
    "Simul8's trials": book(
        **{
            name: [
                [
                    "Simulation Object",
                    "Performance Measure",
                    *(f"Run {run}" for run in RUNS),
                    "-95%",
                    "Average",
                    "95%",
                ],
                ["Queue", "Wait", *WAIT[:, at], 1, 2, 3],
                [None, "Items Entered", *MOVES[:, at], 1, 2, 3],
            ]
            for at, name in enumerate(NAMES)
        }
    ),
}


@pytest.mark.parametrize("form", TABLES)
def test_other_tables_read_alike(saved, form):
    data, values = table(saved(TABLES[form], "results.csv"))
    assert (data.designs, values.tolist()) == (NAMES, WAIT.tolist())


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Iteration,Replication,beds,Wait", lambda at, run: [at + 1, run, 44 + at]),
        ("Run,beds,nurses,Wait", lambda at, run: [10 * at + run, 44 + at // 2, 6 + at % 2]),
        ("seed,beds,nurses,Wait", lambda at, run: [100 + run, 44 + at // 2, 6 + at % 2]),
        ("beds,nurses,Wait", lambda at, run: [44 + at // 2, 6 + at % 2]),
        ("Experiment,Scenario,Rep,Wait", lambda at, run: ["AB"[at // 2], "XY"[at % 2], run]),
    ],
)
def test_designs_without_one_name_are_told_apart(saved, header, row):
    rows = [[*row(at, run), WAIT[run - 1, at]] for at in range(3) for run in RUNS]
    assert table(saved(text([header], *rows), "results.csv"))[1].tolist() == WAIT.tolist()


def test_a_name_or_arithmetic_alone_removes_no_design(saved):
    assert matrix(saved(text(["Low", "Average", "High"], *WAIT)))[0].designs == ["Low", "Average", "High"]
    assert matrix(saved(text(["Min beds", "Max beds", "All day"], *WAIT)))[1].shape == (10, 3)
    data, _ = matrix(saved(text(["Oak", *NAMES], *np.column_stack([WAIT.sum(1).round(2), WAIT]))))
    assert data.designs == ["Oak", *NAMES]
    assert "(“Oak”) equals the total of the others. It was kept" in " ".join(data.notes)


@pytest.mark.parametrize(
    ("content", "name", "shapes"),
    [
        (text(NAMES, *WAIT, WAIT.mean(0).round(3), [3.7] * 3), "line 13", [(11, 3), (10, 3)]),
        (text(NAMES, [44, 46, 48], *WAIT), "line 2", [(11, 3), (10, 3)]),
        (text(["Warm-up", *NAMES], *([30, *row] for row in WAIT)), "Warm-up", [(10, 4), (10, 3)]),
        (text(["Ash", "Birch", "Maximum"], *WAIT), "Maximum", [(10, 3), (10, 2)]),
        (
            text([*NAMES, "u"], *([*row, 7919**2 * run % 999983] for run, *row in BODY)),
            "u",
            [(10, 4), (10, 3)],
        ),
        (text(["Run", *NAMES], *BODY, ["Moves"], ["Run", *NAMES], *BODY), "line 14", [(20, 3), (10, 3)]),
        (text(["Run", *NAMES], *BODY, *([None, *row] for row in WAIT)), "line 12", [(20, 3), (10, 3)]),
    ],
)
def test_a_doubtful_row_or_column_is_asked_about(saved, capsys, content, name, shapes):
    assert main(["shortlist", "--minimise", str(saved(content))]) == 2
    assert f"or --skip {name}" in capsys.readouterr().err.replace("'", "")
    assert [matrix(saved(content), keep={name: kept})[1].shape for kept in (True, False)] == shapes


SUMMARIES = {
    "Total": np.sum,
    "Average": np.mean,
    "Std Dev": lambda values, axis: np.std(values, axis, ddof=1),
    "Max": np.max,
    "Median": np.median,
    "95% half width": lambda values, axis: 1.96 * np.std(values, axis, ddof=1) / values.shape[axis] ** 0.5,
}


def dressed(values, rng):
    """The matrix with any mix of a header, summaries, index columns, titles and footnotes."""

    def some(items, chance=0.3):
        return [items[at] for at in rng.permutation(len(items)) if rng.random() < chance]

    size, has_header = len(values), rng.random() < 0.8
    columns = {f"Ward {letter}": column for letter, column in zip("ABCDEFG", values.T, strict=False)}
    columns |= {
        name: SUMMARIES[name](values, 1).round(3) for name in some(list(SUMMARIES), 0.15 * has_header)
    }
    indexes = {"": range(size), "Run": range(1, size + 1), "Rep": [f"Rep {n + 1}" for n in range(size)]}
    indexes = dict(some([*indexes.items(), ("Seed", rng.permutation(10**5)[:size] + 10**6)]))
    figures = np.column_stack(list(columns.values()))
    rows = [[*(index[at] for index in indexes.values()), *figures[at]] for at in range(size)]
    labelled = rng.random() < 0.7
    if labelled and not indexes:
        indexes, rows = {"": None}, [[None, *row] for row in rows]
    for name in some(list(SUMMARIES)):
        side = [name if labelled else None, *[None] * len(indexes)][: len(indexes)]
        rows.insert(0 if rng.random() < 0.2 else len(rows), [*side, *SUMMARIES[name](figures, 0).round(3)])
    titles = some([["Ward model"], ["Replications", size], ["Made on", "3 May 2024"], []])
    return text(
        *titles, *[[*indexes, *columns]] * has_header, *rows, *some([["Source: our model"], ["* hours"]])
    )


def test_any_mix_of_summaries_indexes_and_titles_leaves_a_shortlist_unchanged_or_asks(saved):
    asked = 0
    for seed in range(SEEDS := 150):
        rng = np.random.default_rng(seed)
        shape = rng.integers(8, 30), rng.integers(3, 7)
        values = rng.normal(rng.uniform(10, 13, shape[1]), 0.8, shape).round(2)
        path = saved(dressed(values, rng))
        try:
            read = matrix(path)[1]
        except Ambiguous:
            asked += 1
            continue
        assert read.tolist() == values.tolist(), f"seed {seed}:\n{path.read_text()}"
        if seed % 10 == 0:
            assert shortlist(path).final == shortlist(values).final
    assert asked < SEEDS / 5


@pytest.mark.parametrize("form", ["numbered", "labelled in a margin", "unlabelled"])
def test_the_ward_study_keeps_its_28_designs_under_average_and_std_dev_rows(ward_study, saved, form):
    paths, plain = (
        [],
        [ward_study / f"replications_{name}.csv" for name in ("wait_times", "util", "transfers")],
    )
    for path in plain:
        values = np.genfromtxt(path, delimiter=",")
        lines = [
            *path.read_text().split(),
            *text(np.nanmean(values, 0), np.nanstd(values, 0, ddof=1)).split(),
        ]
        side = [
            *(range(1, len(values) + 1) if form == "numbered" else [""] * len(values)),
            "Average",
            "Std Dev",
        ]
        lines = lines if form == "unlabelled" else map("{},{}".format, side, lines)
        paths.append(saved("\n".join(lines), path.name))
    results = [
        shortlist(wait, at_least={use: 80}, at_most={moves: 50}, first_stage=10).final
        for wait, use, moves in (plain, paths)
    ]
    assert results[0] == results[1] and len(results[0]) == 28


def test_thousands_of_replications_are_resampled_with_the_right_spread():
    rng = np.random.default_rng(0)
    runs = rng.normal(size=20_500)
    one_error_inside = runs - runs.mean() - runs.std() / len(runs) ** 0.5
    together, _ = chances_of_meeting(one_error_inside[None, :, None], 4_000, rng)
    assert together[0] == pytest.approx(0.841, abs=0.03)
