"""Portable ultrasound or MRI for shoulder patients, after Huang (2016), section 5.2."""

from models.ultrasound.scenario import Ultrasound

SCENARIO = Ultrasound
