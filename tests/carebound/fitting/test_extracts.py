"""Extracts as systems write them must give the very times that went in."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from carebound.fitting.columns import choose_columns
from carebound.fitting.dating import Options, date_rows
from carebound.tables import Ambiguous, extracts
from carebound.tables.extracts import read_extract
from engine.errors import InputError

RNG = np.random.default_rng(0)
START = pd.Series(pd.Timestamp("2024-01-01") + pd.to_timedelta(np.sort(RNG.integers(0, 430_000, 600)), "min"))
END = START + pd.to_timedelta(RNG.integers(10, 9_000, 600), "min")


def days(times):
    return ((times - pd.Timestamp(0)) / pd.Timedelta(days=1)).to_numpy()


def dated(data, **options):
    extract = read_extract(data if isinstance(data, bytes) else data.to_csv(index=False).encode(), "x")
    return date_rows(extract, choose_columns(extract, {}), Options(**options))


def assert_exact(found, order=slice(None)):
    assert found.start == pytest.approx(days(START)[order], abs=2e-5, rel=0)
    assert found.length == pytest.approx((days(END) - days(START))[order], abs=4e-5)


def written(write):
    return pd.DataFrame({"Admitted": write(START), "Discharged": write(END)})


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.0000000",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H.%M",
        "%d%b%Y:%H:%M:%S",
        "%d%b%y:%H:%M",
        "%d-%b-%y %I.%M.%S.000000 %p",
        "%b %d %Y %I:%M%p",
        "%Y%m%d%H%M",
        "%A, %d %B %Y %H:%M",
    ],
)
def test_timestamps(form):
    assert_exact(dated(written(lambda times: times.dt.strftime(form))))


def test_counted_times():
    assert_exact(dated(written(lambda times: days(times) + 25_569)))
    seconds = written(lambda times: np.round(86_400 * days(times)).astype(int))
    with pytest.raises(Ambiguous, match="Unix"):
        dated(seconds)
    assert_exact(dated(seconds, epoch="unix"))
    assert_exact(dated(seconds + 3_653 * 86_400, epoch="sas"))


def test_dates_and_times_in_separate_columns():
    columns = {}
    for name, times in (("Admission", START), ("Discharge", END)):
        columns |= {f"{name} date": times.dt.strftime("%d/%m/%Y"), f"{name} time": times.dt.strftime("%H%M")}
    assert_exact(dated(pd.DataFrame(columns)))


def test_workbooks_and_packed_files():
    rows, book, packed = written(lambda times: times), io.BytesIO(), io.BytesIO()
    rows.to_excel(book, index=False, startrow=2)
    text = "Stays, as exported on 2024-12-01\n\n" + rows.to_csv(index=False, sep=";")
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("stays.csv", text.encode("utf-16"))
        archive.writestr("README.txt", "About")
    for data in (book.getvalue(), packed.getvalue(), gzip.compress(text.encode())):
        assert_exact(dated(data))


def test_both_orders_in_one_column():
    american = RNG.random(600) < 0.4
    rows = written(
        lambda it: it.dt.strftime("%d/%m/%Y %H:%M").mask(american, it.dt.strftime("%m/%d/%Y %H:%M"))
    )
    found = dated(rows)
    assert_exact(found)
    assert "both orders" in found.notes[0]


def test_dates_that_a_spreadsheet_has_swapped():
    def swapped(times):
        return times.dt.strftime("%d/%m/%Y %H:%M").mask(
            times.dt.day <= 12, times.dt.strftime("%m/%d/%Y %H:%M")
        )

    assert_exact(dated(written(swapped)))


def test_an_order_that_nothing_settles_is_asked_for():
    early = ((START.dt.day <= 12) & (END.dt.day <= 12)).to_numpy()
    rows = written(lambda times: times.dt.strftime("%d/%m/%Y %H:%M"))[early]
    with pytest.raises(Ambiguous, match="day or the month"):
        dated(rows)
    assert_exact(dated(rows, day_first=True), early)


def test_clock_changes():
    local = b"Start,End\n2024-03-31 00:30,2024-03-31 02:30\n2024-10-27 01:50,2024-10-27 01:10\n"
    assert 24 * dated(local, timezone="Europe/London").length == pytest.approx([1, 1 / 3])
    stated = dated(b"Start,End\n2024-03-31T00:30+00:00,2024-03-31T02:30+01:00\n")
    assert 24 * stated.length == pytest.approx([1])
    universal = dated(b"Start,End\n2024-07-01T08:00Z,2024-07-01T09:00Z\n", timezone="America/Chicago")
    assert 24 * (universal.start % 1) == pytest.approx([3])


def test_uneven_rows_keep_their_lines():
    extract = read_extract(b"Start,End\n2024-01-01\n\n2024-01-02,2024-01-03,x\n2024-01-04,2024-01-05\n", "x")
    assert (extract.lines.tolist(), extract.overlong) == ([2, 5], [4])


def test_limits_hold_for_what_a_file_unpacks_to(monkeypatch):
    monkeypatch.setattr(extracts, "_MOST_BYTES", 10_000)
    with pytest.raises(InputError, match="limit"):
        read_extract(gzip.compress(b"2024-01-01\n" * 1_000), "x.gz")
