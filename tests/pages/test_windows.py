"""A draft belongs to one person, is shared by their windows, and outlasts faults of the store."""

from pathlib import Path

from carebound.draft.draft import Draft
from carebound.store import Store, StoreError, User
from carebound.store.database import FILE_NAME, Database
from carebound.store.drafts import Drafts
from carebound.store.people import Account, owner_of
from tests.carebound.draft.typing_in import column, limits
from tests.pages.window import Window

REFERRALS = "Referrals (a week)"


def test_nobody_else_gets_a_draft_not_even_an_administrator(signed_in):
    Window("waiting_list").type(REFERRALS, 95.0)
    signed_in[0] = User("Someone else", admin=True)
    assert Window("waiting_list").field(REFERRALS).value == "60"


def test_a_draft_follows_an_account_whose_address_changes(home):
    Drafts(User("old@example.org")).save("beds", "mine")
    Drafts(User("new@example.org")).save("ward", "the last holder's")
    for name in ("old@example.org", "new@example.org"):
        owner_of(Database(home / FILE_NAME), Account("issuer", "subject", name))
    assert Drafts(User("new@example.org")).newer("beds").json == "mine"
    assert (
        Drafts(User("new@example.org")).newer("ward") is Drafts(User("old@example.org")).newer("beds") is None
    )


def test_two_windows_lose_nothing_and_neither_runs_what_it_has_not_shown():
    first, second = Window("waiting_list"), Window("waiting_list")
    first.type(REFERRALS, 95.0)
    second.table("Today's list").type(0, "Patients", "600")
    assert second.field(REFERRALS).value == "95"
    first.press("Run the study")
    assert "changed in another window" in first.said() and Store().count(kind="study") == 0
    study = first.run()
    assert study.inputs["referrals"] == 95 and column(study, "waiting", "patients")[0] == 600


def test_a_note_that_comes_with_the_click_on_run_is_shown_first():
    window = Window("emergency")
    window.field("Wait for a ward bed (minutes)").set_value("600")
    window.press("Run the study")
    assert "So this aims at" in window.said() and Store().count(kind="study") == 0
    assert window.run().question.aims[0].at_least < 85


def test_the_form_goes_on_when_it_cannot_be_saved(monkeypatch):
    def refuse(*_):
        raise StoreError("The disk is full.")

    window = Window("waiting_list")
    with monkeypatch.context() as full:
        full.setattr(Drafts, "save", refuse)
        window.type(REFERRALS, 95.0)
        assert "not being saved" in window.said() and window.field(REFERRALS).value == "95"
    window.type("First appointments today (a week)", 88)
    assert "not being saved" not in window.said() and Window("waiting_list").field(REFERRALS).value == "95"


def test_a_draft_that_cannot_be_read_says_so_and_is_left_until_the_next_edit(signed_in):
    Drafts(signed_in[0]).save("waiting_list", '{"hospital": 3}')
    assert "cannot be read" in Window("waiting_list").said()
    assert Drafts(signed_in[0]).newer("waiting_list").json == '{"hospital": 3}'


def test_a_draft_outlasts_a_model_that_gains_and_loses_inputs(signed_in):
    draft = Draft.new("waiting_list")
    draft.hospital.values |= {"referrals": 95.0, "no longer an input": 1}
    del draft.hospital.values["urgent"], draft.hospital.tables["hours"]
    Drafts(signed_in[0]).save("waiting_list", draft.to_json())
    inputs = Window("waiting_list").run().inputs
    assert (inputs["referrals"], inputs["urgent"], inputs["hours"]) == (95, 15, [])


def test_an_error_in_a_folded_table_says_where_it_is():
    window = Window("beds")
    window.table("Observed stays").type(0, "Percentile", "50")
    assert "Observed stays, row 1" in window.said() and "this table under “All other inputs”" in window.said()


def test_a_draft_saved_in_format_1_opens_whole(signed_in):
    saved = Path(__file__).parents[1] / "fixtures" / "draft-format-1.json"
    Drafts(signed_in[0]).save("beds", saved.read_text("utf-8"))
    window = Window("beds")
    assert window.table("Wards").column("Beds today") == ["lots", "1,000"]
    window.table("Wards").type(0, "Beds today", "130")
    window.press("Undo the deletion")
    study = window.run()
    assert (
        column(study, "wards", "name") == ["Medical", "Theatres", "Rehabilitation"]
        and study.currency == "GBP"
    )
    assert limits(study)["within_target_at_Theatres"] == 97
    window.choose("Your question", "What if?")
    assert window.run().question.cases[1].name == "15% more admissions"
