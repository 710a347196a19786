"""What an analyst's own model is written with. See docs/own-model.md."""

from engine.errors import InputError
from engine.variables import Choice, Integer, Real
from models.inputs import Inputs, Row, column, field, table
from models.question import Limit, Question
from models.scenario import Decision, Output, Scenario
from models.views import Bars, Lines, Series

__all__ = [
    "Bars",
    "Choice",
    "Decision",
    "InputError",
    "Inputs",
    "Integer",
    "Limit",
    "Lines",
    "Output",
    "Question",
    "Real",
    "Row",
    "Scenario",
    "Series",
    "column",
    "field",
    "table",
]
