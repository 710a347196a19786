"""Primary-care panels: who looks after which patients, where, and with how much time for virtual care."""

from models.panels.scenario import Panels

SCENARIO = Panels
