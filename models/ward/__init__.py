"""Beds, bays and single rooms in a ward whose bays hold one sex at a time (Currie and Monks, §4.2)."""

from models.ward.scenario import Ward

SCENARIO = Ward
