"""From a file of stays to a number of beds."""

import numpy as np
import psutil
from playwright.sync_api import expect

from benchmarks.made_up import as_csv, visits, ward
from carebound.store import Store
from tests.browser.driving import pick, press, run_study, serving, settle, start, wait_for_answer
from tests.carebound.fitting.patients import found_in, identities, stays


def test_from_an_extract_to_an_answer_with_no_row_on_disk(page, tmp_path):
    rows = visits(ward(8, 100), 280, 1).assign(notes="Zq-private " * 230)
    data, home, temporary = as_csv(rows), tmp_path / "home", tmp_path / "temporary"
    assert len(data) > 5_000_000
    temporary.mkdir()
    with serving(home, TMPDIR=str(temporary)) as running:
        start(page, running.url, "beds", by_its_card=True)
        press(page, "Start from your records")
        # A spooled upload has no name, but making it would change the folder's time or the bytes written.
        written, changed = _bytes_written(running.process), temporary.stat().st_mtime_ns
        page.locator("input[type=file]").set_input_files(
            {"name": "s.csv", "mimeType": "text/csv", "buffer": data}
        )
        expect(page.get_by_text("1. Check the columns")).to_be_visible()
        assert (
            _bytes_written(running.process) - written < 4_000_000 and temporary.stat().st_mtime_ns == changed
        )
        expect(page.get_by_text("The model passed its back-test")).to_be_visible()
        settle(page)
        press(page, "Use these figures")
        expect(page.get_by_text("From your records · ").first).to_be_visible()
        pick(page, "Quick")
        run_study(page)
        wait_for_answer(page)
        expect(page.get_by_text("The model passed its back-test")).to_be_visible()
        expect(page.get_by_text("Your records are a sample")).to_be_visible()
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"Zq-private" in path.read_bytes()]


def test_labels_are_shown_to_the_uploader_and_kept_only_once_confirmed(page, tmp_path):
    rng = np.random.default_rng(0)
    wards, names = ["Edith Cavendish", "Marjorie Warren"], identities("name", 30, rng)
    rows = stays(1_200, 100, rng).drop(columns="patient")
    data = as_csv(rows.assign(Ward=rng.choice(wards, 1_200), Type=rng.choice(names, 1_200)))
    with serving(tmp_path) as running:
        start(page, running.url, "beds")
        press(page, "Start from your records")
        page.locator("input[type=file]").set_input_files(
            {"name": "s.csv", "mimeType": "text/csv", "buffer": data}
        )
        withheld = page.get_by_text("“Ward” may name patients, so its 2 labels were not kept (2 numbered)")
        expect(withheld).to_be_visible()
        settle(page)
        expect(page.get_by_text(names[0])).to_have_count(1)
        expect(page.get_by_text(wards[0])).to_have_count(1)
        expect(page.get_by_text("Unnamed 1").first).to_be_attached()
        withheld.scroll_into_view_if_needed()
        page.screenshot(path=tmp_path / "asked.png")

        page.get_by_text("No label in “Ward” is a patient").click()
        expect(withheld).to_have_count(0)
        settle(page)
        expect(page.get_by_text("Unnamed 1")).to_have_count(0)
        expect(page.get_by_text("“Type” may name patients, so its 30 labels were not kept")).to_be_visible()
        press(page, "Use these figures")
        pick(page, "Quick")
        run_study(page)
        store = Store(tmp_path)
        kept = str([store.spec(it.id) for it in store.records(kind="study")])
    assert all(it in kept for it in wards) and not found_in(kept + running.log.read_text(), names)


def _bytes_written(process):
    return psutil.Process(process.pid).io_counters().write_bytes
