"""Shortlists from files of replications, for models that run in other software."""

from carebound.shortlisting.api import shortlist

__all__ = ["shortlist"]
