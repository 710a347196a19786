import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carebound.tables import Ambiguous, is_number, read_grid, read_numbers
from engine.errors import InputError


def numbers(text, *part, **options):
    return read_numbers(read_grid(text.encode(), "m.csv"), *part, **options).values


@pytest.mark.parametrize(
    ("written", "value"),
    [
        *((minus, -1.5) for minus in ("-1.5", "−1.5", "(1.5)", "$(1.5)", "1.5-", "-$1.5", "$-1.5", "-1,5 €")),
        ("0,234", 0.234),
        ("1234,567", 1234.567),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        (".5", 0.5),
        ("1,234E-3", 0.001234),
        ("USD 5", 5),
        ("83%", 83),
    ],
)
def test_a_number_with_one_reading(written, value):
    assert numbers(f"{written};1\n2;3")[0, 0] == value


@pytest.mark.parametrize(
    "text", ["nan", "1_000", "0x10", "1 2", "--1", "(1", "1.2.3", "5k", "1-2", "$", "1/2"]
)
def test_what_is_not_a_number(text):
    assert not is_number(text)


@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=2, max_size=8),
    st.integers(0, 4),
    st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
)
def test_formatted_numbers_are_read_exactly_or_asked_about(wholes, places, style):
    thousands, mark = style
    values = [round(whole / 10**places, places) for whole in wholes]
    text = ";".join(f"{value:,.{places}f}" for value in values).translate({44: thousands, 46: mark})
    try:
        found = numbers(text)
    except Ambiguous:
        found = numbers(text, decimal=mark)
    assert found.tolist() == [values]


def test_one_cell_settles_the_whole_matrix():
    assert numbers("1,234;2,000\n3,500;0,5").tolist() == [[1.234, 2], [3.5, 0.5]]
    assert numbers("1.234,2.000\n3.500,4").tolist() == [[1.234, 2], [3.5, 4]]
    with pytest.raises(Ambiguous, match="line 1, column 1"):
        numbers("1,234;2,000\n3,500;4")


def test_a_blank_is_never_zero():
    assert np.isnan(numbers("1,,3\n4,5\n")).tolist() == [[False, True, False], [False, False, True]]


def test_text_in_a_matrix_is_placed():
    with pytest.raises(InputError, match=r"m\.csv, line 4, column 2: “oops”"):
        numbers("a,b\n1,2\n\n3,oops\n", [1, 2])
