"""Specialist staffing: which clinic serves which, and with how many hours, against the risk of shortfall."""

from models.specialists.scenario import Specialists

SCENARIO = Specialists
