import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carebound import InputError
from carebound.cli import main
from carebound.store import NotAllowed, Store, StoreError, User
from carebound.store.database import FILE_NAME, FORMAT, Database
from carebound.store.turns import Reached, TurnOver, claim

ANN, BOB, ADMIN = User("ann"), User("bob"), User("root", admin=True)
RESULT = str(np.random.default_rng(0).random(3000).tolist())


@pytest.fixture
def store():
    return Store()


@pytest.fixture
def database(store, home):
    return Database(home / FILE_NAME)


@pytest.fixture
def finished(store, database):
    id = store.submit("study", {"seed": 1}, ANN, name="Finished")
    claim(database, id).save(Reached(1, 1, "Done"), (1, RESULT), "finished")
    return id


@settings(max_examples=12)
@given(text=st.text(min_size=1).filter(str.strip))
def test_any_text_stays_text_and_can_be_found(store, text):
    id = store.submit("study", {text: [text, 0.1]}, ANN, name=text)
    store.stop(id, ANN)
    store.edit(id, ANN, notes=text)
    assert (store.get(id).name, store.get(id).notes) == (text.strip(), text)
    assert store.spec(id) == {text: [text, 0.1]}
    assert store.records(kind="study", search=text, limit=1)[0].id == id
    assert store.get(text) is None


def test_lists_are_newest_first_filtered_and_paged(store):
    names = ["Écoles 100%", "winter ward", "Ward_b", "gone"]
    ids = [store.submit("study", {}, [ANN, BOB][place % 2], name=name) for place, name in enumerate(names)]
    child = store.submit("comparison", {}, BOB, name="child", parent=ids[0])
    store.delete(ids[3], BOB)

    def listed(**wanted):
        found = [record.id for record in store.records(**{"kind": "study", **wanted})]
        assert store.count(**{"kind": "study", **wanted}) == len(found)
        return found

    assert listed() == ids[2::-1]
    assert listed(search="éCOLES") == listed(search="%") == [ids[0]]
    assert listed(search="WARD bob") == listed(owner="bob") == [ids[1]]
    assert listed(deleted=True) == [ids[3]]
    assert listed(kind="comparison", parent=ids[0]) == [child]
    assert listed(kind="comparison", parent=ids[1]) == []
    assert [record.id for record in store.records(kind="study", limit=1, offset=1)] == [ids[1]]


@pytest.mark.parametrize("action", ["stop", "resume", "edit", "delete", "undelete", "purge"])
def test_only_the_owner_or_an_administrator_may_change_a_study(store, action):
    for user in (ANN, ADMIN):
        id = store.submit("study", {}, ANN, name="Ann's")
        if action == "purge":
            store.delete(id, ANN)
        before = store.get(id)
        with pytest.raises(NotAllowed):
            getattr(store, action)(id, BOB)
        assert store.get(id) == before
        getattr(store, action)(id, user)


def test_deleting_stops_children_and_has_a_way_back_until_purged(store, database, finished):
    running, waiting = (store.submit("comparison", {}, BOB, name="c", parent=finished) for _ in range(2))
    turn = claim(database, running)
    with pytest.raises(InputError, match="Delete it first"):
        store.purge(finished, ANN)
    store.delete(finished, ANN)
    assert [store.get(id).state for id in (finished, running, waiting)] == ["finished", "stopping", "stopped"]
    with pytest.raises(InputError, match="deleted"):
        store.submit("comparison", {}, BOB, name="c", parent=finished)
    store.undelete(finished, ANN)
    assert not store.get(finished).deleted
    assert store.result(finished) == RESULT
    store.delete(finished, ANN)
    store.purge(finished, ANN)
    assert store.get(finished) is store.result(finished) is store.get(running) is None
    with pytest.raises(TurnOver):
        turn.save(Reached(1, 0.5, ""))


def test_the_limit_on_queued_runs_holds_across_threads(store, monkeypatch):
    monkeypatch.setenv("CAREBOUND_QUEUED_RUNS", "3")
    with ThreadPoolExecutor(8) as threads:
        tries = [threads.submit(store.submit, "study", {}, ANN, name="s") for _ in range(8)]
    assert sum(isinstance(one.exception(), InputError) for one in tries) == 5
    assert store.position(store.submit("study", {}, BOB, name="s")) == 2


def test_a_process_that_has_lost_its_job_cannot_write(store, database):
    id = store.submit("study", {}, ANN, name="s")
    (old := claim(database, id)).requeue()
    claim(database, id)
    with pytest.raises(TurnOver):
        old.save(Reached(9, 1, "stale"), (9, "{}"), "finished")
    assert (store.get(id).state, store.result(id)) == ("running", None)


@given(turns=st.lists(st.lists(st.tuples(st.integers(0, 1), st.booleans()), max_size=8), max_size=5))
def test_the_stored_journal_replays_exactly_the_saved_common_start(store, database, turns):
    id, saved = store.submit("study", {}, ANN, name="s"), []
    for requests in turns:
        turn, asked = claim(database, id), []
        for token, then_save in requests:
            asked.append(token)
            outputs = np.array(asked) + 0.1
            replayed = turn.journal.replay(bytes([token]))
            assert (replayed is not None) == (asked == saved[: len(asked)])
            if replayed is None:
                turn.journal.record(bytes([token]), outputs)
            else:
                assert np.array_equal(replayed, outputs)
            if then_save:
                turn.save(Reached(0, 0, ""))
                saved = saved if replayed is not None else list(asked)
        turn.requeue()
    store.stop(id, ANN)


def altered(statement):
    def alter(path):
        with closing(sqlite3.connect(path)) as connection:
            connection.execute(statement)

    return alter


HARMS = {
    "not a store": (lambda path: path.write_text("name,beds\n" * 500), "damaged"),
    "cut short": (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "damaged"),
    "a page lost": (
        lambda p: p.write_bytes(p.read_bytes()[:8192] + bytes(4096) + p.read_bytes()[12288:]),
        "damaged",
    ),
    "another program's": (altered("PRAGMA application_id = 0"), "damaged"),
    "newer": (altered(f"PRAGMA user_version = {FORMAT + 1}"), "newer version"),
}


@pytest.mark.parametrize("harm", HARMS)
def test_a_bad_file_is_refused_and_left_untouched_as_a_store_and_as_a_backup(
    finished, home, tmp_path, capsys, harm
):
    spoil, words = HARMS[harm]
    good = (home / FILE_NAME).read_bytes()
    (bad := tmp_path / FILE_NAME).write_bytes(good)
    spoil(bad)
    before = bad.read_bytes()
    with pytest.raises(StoreError, match=words):
        Store(tmp_path)
    assert main(["restore", str(bad)]) == 1
    assert words in capsys.readouterr().err
    assert (bad.read_bytes(), (home / FILE_NAME).read_bytes()) == (before, good)


def test_a_changed_byte_in_a_result_is_noticed_and_never_backed_up(store, finished, home, tmp_path):
    data = bytearray((home / FILE_NAME).read_bytes())
    data[-6000] ^= 1
    (home / FILE_NAME).write_bytes(data)
    with pytest.raises(StoreError, match="damaged"):
        store.result(finished)
    assert main(["backup", str(tmp_path / "copy")]) == 1
    assert list(tmp_path.iterdir()) == [home]


def test_a_backup_replaces_a_damaged_store_which_is_kept(store, database, finished, home, tmp_path):
    running = store.submit("study", {}, ANN, name="Running")
    claim(database, running)
    assert main(["backup", str(copy := tmp_path / "50% of #1.sqlite")]) == 0
    assert main(["backup", str(copy)]) == 2
    (home / FILE_NAME).write_text("ruined" * 100)
    assert main(["restore", str(copy)]) == 0
    assert (store.result(finished), store.get(running).state) == (RESULT, "queued")
    assert [path.read_text() for path in home.glob("carebound-replaced-*")] == ["ruined" * 100]


def test_a_backup_moves_studies_to_a_new_home(finished, tmp_path, monkeypatch):
    assert main(["backup", str(tmp_path)]) == 0
    monkeypatch.setenv("CAREBOUND_HOME", str(tmp_path / "new"))
    assert main(["backup", str(tmp_path)]) == 2
    assert main(["restore", str(*tmp_path.glob("carebound-backup-*.sqlite"))]) == 0
    assert Store().result(finished) == RESULT
