"""Whole studies of problems whose true means are known, where the cheapest-looking plan is often lucky."""

import pytest

from benchmarks.certainty_studies import said


@pytest.mark.parametrize("kind", ["best", "good_enough"])
def test_a_rare_bill_with_no_range_is_not_passed_on_a_short_test(kind):
    assert not said(kind, "locums", False, 40_000, 2).false_verdict


@pytest.mark.parametrize("name", ["cancellations", "stock_outs"])
def test_the_luckiest_plan_on_a_long_frontier_is_not_suggested(name):
    found = said("trade_off", name, True, 40_000, 1)
    assert found.within and found.over_least < 0.25
