import pytest

from carebound.cli import main


@pytest.fixture
def check(tmp_path, capsys):
    def run(text, *options, table="counts"):
        (file := tmp_path / "ours.csv").write_text(text, encoding="utf-8")
        return main(["check", "campaign", table, str(file), *options]), *capsys.readouterr()

    return run


def test_it_prints_the_table_as_understood(check):
    code, printed, notes = check("Processed;Date;Arrived\n899;27.10.2011;1.991\n")
    assert code == 0
    assert printed.splitlines()[-1].split() == ["2011-10-27", "1991", "899"]
    assert "27 October 2011" in notes


def test_an_ambiguous_file_is_told_which_option_settles_it(check):
    text = "date,arrived,processed\n10/11/2011,20,10\n"
    code, printed, message = check(text)
    assert (code, printed) == (2, "")
    assert "--dates day-first" in message and "--dates month-first" in message
    assert "2011-10-11" in check(text, "--dates", "month-first")[1]


def test_it_applies_the_scenarios_own_checks(check):
    code, _, message = check("date,arrived,processed\n2011-10-12,20,30\n")
    assert code == 2 and "fails a check" in message


def test_an_unknown_table_or_file_is_named(check, capsys):
    assert "Choose from counts" in check("", table="nothing")[2]
    assert main(["check", "campaign", "counts", "absent.csv"]) == 2
    assert "absent.csv cannot be read" in capsys.readouterr().err
