import pytest
from hypothesis import given
from hypothesis import strategies as st

from carebound import words


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (1234567, "$", "$1.23 million"),
        (-0.04321, "$", "−$0.0432"),
        (999_999, "", "1 million"),
        (12345, "days", "12,300 days"),
        (1.001, "hours a day", "1 hour a day"),
        (95.04, "%", "95%"),
        (100, "$ an hour", "$100 an hour"),
        (-1e-15, "", "0"),
        (3.2e12, "QALYs", "3,200 billion QALYs"),
    ],
)
def test_amounts_read_as_people_write_them(value, unit, text):
    assert words.amount(value, unit) == text


@given(st.floats(1e-6, 1e13), st.sampled_from([-1, 1]), st.integers(2, 6))
def test_a_printed_number_is_within_its_last_digit(size, sign, digits):
    figure, _, word = words.number(sign * size, digits).replace("−", "-").replace(",", "").partition(" ")
    read = float(figure) * {"": 1, "million": 1e6, "billion": 1e9}[word]
    assert read == pytest.approx(sign * size, rel=0.51 * 10 ** (1 - digits))


def test_a_whole_input_is_never_rounded():
    assert words.setting(43_599_555) == "43,599,555"


def test_a_long_list_says_how_many_it_leaves_out():
    assert words.listing(list("abcde"), most=3) == "a, b and 3 more"
