"""Finds the dirt in an extract. Every row is used, or counted under its reason for being set aside."""

import datetime
import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from carebound import words
from carebound.fitting.categories import Times, Withheld, kept_labels
from carebound.fitting.columns import ENDS, PLACE, Columns
from carebound.fitting.dating import Options, date_rows, days_in_unit
from carebound.fitting.journeys import arranged, link
from carebound.fitting.naming import coded
from carebound.fitting.people import patients_in
from carebound.fitting.period import busy_days, is_shifted, period_of
from carebound.fitting.records import FEWEST, Kind, Period, Records
from carebound.tables.extracts import Extract
from carebound.tables.header import spelt_out
from carebound.tables.stamps import EPOCH, each, numbers_in
from engine.errors import InputError
from engine.space import Array
from engine.wording import counted
from models.records import Fitting

_LEAST_PATIENTS, _LEAST_DAYS = 2 * FEWEST, 7
_PLACEHOLDER_DAYS = 25 * 365
#: A larger count or a longer wait is somebody's number, in the wrong column.
_MOST_IN_A_ROW, _LONGEST_WAIT_DAYS = 99_999, 999 * 7
_LINES_NAMED, _OWN_LENGTHS = 3, 50
_ARRIVAL_ONLY = " (counted as an arrival only)"
_MISSED = r"no.?show|\bdna\b|did not attend|not attended|missed|failed to attend|not brought|\bfta\b"
_YES, _NO = r"^(yes|y|true|1)$", r"^(no|n|false|0)$"
_BAND = re.compile(r"(\d+(?:\.\d+)?)(?:\D+(\d+(?:\.\d+)?))?")


class Cleaning:
    """`records` is what is left of the extract, and `set_aside` counts the rest by reason."""

    def __init__(
        self,
        extract: Extract,
        columns: Columns,
        fitting: Fitting,
        options: Options,
        since: datetime.date | None,
        categories: Collection[str],
    ) -> None:
        self._extract, self._columns, self._fitting = extract, columns, fitting
        self.read = len(extract.lines) + len(extract.overlong)
        self.set_aside: dict[str, int] = {}
        #: The first few lines of the file for each reason.
        self.lines: dict[str, list[int]] = {}
        self.notes = list(extract.notes)
        self._note("more cells than there are headings", np.array(extract.overlong))
        #: The columns whose labels were not all kept. Those of `categories` are confirmed, and are kept.
        self.withheld: list[Withheld] = []
        self._categories = categories
        self._names: dict[str, list[str]] = {}
        self._rows = pd.DataFrame(
            {"count": self._counts()} | {it: self._codes(it) for it in ("id", "group", "step")}
        )
        self._tell_patients()
        self._drop("no number of patients", ~self._rows["count"].between(0, _MOST_IN_A_ROW))
        self.records = (
            self._dated(options, since) if {"start", "end"} & set(columns) else self._banded(options)
        )

    def _counts(self) -> Array:
        if "count" not in self._columns:
            return np.ones(len(self._extract.lines))
        # A count is whole, so a mark before three digits can only separate thousands.
        cells = self._extract.columns[self._columns["count"]]
        return numbers_in(cells) if len(cells) > 1e5 else each(cells, _whole_number)

    def _codes(self, role: str) -> Array:
        if role not in self._columns:
            return np.full(len(self._extract.lines), -1)
        codes, self._names[role] = coded(
            self._extract.columns[self._columns[role]], keep_missing=role == "id"
        )
        return codes

    def _tell_patients(self) -> None:
        """By a column of their names or numbers. Failing that, a case or else a row stands for one."""
        rows, known = self._rows, patients_in(self._extract, self._categories)
        known = np.full(len(rows), -1) if known is None else known
        stand_ins = np.where(rows.id >= 0, len(rows) + rows.id, -1 - rows.index)
        self._rows = rows.assign(patient=np.where(known >= 0, known, stand_ins), is_known=known >= 0)

    def _note(self, reason: str, lines: Array) -> None:
        if len(lines):
            self.set_aside[reason] = self.set_aside.get(reason, 0) + len(lines)
            self.lines[reason] = np.sort(lines)[:_LINES_NAMED].tolist()

    def _drop(self, reason: str, marked: pd.Series) -> None:
        self._note(reason, self._extract.lines[self._rows.index[marked]])
        self._rows = self._rows[~marked]

    def _forget_length(self, reason: str, marked: pd.Series) -> None:
        self._note(reason + _ARRIVAL_ONLY, self._extract.lines[self._rows.index[marked]])
        self._rows = self._rows.assign(length=self._rows.length.mask(marked), open=self._rows.open & ~marked)

    def _require_enough(self) -> None:
        if self._rows["count"].sum() < _LEAST_PATIENTS:
            reasons = [f"{count:,} for {reason}" for reason, count in self.set_aside.items()]
            raise InputError(
                f"{self._extract.name} gives fewer than {_LEAST_PATIENTS} patients to learn from. "
                + f"Rows were set aside: {words.listing(reasons)}. " * bool(reasons)
                + "Check the columns, or take a longer period."
            )

    def _dated(self, options: Options, since: datetime.date | None) -> Records:
        dated = date_rows(self._extract, self._columns, options)
        self.notes += dated.notes
        length = np.nan * dated.start if dated.length is None else dated.length
        self._rows = self._rows.join(
            pd.DataFrame({"start": dated.start, "length": length, "open": dated.endless})
        )
        self._drop("no start that can be read", self._rows.start.isna())
        if since:
            self._drop("before the first day asked for", self._rows.start < (since - EPOCH).days)
        self._require_enough()
        kind = self._kind(dated.length is not None)
        self._drop_duplicates()
        if kind == "stays":
            self._drop_markers()
        self._require_enough()
        shifted = is_shifted(self._rows.start.to_numpy())
        if not shifted and kind != "list":
            self._drop_strays()
            if self._rows.start.min() < 0:
                raise InputError(
                    f"{self._extract.name}: the starts go back before {EPOCH.year}, so they may be "
                    "dates of birth. Choose the column that holds the arrival."
                )
        cut = self._cut(shifted or kind == "list")
        if kind == "stays":
            self._check_lengths(cut, shifted)
        elif kind == "list":
            self._rows = self._rows.assign(length=np.floor(cut) + 1 - self._rows.start, open=True)
            self.notes.append("With no column of ends, every row is taken to be still waiting.")
        shares = self._shares()
        names = self._named(
            Times(dated=True, timed=dated.timed, exclusive=kind == "stays" and self._fitting.rows != "wait")
        )
        heading = spelt_out(self._columns.get("start") or "end")
        rows = link(
            self._rows,
            linked="step" in self._columns and self._fitting.rows != "wait",
            of_places=bool(re.search(PLACE, spelt_out(self._columns.get("step", "")))),
            gaps=None if kind != "events" else "before" if re.search(ENDS, heading) else "after",
        )
        records = arranged(Records(kind, rows, *names, None, dated.timed, shares), self._fitting)
        if shifted:
            return records
        return replace(records, period=self._period(records, cut))

    def _named(self, times: Times) -> tuple[list[str], list[str]]:
        """The names of the groups and of the steps. No label leaves the extract by any other way."""
        rows, names = self._rows, dict[str, list[str]](group=[], step=[])
        if (patients := rows.patient.nunique()) < FEWEST and rows.is_known.all():
            self.notes.append(
                f"The rows are of only {counted(patients, 'patient')}, so even totals say much about each."
            )
        for role in ("group", "step") if self._fitting.rows in ("routes", "arrivals") else ("group",):
            names[role] = self._names.get(role, [])
            if names[role] and self._columns[role] not in self._categories:
                names[role], withheld = kept_labels(rows, role, names[role], self._columns, times)
                if withheld and withheld.column not in [it.column for it in self.withheld]:
                    self.withheld.append(withheld)
        return names["group"], names["step"]

    def _kind(self, has_ends: bool) -> Kind:
        if has_ends and self._rows.length.notna().any():
            return "stays"
        if "count" in self._columns:
            return "arrivals"
        if self._fitting.rows == "wait":
            return "list"
        repeats = self._rows.id[self._rows.id >= 0].duplicated().mean() > 0.3
        return (
            "events" if "step" in self._columns and repeats and self._fitting.rows == "routes" else "arrivals"
        )

    def _drop_duplicates(self) -> None:
        rows = self._rows
        if "id" in self._columns:
            # Of two copies, the one with an end was exported later.
            ranked = rows.loc[rows.length.isna().sort_values(kind="stable").index]
            self._drop(
                "duplicate", (ranked.duplicated(["id", "start", "step"]) & (ranked.id >= 0)).sort_index()
            )
            return
        times = {self._columns.get(role) for role in ("start", "end", "start_time", "end_time")}
        cells = {
            f"cell {name}": it.dictionary_encode().indices.to_numpy()[rows.index]
            for name, it in self._extract.columns.items()
            if name not in times
        }
        whole = (86_400 * rows[["start", "length"]]).round().assign(**cells)
        keys, week_later = (
            pd.util.hash_pandas_object(it, index=False)
            for it in (whole, whole.assign(start=whole.start + 7 * 86_400))
        )
        copies = keys.duplicated()
        # Rows match those of a week later only by chance, which shows how often they match each other so.
        if "count" in self._columns or 2 * keys[~copies].isin(week_later).sum() < keys[copies].nunique():
            self._drop("duplicate", copies)
        elif copies.any():
            self.notes.append(
                f"Rows that match an earlier one were kept ({copies.sum():,}): with no case number, chance "
                "explains them."
            )

    def _drop_markers(self) -> None:
        """Some systems add a row for the discharge itself. It has no end, and starts as a stay ends."""
        rows = self._rows
        if self._fitting.rows == "wait" or not rows.open.any():
            return
        always = rows.groupby("step").open.transform("mean") > 0.95
        self._drop("marks a departure, and is no stay", rows.open & always & ~always.all())

    def _drop_strays(self) -> None:
        rows = self._rows
        first, end = busy_days(rows.start.to_numpy(), rows["count"].to_numpy())
        reach = max(366, end - first)
        early = rows.start < first - reach
        self._drop(
            "dated far from the rest",
            early | (rows.start > end + max(31, (end - first) / 4)) & self._is_lone(),
        )

    def _is_lone(self) -> pd.Series:
        """Marks the rows that are not later events of a case."""
        return (
            (self._rows.id < 0) | ~self._rows.duplicated(["id"], keep=False) | ("step" not in self._columns)
        )

    def _cut(self, scattered: bool) -> float:
        """When the extract was taken: the last start that is no stray, or later if many stays end later."""
        rows = self._rows
        start, ends = rows.start.to_numpy(), (rows.start + rows.length).dropna().to_numpy()
        if scattered:
            return float(start.max())
        last = start[start < busy_days(start, rows["count"].to_numpy())[1] + 1].max()
        later = ends[(ends > last) & (ends < last + 3 * rows.length.quantile(0.9))]
        return float(np.quantile(later, 0.9) if len(later) > max(FEWEST, 0.002 * len(ends)) else last)

    def _check_lengths(self, cut: float, shifted: bool) -> None:
        # Some systems write a date such as 2099 for a stay that goes on.
        going_on = (self._rows.start + self._rows.length > cut + _PLACEHOLDER_DAYS) & (not shifted)
        rows = self._rows = self._rows.assign(
            length=self._rows.length.mask(going_on), open=self._rows.open | going_on
        )
        self._forget_length("an end that cannot be read", rows.length.isna() & ~rows.open)
        self._forget_length("ends before it starts", rows.length < -1e-6)
        lengths = np.sort(self._rows.length.dropna().to_numpy())
        if len(lengths) < FEWEST:
            raise InputError(
                f"{self._extract.name}: fewer than {FEWEST} rows end after they start. Check that the "
                "columns of the start and the end are not swapped."
            )
        # A mistyped year gives a stay that is far beyond any other, and beyond the extract.
        far = 10 * max(np.quantile(lengths, 0.97), 1)
        late = (rows.start + rows.length > cut + far) | (rows.length > max(3 * far, 300))
        self._forget_length("ends far later than is plausible", late)
        if self._fitting.rows != "wait":
            self._forget_length("no end, and too old to be still there", self._stale(cut, shifted))
        rows = self._rows
        so_far = np.maximum(cut - rows.start, 0)
        self._rows = rows.assign(length=rows.length.clip(lower=0).mask(rows.open, so_far))
        if rows.open.any():
            self.notes.append(f"{counted(int(rows.open.sum()), 'row')} had not ended, and will last longer.")

    def _stale(self, cut: float, shifted: bool) -> pd.Series:
        """Marks the open stays whose end more probably went unrecorded, given how long their step lasts."""
        rows = self._rows
        stale = rows.open & shifted
        if shifted or not rows.open.any():
            return stale
        pooled, age = np.sort(rows.length.dropna().to_numpy()), cut - rows.start
        old = age > np.quantile(pooled, 0.995)
        unrecorded = rows.open[old].mean() if old.any() else 0
        for step, waiting in age[rows.open].groupby(rows.step):
            own = np.sort(rows.length[rows.step == step].dropna().to_numpy())
            lengths = own if len(own) >= _OWN_LENGTHS else pooled
            longer = len(lengths) - np.searchsorted(lengths, waiting)
            # Past the longest finished stay, the chance of lasting keeps falling.
            lasting = (longer + 0.5 * np.minimum(lengths[-1] / np.maximum(waiting, 1e-9), 1) ** 3) / len(
                lengths
            )
            stale[waiting.index] = lasting < max(unrecorded, 0.01 / len(lengths))
        return stale

    def _shares(self) -> dict[str, float]:
        shares = {}
        outcome = spelt_out(self._columns.get("outcome", ""))
        missed = (
            _YES if re.search(_MISSED, outcome) else f"{_NO}|{_MISSED}" if "attend" in outcome else _MISSED
        )
        admitted = _YES if outcome == "admitted" else r"(?<!not )(?<!non-)\badmi[ts]"
        for name, role, pattern in (
            ("no_shows", "outcome", missed),
            ("admitted", "outcome", admitted),
            ("women", "sex", r"^(f|w|2$)"),
        ):
            if role in self._columns:
                codes, names = coded(self._extract.columns[self._columns[role]])
                codes, count = codes[self._rows.index], self._rows["count"].to_numpy()
                chosen = [at for at, it in enumerate(names) if re.search(pattern, it, re.IGNORECASE)]
                if (matching := count[np.isin(codes, chosen)].sum()) >= FEWEST:
                    shares[name] = float(matching / count[codes >= 0].sum())
        return shares

    def _period(self, records: Records, cut: float) -> Period:
        rows = records.rows
        arrivals = rows[rows["first"]]
        start, count = arrivals.start.to_numpy(), arrivals["count"].to_numpy()
        if records.kind == "list":
            # Few of the latest referrals have been seen, so they give the best rate.
            days = int(min(28, np.floor(cut) + 1 - start.min()))
            return Period(int(cut) + 1 - days, np.ones(days, bool), cut)
        if (
            "count" in self._columns
            and len(days_given := np.unique(start // 1)) > 1
            and np.diff(days_given).min() > 4
        ):
            raise InputError(f"{self._extract.name} counts by week or month. Give counts by day or by hour.")
        closed = arrivals[(records.kind == "stays") & ~arrivals.open & arrivals.length.notna()]
        lengths = closed.length.to_numpy()
        period = period_of(
            start, count, closed.start.to_numpy() + lengths, lengths, cut, rows.open.any(), self.notes
        )
        if len(period.covered) < _LEAST_DAYS:
            raise InputError(f"{self._extract.name} covers less than a week. Take a longer period.")
        # Where everyone was followed to the end, the last day of arrivals stands for today.
        followed = not (period.finished_only or rows.open.any())
        return replace(period, cut=period.end - 1e-3) if followed else period

    def _banded(self, options: Options) -> Records:
        """A list that gives each patient's wait so far, or the patients in each band of waits."""
        heading = self._columns["waited"]
        cells = self._extract.columns[heading]
        unit = days_in_unit(f"{heading} {'weeks' * ('week' in cells[0].as_py().lower())}", options.unit)
        low, high = each(cells, _band).T * unit
        rows = self._rows.join(pd.DataFrame({"start": -low, "length": low, "until": high, "open": True}))
        self._rows = rows
        self._drop(
            "no wait that can be read",
            ~(rows.length <= _LONGEST_WAIT_DAYS)
            | (rows.until < rows.length)
            | (rows.until > _LONGEST_WAIT_DAYS),
        )
        self._require_enough()
        rows = link(self._rows, linked=False, of_places=False, gaps=None)
        names = self._named(Times(dated=False, timed=False, exclusive=False))
        return arranged(Records("list", rows, *names, None, False), self._fitting)


def _whole_number(text: str) -> float:
    digits = re.sub(r"(?<=\d)[,.' \xa0\u202f](?=\d{3}(\D|$))", "", text)
    return float(digits.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", digits) else np.nan


def _band(text: str) -> tuple[float, float]:
    """The ends of "6-12", "<6" or "52+". A single wait has no upper end."""
    if not (found := _BAND.search(text)):
        return np.nan, np.nan
    if not found[2] and re.match(r"<|≤|under|up to|less", text.lower()):
        return 0.0, float(found[1])
    return float(found[1]), float(found[2] or np.nan)
