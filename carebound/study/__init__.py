"""A study: a scenario, its inputs, a question, method settings and a seed. And how one is answered."""

from carebound.study.definition import Method, Study, default_study

__all__ = ["Method", "Study", "default_study"]
