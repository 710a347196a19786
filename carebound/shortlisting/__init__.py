"""Shortlists from files of replications, for models that run in other software."""

from carebound.shortlisting.api import shortlist
from carebound.shortlisting.selection import FileShortlist

__all__ = ["FileShortlist", "shortlist"]

FileShortlist.__module__ = "carebound"  # The name that users import.
