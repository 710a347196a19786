"""The drafts that this window has open. Each is saved with every change, and follows other windows."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import RLock

import streamlit as st

from carebound.catalogue import versions_pinned
from carebound.draft.draft import Draft
from carebound.store import StoreError, User
from carebound.store.drafts import Drafts
from engine.errors import InputError
from pages.widgets.gate import current_user

#: A window's next run can start before its last has stopped, and two windows can edit one draft.
_locks: dict[tuple[str, str], RLock] = {}


@dataclass
class OpenDraft:
    user: User
    draft: Draft
    #: Of the saved draft that this one is, or came from.
    stamp: str = ""
    #: Why what is typed is not being saved, if it is not.
    unsaved: str = ""
    #: Whether it has taken in another window's changes that this one has not yet shown.
    changed_elsewhere: bool = False
    #: The button of each upload on the page that has been read, and not yet used.
    uploads_waiting: tuple[str, ...] = ()
    #: The notes beside the Run button, when it was last drawn.
    notes_shown: tuple[str, ...] = ()

    @property
    def _lock(self) -> RLock:
        return _locks.setdefault((self.user.name, self.draft.scenario), RLock())

    def refresh(self) -> None:
        with self._lock:
            try:
                if saved := Drafts(self.user).newer(self.draft.scenario, than=self.stamp):
                    self.stamp, self.changed_elsewhere = saved.stamp, True
                    self.draft = Draft.from_json(saved.json)
            except StoreError as error:
                self.unsaved = str(error)
            except InputError as error:
                self.draft.news = [f"{error} Your next change will replace it."]
            self.draft.conform()

    @contextmanager
    def editing(self) -> Iterator[Draft]:
        """Nothing in the block may call Streamlit, which stops a run at any of its calls."""
        with self._lock, versions_pinned():
            self.refresh()
            self.draft.news = []
            yield self.draft
            try:
                self.stamp = Drafts(self.user).save(self.draft.scenario, self.draft.to_json())
                self.unsaved = ""
            except StoreError as error:
                self.unsaved = str(error)


def open_draft(scenario: str) -> OpenDraft:
    user = current_user()
    key = f"draft:{scenario}:{user.name}"
    opened: OpenDraft = st.session_state.get(key) or OpenDraft(user, Draft.new(scenario))
    opened.refresh()
    if key not in st.session_state:
        opened.changed_elsewhere = False
        st.session_state[key] = opened
    return opened
