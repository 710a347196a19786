"""Names and numbers are planted in every column of each kind of extract, and must turn up nowhere."""

import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.made_up import as_csv
from carebound.cli import main
from carebound.reports import files
from carebound.store import Store, User
from carebound.study.definition import read_study, revised
from carebound.study.job import answer_study
from tests.carebound.fitting.patients import IDENTITIES, attendances, found_in, identities, stays, text_in

SEEDS = 8
OTHER_HEADINGS = ["Type", "Unit", "Service user", "Class", "Location", "Stream", "Категория", "Ref"]


def _visits(rng, hours):
    """A few frequent attenders, who come first in the numbering, and some or no others."""
    few = int(rng.choice([3, 12, 30]))
    others = stays(int(rng.choice([0, 400])), hours, rng, days=90).assign(patient=lambda it: few + it.patient)
    rows = pd.concat([attendances(few, min(600 // few, 80), hours, rng, days=90), others])
    rows = rows.sort_values("start", ignore_index=True)
    return rows.assign(
        case=rows.index, kind=rng.choice(["Urgent", "Routine"], len(rows)), frequent=rows.patient < few
    )


def _stays(rng):
    rows = _visits(rng, 60)
    rows = rows.assign(
        Ward=rng.choice(["Medical", "Rehab"], len(rows)), Sex=rng.choice(["F", "M"], len(rows))
    )
    return rows, {"case": "Spell ID", "kind": "Patient type", "start": "Admitted", "end": "Discharged"}


def _lengths(rng):
    rows = _visits(rng, 60).assign(hours=lambda it: (it.end - it.start) // pd.Timedelta(hours=1))
    return rows, {"kind": "Priority", "start": "Admitted", "hours": "LOS hours"}


def _events(rng):
    rows = _visits(rng, 1).loc[lambda it: it.index.repeat(3)].reset_index(drop=True)
    rows["start"] += pd.to_timedelta(20 * (rows.index % 3), "min")
    rows["Activity"] = np.resize(["Triage", "X-ray", "Treat"], len(rows))
    return rows, {"case": "Case", "kind": "Group", "start": "Timestamp"}


def _attendances(rng):
    rows = _visits(rng, 3).assign(Outcome=lambda it: rng.choice(["Admitted", "Home"], len(it)))
    return rows, {"kind": "Stream", "start": "Arrival"}


def _counts(rng):
    rows = _visits(rng, 3).assign(start=lambda it: it.start.dt.floor("h"))
    return rows.assign(Attendances=rng.integers(1, 20, len(rows))), {"kind": "Stream", "start": "Hour"}


def _referrals(rng):
    rows = _visits(rng, 300).assign(end=lambda it: it.end.mask(it.end > it.start.max()))
    return rows, {"case": "Referral ID", "kind": "Priority", "start": "Referred", "end": "Seen"}


def _bands(rng):
    rows = _visits(rng, 3).assign(Band=lambda it: rng.choice(["0-6", "6-18", "18-52", "52+"], len(it)))
    return rows.assign(Patients=rng.integers(1, 20, len(rows))), {"kind": "Priority"}


def _appointments(rng):
    rows = _visits(rng, 0.3).assign(Physician=lambda it: rng.choice(["Dr A", "Dr B"], len(it)))
    return rows.assign(Outcome=rng.choice(["Attended", "DNA"], len(rows))), {"start": "Start", "end": "End"}


#: Each gives its rows, in which columns with a capital are written as they are, and the others' headings.
KINDS = [
    ("beds", _stays),
    ("ward", _lengths),
    ("pathway", _stays),
    ("pathway", _events),
    ("emergency", _attendances),
    ("emergency", _counts),
    ("waiting_list", _referrals),
    ("waiting_list", _bands),
    ("panels", _appointments),
]


def planted(make, rng, plain):
    """A file, its flags, and all that was planted. A `plain` one keeps what a fit needs, and so succeeds."""
    rows, headings = make(rng)
    table = rows[[it for it in rows if it in headings or it[0].isupper()]].rename(columns=headings)
    table = pd.read_csv(io.BytesIO(as_csv(table)), dtype=str, keep_default_na=False)
    needed = [it for it in table if table[it].str.contains(r"\d").any() and "ID" not in it and it != "Case"]
    table[str(rng.choice(OTHER_HEADINGS))] = "Usual"
    # A count of ten in a row shows ten people, even under a word that happens to be a surname.
    kinds = [it for it in IDENTITIES if it != "surname" or make not in (_counts, _bands)]
    secrets = set()
    for heading in table:
        own = identities(rng.choice(kinds), rows.patient.max() + 1, rng)[rows.patient]
        ways = [rng.random(len(rows)) < 0.02, rows.frequent & (rows.patient < 2), rows.patient >= 0]
        where = ways[
            rng.choice(3, p=[1, 0, 0] if plain else [0.7, 0.2, 0.1])
            if heading in needed
            else rng.choice([1, 2])
        ]
        table[heading] = table[heading].mask(where, own)
        secrets |= set(own[where])
    flags = ["--unit", "weeks"]
    for flag in ("--group", "--step"):
        flags += [flag, rng.choice([it for it in table if not plain or it not in needed])] * (
            rng.random() < 0.5
        )
    if plain:
        return as_csv(table), flags, secrets
    table.loc[0, needed] = rng.choice(["NULL", "", "unknown"])
    header, form = bool(rng.random() < 0.6), rng.choice(["csv", "gz", "xlsx"])
    if form != "xlsx":
        data = as_csv(table, header=header, sep=rng.choice([",", ";", "\t"]))
        return gzip.compress(data) if form == "gz" else data, flags, secrets
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        table.to_excel(
            writer, sheet_name=(title := identities("name", 1, rng)[0]), index=False, header=header
        )
        table[:2].to_excel(writer, sheet_name="Notes")
    return book.getvalue(), flags, secrets | {title}


def fit(scenario, data, flags, path, capfd):
    """All that is printed and written, and the study if there is one."""
    path.write_bytes(data)
    (out := path.with_name("study.toml")).write_bytes(b"")
    code = main(["fit", scenario, str(path), "--out", str(out), *flags])
    said = "".join(capfd.readouterr()) + out.read_text(encoding="utf-8")
    assert code in (0, 2), said
    return said, None if code else read_study(out.read_bytes(), out.name)


def kept_and_exported(study, home):
    study = revised(study, method={"budget": 60})
    answer, store = answer_study(study), Store()
    id = store.keep(
        "study",
        study.model_dump(mode="json"),
        answer.model_dump_json(),
        User("planner"),
        name=study.name,
        scenario=study.scenario,
    )
    on_disk = "".join(text_in(it.read_bytes()) for it in home.glob("*") if it.is_file())
    return {
        "store": json.dumps(store.spec(id)) + store.result(id) + on_disk,
        "plans": text_in(files.plans_csv(answer)),
        "workbook": text_in(files.workbook(study, answer)),
        "paper": files.report(study, answer).replace(files.get_plotlyjs(), ""),
        "Word paper": text_in(files.word_report(study, answer)),
    }


each_kind = pytest.mark.parametrize(
    ("scenario", "make"), KINDS, ids=[scenario + make.__name__ for scenario, make in KINDS]
)


@each_kind
def test_nothing_planted_is_printed_or_written(scenario, make, tmp_path, capfd, caplog):
    fits = 0
    for seed in range(SEEDS):
        rng = np.random.default_rng([seed, KINDS.index((scenario, make))])
        data, flags, secrets = planted(make, rng, plain=seed < 2)
        path = tmp_path / "extract"
        said, study = fit(scenario, data, flags + ["--json"] * (seed % 2), path, capfd)
        assert found_in(said + caplog.text, secrets) == [], f"seed {seed}"
        fits += study is not None
    assert fits >= 2


@each_kind
def test_nothing_planted_is_stored_or_exported(scenario, make, tmp_path, capfd, home):
    rng = np.random.default_rng(KINDS.index((scenario, make)))
    data, flags, secrets = planted(make, rng, plain=True)
    name = identities("name", 1, rng)[0]
    said, study = fit(scenario, data, flags, tmp_path / f"{name}.csv", capfd)
    assert study, said
    for place, text in kept_and_exported(study, home).items():
        assert found_in(text, secrets | {name}) == [], place


def test_the_search_finds_labels_that_were_confirmed(tmp_path, capfd, home):
    rng = np.random.default_rng(0)
    names = [identities(kind, 1, rng)[0] for kind in ("name", "Cyrillic", "plain number")]
    data = as_csv(
        stays(300, 60, rng).assign(patient=rng.choice(names, 300)).rename(columns={"patient": "Ward"})
    )
    said, study = fit(
        "beds", data, ["--step", "Ward", "--category", "Ward", "--json"], tmp_path / "in", capfd
    )
    for place, text in (kept_and_exported(study, home) | {"printed": said}).items():
        assert {it.casefold() for it in names} <= set(found_in(text, names)), place
