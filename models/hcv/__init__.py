"""Hepatitis C: how much of a budget goes to screening, and how much to treatment."""

from models.hcv.scenario import Hcv

SCENARIO = Hcv
